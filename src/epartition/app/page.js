// Show one half of the page at a time, so that no result is in sight of the questions.
document.addEventListener("DOMContentLoaded", () => {
  Shiny.addCustomMessageHandler("show", ({ half }) => {
    for (const id of ["before", "after"]) document.getElementById(id).hidden = id !== half;
    document.querySelector(`#${half} h2`).focus();
    window.scrollTo(0, 0);
  });
  // Shiny sends typed text after a pause, so a press of the button must send it first.
  document.getElementById("analyse").addEventListener("click", () => {
    for (const field of document.querySelectorAll("#before textarea, #before input[type=text][id]")) {
      if (field.id !== "pasted") Shiny.setInputValue(field.id, field.value);
    }
  }, { capture: true });
  document.getElementById("search").addEventListener("input", ({ target }) => {
    for (const box of document.querySelectorAll("#ticked .checkbox")) {
      box.hidden = !box.textContent.toLowerCase().includes(target.value.toLowerCase());
    }
  });
  document.addEventListener("click", async ({ target }) => {
    if (!target.dataset.copy) return;
    await navigator.clipboard.writeText(document.getElementById(target.dataset.copy).textContent);
    target.textContent = "Copied";
  });
});
