
// Shows the verdict on whatever is ticked. Labels reach the page as text only, never as markup.

const byId = (id) => document.getElementById(id);

class Chooser {
  constructor(data) {
    this.data = data;
    this.nullSets = data.nullSets && new NullSets(data.nullSets);
    this.boxes = [...byId("choices").querySelectorAll("input")];
    this.added = [];
    byId("choices").addEventListener("change", () => this.update());
    byId("reset").addEventListener("click", () => this.tick(data.reported));
    byId("clear").addEventListener("click", () => this.tick([]));
    byId("extend").addEventListener("click", () => this.extend());
  }

  get chosen() {
    return this.boxes.filter((box) => box.checked).map((box) => Number(box.value));
  }

  tick(members) {
    const wanted = new Set(members);
    for (const box of this.boxes) box.checked = wanted.has(Number(box.value));
    this.update();
  }

  extend() {
    // The button is about to go, so the focus moves to the first box that it ticks.
    this.boxes.find((box) => Number(box.value) === this.added[0]).focus();
    this.tick([...this.chosen, ...this.added]);
  }

  judge(chosen) {
    const reported = new Set(this.data.reported);
    const isReported = chosen.length === reported.size && chosen.every((i) => reported.has(i));
    if (isReported || chosen.length === 0) return { status: "admissible" };
    return this.nullSets ? this.nullSets.judge(chosen) : { status: "unknown" };
  }

  update() {
    const chosen = this.chosen;
    const { status, witness } = this.judge(chosen);
    const found = status === "refuted" ? this.nullSets.superset(chosen) : null;
    const [verdict, reason] = this.explain(status, chosen.length, witness);
    const { start, names, joint, end } = this.data.question;
    this.added = found?.added ?? [];
    byId("answer").dataset.status = status;
    byId("verdict").textContent = verdict;
    byId("reason").textContent = reason;
    byId("superset").textContent = found ? this.advise(found) : "";
    byId("extend").hidden = this.added.length === 0;
    byId("question").hidden = status !== "unknown";
    byId("question").textContent = start + chosen.map((i) => names[i]).join(joint) + end;
    for (const box of this.boxes) {
      box.parentElement.classList.toggle("suggested", this.added.includes(Number(box.value)));
    }
  }

  explain(status, count, witness) {
    if (count === 0) return ["Nothing is ticked.", "Tick a hypothesis to see whether it may be reported."];
    const these = count === 1 ? "this one alone" : `these ${count} together`;
    if (status === "admissible") {
      return [`Yes: you may report ${these}.`, `With this set rejected, ${this.data.bound}.`];
    }
    if (status === "unknown") {
      const why = this.nullSets ? "This set is too close to call here." : "This family is too large for the page.";
      return ["The page cannot tell.", `${why} This gives the answer:`];
    }
    const { size, wording } = this.data.nullSets;
    const share = count === 1 ? "this rejection" : `${witness.wrong} of these ${count} rejections`;
    return [
      `No: you may not report ${these}.`,
      `The evidence is too weak against “${inWords(witness.members, size, wording)}”, under which ${share} would be false.`,
    ];
  }

  advise({ added, complete }) {
    if (added) return `You may if you add: ${added.map((i) => this.data.labels[i]).join("; ")}.`;
    if (!complete) return "A short search found no larger set that may be reported.";
    const among = this.nullSets.ranking.length < this.nullSets.size ? " with p ≤ α" : "";
    return `Adding hypotheses${among} does not help. Try unticking the weakest.`;
  }
}

if (byId("data")) {
  const data = JSON.parse(byId("data").textContent);
  new Chooser(data).tick(data.reported);
}
