"use strict";

// A set R is admissible if α·e_S ≥ |R ∩ S| / |R| for every possible null set S.
// Sets are arrays of the hypotheses' positions, and inside this file rows of bits.

const SUPERSET_WORK = 2e7; // null sets looked at in one search, which takes a blink

function decoded(base64) {
  return new DataView(Uint8Array.from(atob(base64), (c) => c.charCodeAt(0)).buffer);
}

function floats(base64) {
  const view = decoded(base64);
  return Float64Array.from({ length: view.byteLength / 8 }, (_, i) => view.getFloat64(8 * i, true));
}

function countBits(word) {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** Return a gate [j, i] that is shut: j is chosen without i, which it requires. */
function shutGate(chosen, gates) {
  const members = new Set(chosen);
  return gates.find(([gated, required]) => members.has(gated) && !members.has(required));
}

/** Return the chosen hypotheses, and after them all that they require. */
function withRequired(chosen, gates) {
  const members = new Set(chosen);
  for (let size = -1; size < members.size; ) {
    size = members.size;
    for (const [gated, required] of gates) if (members.has(gated)) members.add(required);
  }
  return [...members];
}

/** The null sets that can decide an answer, with a lower and an upper bound on the α·e of each. */
class NullSets {
  constructor({ size, bits, lower, upper, tolerance, ranking }, gates) {
    const view = decoded(bits);
    this.words = Math.ceil(size / 32);
    this.bits = Int32Array.from({ length: view.byteLength / 4 }, (_, i) => view.getInt32(4 * i, true));
    this.lower = floats(lower);
    this.upper = upper === null ? this.lower : floats(upper);
    Object.assign(this, { size, tolerance, ranking, gates });
  }

  /** Return the status, and for a refuted set its witness. */
  judge(chosen) {
    if (this.isAdmissible(chosen)) return { status: "admissible" };
    const witness = this.worst(chosen, this.upper);
    return witness ? { status: "refuted", witness } : { status: "unknown" };
  }

  isAdmissible(chosen) {
    return chosen.length === 0 || this.worst(chosen, this.lower) === null;
  }

  /** Return the null set that breaks the rule by the most, or null if none does. */
  worst(chosen, scaledE) {
    const counts = this.overlaps(chosen);
    const price = (1 - this.tolerance) / chosen.length;
    let row = -1;
    let least = 0;
    for (let s = 0; s < counts.length; s++) {
      const slack = scaledE[s] - counts[s] * price;
      if (slack < least) [row, least] = [s, slack];
    }
    if (row < 0) return null;
    const members = [...Array(this.size).keys()].filter((i) => this.holds(row, i));
    return { members, wrong: counts[row] };
  }

  /**
   * Return the set's level in units of α, and how many of its members are surely false, with
   * each α·e capped at `cap`. Both are bounds that hold; `exact` tells that no better ones do.
   */
  worth(chosen, cap) {
    const counts = this.overlaps(chosen);
    const [safe, hopeful] = [this.lower, this.upper].map((scaledE) => {
      let [level, mostTrue] = [0, 0];
      for (let s = 0; s < counts.length; s++) {
        if (counts[s] === 0) continue;
        level = Math.max(level, counts[s] / (chosen.length * Math.min(scaledE[s], cap)));
        if (scaledE[s] < 1 - this.tolerance) mostTrue = Math.max(mostTrue, counts[s]);
      }
      return { level, real: chosen.length - mostTrue };
    });
    return { ...safe, exact: safe.level <= hopeful.level * 1.001 };
  }

  holds(row, hypothesis) {
    return (this.bits[row * this.words + (hypothesis >>> 5)] >>> (hypothesis & 31)) & 1;
  }

  /** Count the chosen hypotheses in each null set. */
  overlaps(chosen) {
    const mask = new Int32Array(this.words);
    for (const i of chosen) mask[i >>> 5] |= 1 << (i & 31);
    const counts = new Int32Array(this.lower.length);
    for (let s = 0, at = 0; s < counts.length; s++) {
      for (let w = 0; w < this.words; w++) counts[s] += countBits(this.bits[at++] & mask[w]);
    }
    return counts;
  }

  /**
   * Find few hypotheses to add, so that the set becomes admissible.
   * `added` is null if none were found; `complete` then tells that there are none.
   */
  superset(ticked) {
    const chosen = withRequired(ticked, this.gates);
    const needed = chosen.slice(ticked.length);
    if (needed.length && this.isAdmissible(chosen)) return { added: needed, complete: true };
    const others = this.ranking.filter((i) => !chosen.includes(i));
    const counts = this.overlaps(chosen);
    let complete = true;
    for (let extra = 1; extra <= others.length; extra++) {
      const total = chosen.length + extra;
      // The room is how many more members of a null set an admissible set of this size may hold.
      const room = counts.map((count, s) => {
        return Math.floor((Math.min(this.lower[s], 1) * total) / (1 - this.tolerance)) - count;
      });
      if (room.some((left) => left < 0)) continue;
      const budget = { left: SUPERSET_WORK / others.length };
      const added = this.fill(room, others, extra, budget);
      const whole = added && withRequired([...chosen, ...added], this.gates);
      if (whole && this.isAdmissible(whole)) return { added: whole.slice(ticked.length), complete };
      complete &&= budget.left >= 0 && !added;
    }
    return { added: null, complete };
  }

  /** Pick `count` of the candidates within the room, strongest first. Only going back costs work. */
  fill(room, candidates, count, budget) {
    if (count === 0) return [];
    const blocked = new Int32Array(this.words);
    for (let s = 0; s < room.length; s++) {
      if (room[s] > 0) continue;
      for (let w = 0; w < this.words; w++) blocked[w] |= this.bits[s * this.words + w];
    }
    const open = candidates.filter((i) => !((blocked[i >>> 5] >>> (i & 31)) & 1));
    for (let place = 0; place + count <= open.length; place++) {
      const left = room.slice();
      for (let s = 0; s < left.length; s++) left[s] -= this.holds(s, open[place]);
      const rest = this.fill(left, open.slice(place + 1), count - 1, budget);
      if (rest) return [open[place], ...rest];
      budget.left -= room.length + this.size;
      if (budget.left < 0) break;
    }
    return null;
  }
}
