
// Shows the verdict on whatever is ticked. Labels reach the page as text only, never as markup.

const byId = (id) => document.getElementById(id);

/** Round to three digits, so that an upper bound stays one. */
function roundedUp(value) {
  if (value === 0) return 0;
  const unit = 10 ** (Math.floor(Math.log10(value)) - 2);
  return Number((Math.ceil(value / unit - 1e-6) * unit).toPrecision(3));
}

// A null set in the words that `check` uses. Each function takes the hypotheses that are true.

function equalGroups(members, { names, edges }) {
  let blocks = names.map((_, group) => group);
  for (const [u, v] of members.map((i) => edges[i])) {
    const [kept, merged] = [blocks[u], blocks[v]];
    blocks = blocks.map((block) => (block === merged ? kept : block));
  }
  const equal = [...new Set(blocks)]
    .map((block) => names.filter((_, group) => blocks[group] === block))
    .filter((block) => block.length > 1);
  return [equal.map((block) => block.join(" = ")).join("; "), "the rest differ"];
}

function orderedGroups(members, { names, edges, otherwise }) {
  const noSmaller = new Map();
  for (const [u, v] of members.map((i) => edges[i])) {
    noSmaller.set(u, [...(noSmaller.get(u) ?? []), names[v]]);
  }
  const facts = [...noSmaller].map(([u, others]) => `${names[u]} ≤ ${others.join(", ")}`);
  return [facts.join("; "), `the rest are ${otherwise}`];
}

function trueHypotheses(members, { names }) {
  const verb = members.length === 1 ? "is" : "are";
  return [`${members.map((i) => names[i]).join(", ")} ${verb} true`, "the rest are false"];
}

function inWords(members, size, wording) {
  const kinds = { equalities: equalGroups, directions: orderedGroups, names: trueHypotheses };
  const [what, rest] = kinds[wording.kind](members, wording);
  return members.length === size ? what : `${what}; ${rest}`;
}

class Chooser {
  constructor(data) {
    this.data = data;
    this.nullSets = data.nullSets && new NullSets(data.nullSets, data.gates);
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
    const { gates, familywise, exact } = this.data;
    const gate = shutGate(chosen, gates);
    if (gate) return { status: "refuted", gate };
    if (chosen.length === 0 || this.isCovered(chosen)) return { status: "admissible" };
    if (this.nullSets) return this.nullSets.judge(chosen);
    return { status: familywise && exact ? "refuted" : "unknown" };
  }

  /** Tell whether these are the rejections or, under the familywise rate, any of them. */
  isCovered(chosen) {
    const reported = new Set(this.data.reported);
    const enough = this.data.familywise || chosen.length === reported.size;
    return enough && chosen.every((i) => reported.has(i));
  }

  worth(chosen) {
    if (chosen.length === 0) return null;
    if (this.nullSets) return this.nullSets.worth(chosen, this.data.alphaFree ? Infinity : 1);
    const allReal = this.data.familywise && this.isCovered(chosen);
    return allReal ? { level: 1, real: chosen.length, exact: false } : null;
  }

  /** Return a larger set that may be reported, or why there is none; null if nothing is known. */
  superset(chosen) {
    if (this.nullSets) return this.nullSets.superset(chosen);
    const whole = withRequired(chosen, this.data.gates);
    return this.isCovered(whole) ? { added: whole.slice(chosen.length) } : null;
  }

  update() {
    const chosen = this.chosen;
    const judgement = this.judge(chosen);
    const { status } = judgement;
    const found = status === "refuted" ? this.superset(chosen) : null;
    const [verdict, reason] = this.explain(judgement, chosen.length);
    const { start, names, joint, end } = this.data.question;
    this.added = found?.added ?? [];
    byId("answer").dataset.status = status;
    byId("verdict").textContent = verdict;
    byId("reason").textContent = reason;
    byId("superset").textContent = found ? this.advise(found) : "";
    this.showWorth(this.worth(chosen), chosen.length);
    byId("extend").hidden = this.added.length === 0;
    byId("question").hidden = status !== "unknown";
    byId("question").textContent = start + chosen.map((i) => names[i]).join(joint) + end;
    for (const box of this.boxes) {
      box.parentElement.classList.toggle("suggested", this.added.includes(Number(box.value)));
    }
  }

  showWorth(worth, count) {
    const [real, level] = [byId("real"), byId("level")];
    const { alpha, approximate, afterwards } = this.data;
    real.textContent = level.textContent = "";
    real.dataset.value = worth?.real ?? "";
    level.dataset.value = worth ? alpha * worth.level : "";
    if (!worth) return;
    const about = approximate ? "about " : "";
    const confidence = `${about}${Number((100 * (1 - alpha)).toPrecision(10))}% confidence`;
    const proviso = afterwards ? ", had that level been fixed before the data were seen" : "";
    const these = count === 1 ? "This one" : `At least ${worth.real} of these ${count}`;
    real.textContent = worth.real
      ? `${these} ${worth.real === 1 ? "is" : "are"} real, with ${confidence} for all sets at once${proviso}.`
      : `Nothing in this set can be certified as real with ${confidence}.`;
    if (worth.level === Infinity) {
      level.textContent = "The evidence gives this set no finite level.";
      return;
    }
    const value = roundedUp(alpha * worth.level);
    level.textContent =
      `Its level is ${worth.exact ? "" : "at most "}${value}: the share of false findings in the set, divided ` +
      `by its level, is on average at most ${about}1. That does not say that the false discovery rate is at most ${value}.`;
  }

  explain({ status, witness, gate }, count) {
    if (count === 0) return ["Nothing is ticked.", "Tick a hypothesis to see whether it may be reported."];
    const these = count === 1 ? "this one alone" : `these ${count} together`;
    if (status === "admissible") {
      return [`Yes: you may report ${these}.`, `With this set rejected, ${this.data.bound}.`];
    }
    if (status === "unknown") {
      const why = this.nullSets ? "This set is too close to call here." : "This family is too large for the page.";
      return ["The page cannot tell.", `${why} This gives the answer:`];
    }
    const no = `No: you may not report ${these}.`;
    if (gate) {
      const [gated, required] = gate.map((i) => this.data.labels[i]);
      return [no, `A gate is shut: “${gated}” may be reported only together with “${required}”.`];
    }
    if (!witness) return [no, "Under the familywise error rate, only rejections may be reported."];
    const { size, wording } = this.data.nullSets;
    const share = count === 1 ? "this rejection" : `${witness.wrong} of these ${count} rejections`;
    return [
      no,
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
