"""The reference grid: every combination of the factors' labels, with the covariates at their means.

The whole grid is never formed. A term's columns depend on its own variables alone, so each term is
averaged over a small grid of its own.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from epartition._checks import Name, listing
from epartition._numeric import Floats, Indices
from epartition.errors import InputError
from epartition.fit.design import MOST_ENTRIES, Design, DesignTerm, Rows
from epartition.read.summaries import combination_codes, is_nested_in


class _Spread(NamedTuple):
    """Rows, each with its weight in the average for one `source` row."""

    rows: dict[Name, Any]
    source: Indices
    weights: Floats

    def take(self, chosen: Indices) -> "_Spread":
        rows = {name: values[chosen] for name, values in self.rows.items()}
        return _Spread(rows, self.source[chosen], self.weights[chosen])


class ReferenceGrid:
    """Averages of a design's columns, by default with equal weights for each factor's labels.

    A nested factor is averaged over the labels that occur within its `parents`. A covariate is
    held at its `centres`, unless `at` gives it values, which are then treated like labels. With
    `proportional`, the combinations that are averaged over weigh as much as they have rows.
    """

    def __init__(
        self, design: Design, at: Mapping[Name, Floats] | None = None, proportional: bool = False
    ) -> None:
        self.design, self.at, self.proportional = design, at or {}, proportional
        self.parents: dict[Name, list[Name]] = _parents(design) | {name: [] for name in self.at}
        self.centres = {n: float(x[0] + np.mean(x - x[0])) for n, x in design.covariates.items()}

    def factor(self, name: Name, values: Any) -> tuple[Sequence[Name], Indices]:
        """Return the labels of a factor or of a covariate in `at`, and which each point has."""
        if name not in self.at:
            return self.design.factors[name].labels, values
        held = self.at[name]
        whole = np.all((held % 1 == 0) & (np.abs(held) < 2**53))
        labels = (held.astype(np.int64) if whole else held).tolist()
        return labels, np.equal.outer(values, held).argmax(axis=1)

    def with_parents(self, names: Iterable[Name]) -> list[Name]:
        """Return the factors among these names, each after those that it is nested in."""
        chains = ([*self.with_parents(self.parents[n]), n] for n in names if n in self.parents)
        return list(dict.fromkeys(name for chain in chains for name in chain))

    def combinations(self, names: Sequence[Name]) -> dict[Name, Any]:
        """Return the combinations of these factors and their parents, less impossible nestings."""
        spread = _Spread({}, np.zeros(1, dtype=np.intp), np.ones(1))
        for name in self.with_parents(names):
            spread = self._spread_over(spread, name, self.parents[name], occurring_only=True)
        return spread.rows

    def average(self, points: Rows, shifts: Mapping[Name, float] | None = None) -> Floats:
        """Return the design's row at each point, averaged over what the points leave open.

        The `shifts` are added to their covariates.
        """
        design, count = self.design, len(next(iter(points.values())))
        spreads, places = zip(*(self._grid_of(term, points) for term in design.terms), strict=True)
        usual = (
            dict.fromkeys(design.factors, 0) | self.centres | {n: x[0] for n, x in self.at.items()}
        )
        stacked = {
            name: np.concatenate([s.rows.get(name, np.full(len(s.source), value)) for s in spreads])
            for name, value in usual.items()
        }
        stacked |= {name: stacked[name] + shift for name, shift in (shifts or {}).items()}
        ends = np.cumsum([len(spread.source) for spread in spreads])
        self._check_size(int(ends[-1]) + count, list(points))
        blocks, functions = np.split(design.basis(stacked), ends[:-1]), []
        for term, spread, place, block in zip(design.terms, spreads, places, blocks, strict=True):
            weighted = block[:, term.span] * spread.weights[:, np.newaxis]
            starts = np.flatnonzero(np.diff(spread.source, prepend=-1))
            functions.append((term.span.start, np.add.reduceat(weighted, starts)[place]))
        return np.hstack([columns for _, columns in sorted(functions, key=lambda each: each[0])])

    def _grid_of(self, term: DesignTerm, points: Rows) -> tuple[_Spread, Indices]:
        """Return a term's own grid for each distinct point, and which of those each point is."""
        factors = self.with_parents(term.variables)
        fixed = {n: values for n, values in points.items() if n in (*factors, *term.variables)}
        codes = [np.unique(values, return_inverse=True)[1] for values in fixed.values()]
        start = np.zeros(len(next(iter(points.values()))), dtype=np.intp)
        place = combination_codes(start, *codes)
        first = np.unique(place, return_index=True)[1]
        spread = _Spread(fixed, place, np.ones(len(place))).take(first)
        crossed: list[Name] = []
        for name in (name for name in factors if name not in fixed):
            given = self.parents[name] or (crossed if self.proportional else [])
            spread = self._spread_over(spread, name, given)
            if name not in self.at and not self.parents[name]:
                crossed.append(name)
        return spread, place

    def _spread_over(
        self, spread: _Spread, name: Name, given: Sequence[Name], *, occurring_only: bool = False
    ) -> _Spread:
        """Split each row among the labels that occur with the `given` ones, or else among all."""
        factors, size = self.design.factors, len(spread.source)
        values = self.at[name] if name in self.at else np.arange(len(factors[name].labels))
        shares: Any = np.ones(len(values)) if name in self.at else factors[name].sizes
        if given and name not in self.at:
            family = combination_codes(
                *(np.append(spread.rows[n], factors[n].codes) for n in given)
            )
            counts = np.zeros((family.max() + 1, len(values)))
            np.add.at(counts, (family[size:], factors[name].codes), 1)
            shares = counts[family[:size]]
            shares[~shares.any(axis=1)] = not occurring_only
        shares = np.broadcast_to(shares if self.proportional else shares > 0, (size, len(values)))
        self._check_size(int(np.count_nonzero(shares)), [*spread.rows, name])
        chosen, labels = np.nonzero(shares)
        rows, source, weights = spread.take(chosen)
        weights = weights * shares[chosen, labels] / shares.sum(axis=1)[chosen]
        return _Spread(rows | {name: values[labels]}, source, weights)

    def _check_size(self, rows: int, names: list[Name]) -> None:
        if rows * self.design.matrix.shape[1] > MOST_ENTRIES:
            raise InputError(
                f"{listing(names)} have too many combinations to average over ({rows:,}); give "
                "subjects or blocks as a random term"
            )


def _parents(design: Design) -> dict[Name, list[Name]]:
    """Find for each factor those that it is nested in: by the data, or as in the formula a/b."""
    factors = design.factors
    parents = {
        name: [
            other
            for other, outer in factors.items()
            if 1 < len(outer.labels) < len(inner.labels) and is_nested_in(inner.codes, outer.codes)
        ]
        for name, inner in factors.items()
    }
    outers = {outer for found in parents.values() for outer in found}
    terms = [set(term.variables) for term in design.terms]
    for name in (name for name in factors if name not in outers):
        always = set.intersection(*(term for term in terms if name in term))
        apart = set().union(*(term for term in terms if name not in term))
        parents[name] += [n for n in factors if n in always & apart and n not in parents[name]]
    return parents
