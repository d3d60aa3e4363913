// Show one half of the page at a time, so that no result is in sight of the questions.
document.addEventListener("DOMContentLoaded", () => {
  Shiny.addCustomMessageHandler("show", ({ half }) => {
    for (const id of ["before", "after"]) document.getElementById(id).hidden = id !== half;
    document.querySelector(`#${half} h2`).focus();
    document.getElementById("search").value = "";
    window.scrollTo(0, 0);
  });
  // Shiny sends typed text after a pause, so a press of the button must send it first.
  document.getElementById("analyse").addEventListener("click", () => {
    for (const field of document.querySelectorAll("#before textarea, #before input[type=text][id]")) {
      if (field.id !== "pasted") Shiny.setInputValue(field.id, field.value);
    }
  }, { capture: true });
  // The server refuses such a file unseen, and must not go on with the one before it.
  document.getElementById("file").addEventListener("change", ({ target }) => {
    if (target.files[0]?.size > Number(target.closest(".sources").dataset.limit)) {
      Shiny.setInputValue("oversized", true, { priority: "event" });
    }
  });
  const search = document.getElementById("search");
  const filter = () => {
    for (const box of document.querySelectorAll("#ticked .checkbox")) {
      box.hidden = !box.textContent.toLowerCase().includes(search.value.toLowerCase());
    }
  };
  search.addEventListener("input", filter);
  new MutationObserver(filter).observe(document.getElementById("ticked"), { childList: true });
  $(document).on("shiny:disconnected", () => {
    document.querySelector("footer").outerHTML = "<footer class=ended>The app has ended.</footer>";
  });
  document.addEventListener("click", async ({ target }) => {
    if (!target.dataset.copy) return;
    await navigator.clipboard.writeText(document.getElementById(target.dataset.copy).textContent);
    target.textContent = "Copied";
  });
});
