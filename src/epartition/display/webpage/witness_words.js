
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
