"""Random families, and their null sets found with no code from the package.

The oracle lists the cells that the hyperplanes cut, by Fourier-Motzkin elimination in fractions,
and reads every hypothesis off each cell's signs.
"""

import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

PARAMETERS = "abcd"
SIGNS = {"==": {0}, "!=": {-1, 1}, "<=": {-1, 0}, "<": {-1}, ">=": {0, 1}, ">": {1}}
KINDS = ("mixed", "equalities", "line", "logic", "hierarchy")


def feasible(rows):
    """Each row (coefficients ending in a constant, strict) claims that its value is < or <= 0."""
    for column in range(len(PARAMETERS)):
        up = [row for row in rows if row[0][column] > 0]
        down = [row for row in rows if row[0][column] < 0]
        rows = {row for row in rows if row[0][column] == 0}
        for (p, strict_p), (q, strict_q) in product(up, down):
            combined = tuple(x * -q[column] + y * p[column] for x, y in zip(p, q, strict=True))
            rows.add((combined, strict_p or strict_q))
    return all(row[-1] < 0 if strict else row[-1] <= 0 for row, strict in rows)


def cells(planes):
    found = [({}, set())]
    for plane in planes:
        flipped = tuple(-x for x in plane)
        sides = {-1: {(plane, True)}, 0: {(plane, False), (flipped, False)}, 1: {(flipped, True)}}
        found = [
            ({**signs, plane: sign}, rows | more)
            for signs, rows in found
            for sign, more in sides.items()
            if feasible(rows | more)
        ]
    return [signs for signs, _ in found]


@dataclass
class Statement:
    text: str
    holds: object  # (signs of the planes, truth of the hypotheses) -> bool


class RandomFamily:
    def __init__(self, rng, kind):
        self.rng, self.kind, self.planes = rng, kind, {}
        self.forms = [self._form() for _ in range(1 if kind == "line" else 5)]
        self.names = [f"H{i}" for i in range(rng.randint(2, 6))]
        stated = {"logic": 0, "hierarchy": 0, "equalities": 1}.get(kind, 0.85)
        self.hypotheses = {
            name: self._statement() if rng.random() < stated else None for name in self.names
        }
        self.assume = [self._statement() for _ in range(rng.choice([0, 0, 1, 2]) if stated else 0)]
        relations = {"equalities": 0, "logic": 3, "hierarchy": 5}.get(kind, rng.choice([0, 0, 1]))
        self.relations = [self._relation() for _ in range(relations)]
        self.cases = list(self._cases())

    def _form(self):
        first, second, third = self.rng.sample(range(len(PARAMETERS)), 3)
        terms = self.rng.choice(
            [
                {first: 1},
                {first: 1, second: -1},
                {first: 1, second: -1},
                {first: 1, second: 1, third: -2},
                {first: 3, second: 1},
            ]
        )
        return tuple(terms.get(i, 0) for i in range(len(PARAMETERS)))

    def _plane(self, form, bound):
        plane = (*(2 * x for x in form), -int(2 * bound))  # doubled, to stay in integers
        self.planes[plane] = None
        return plane

    def _comparison(self):
        form, bound = self.rng.choice(self.forms), self.rng.choice([0, 0, 0, 0.5, -1])
        text = " + ".join(f"{x}*{p}" for x, p in zip(form, PARAMETERS, strict=True) if x)
        if self.kind != "equalities" and self.rng.random() < 0.15:
            low, high = self._plane(form, -0.5), self._plane(form, 0.5)
            return Statement(f"abs({text}) >= 0.5", lambda s, _: s[low] <= 0 or s[high] >= 0)
        sign = self.rng.choice(["=="] * 5 + ["!="] if self.kind == "equalities" else [*SIGNS])
        plane = self._plane(form, bound)
        return Statement(f"{text} {sign} {bound}", lambda s, _: s[plane] in SIGNS[sign])

    def _combine(self, a, b, words):
        word = self.rng.choice(words)
        text, rule = {
            "and": (f"({a.text}) and ({b.text})", lambda x, y: x and y),
            "or": (f"{a.text} or {b.text}", lambda x, y: x or y),
            "nand": (f"not (({a.text}) and ({b.text}))", lambda x, y: not (x and y)),
            "implies": (f"implies({a.text}, {b.text})", lambda x, y: y or not x),
        }[word]
        return Statement(text, lambda *case: rule(a.holds(*case), b.holds(*case)))

    def _statement(self):
        if len(self.planes) > 4 or self.rng.random() < 0.75:
            return self._comparison()
        words = ["and", "nand"] + ["or"] * (self.kind != "equalities")
        return self._combine(self._comparison(), self._comparison(), words)

    def _reference(self):
        name = self.rng.choice(self.names)
        return Statement(name, lambda _, truth: truth[name])

    def _relation(self):
        if self.kind == "hierarchy":
            return self._combine(self._reference(), self._reference(), ["implies"])
        words = ["and", "or", "nand", "implies"]
        inner = self._combine(self._reference(), self._reference(), words)
        return self._combine(self._reference(), self.rng.choice([inner, self._reference()]), words)

    def _cases(self):
        """Yield the value of every hypothesis and rule, by name and by text, in each case."""
        unstated = [name for name, statement in self.hypotheses.items() if statement is None]
        choices = list(product([False, True], repeat=len(unstated)))
        for signs, values in product(cells(self.planes), choices):
            truth = dict(zip(unstated, values, strict=True))
            truth |= {name: h.holds(signs, {}) for name, h in self.hypotheses.items() if h}
            yield truth | {r.text: r.holds(signs, truth) for r in self.assume + self.relations}

    def can_hold(self, claims):
        return any(all(case[key] == value for key, value in claims) for case in self.cases)

    def patterns(self):
        """Return the possible sets of true hypotheses, the empty one included."""
        rules = [rule.text for rule in self.assume + self.relations]
        allowed = (case for case in self.cases if all(case[rule] for rule in rules))
        return {frozenset(name for name in self.names if case[name]) for case in allowed}

    def arguments(self):
        return {
            "hypotheses": {name: h and h.text for name, h in self.hypotheses.items()},
            "assume": [rule.text for rule in self.assume],
            "relations": [rule.text for rule in self.relations],
        }


def substitute(text, point):
    """Let Python evaluate one of the tests' own expressions, with its numbers as fractions."""
    exact = re.sub(r"(?<![\w.])\d+\.?\d*", r"Fraction('\g<0>')", text)
    return eval(exact, {"Fraction": Fraction, "implies": lambda a, b: b or not a}, dict(point))
