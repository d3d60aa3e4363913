"""The user's own suite: its declaration, and its adapters to the engine."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from epartition._checks import Name, as_floats, labels_of, listing, require
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.suites.shapes import Additive, BaseSuite, Bounded, Symmetric

MOST_TERMS = 20_000
"""Hypotheses in a suite that is given by its terms, whose check takes their number squared."""

_MOST_REMEMBERED = 200_000
_MOST_KEPT_TERMS = 1 << 22
_ROUNDING = 1 + 1e-12  # by which a term may seem to rise with the size
_TITLE = "e-Partitioning with a custom suite"
_VALID = "the suite's e_S has mean at most 1 whenever S is the true null set"

Score = Mapping[Any, float] | Sequence[float] | Callable[[Any], float] | None


@dataclass(frozen=True)
class Suite:
    """An e-value for each null set, written by you. Pass it to `partition`.

    Parameters
    ----------
    evalue : callable
        ``evalue(S)`` for a frozenset of names. Its expectation must be at most 1 when exactly the
        hypotheses in S are true. It is asked only about possible S.
    score : mapping, sequence or callable, optional
        The strength of the evidence against each name; larger is stronger. With it the longest
        admissible prefix of the ranking is reported, without it a largest set of any shape.
    lower_bound : callable, optional
        ``lower_bound(inside, undecided)`` for two frozensets: at most ``evalue(S)`` for each
        possible S that holds `inside` and any of `undecided`. It lets the search skip sets, and it
        is trusted: a bound that is too high breaks the guarantee.
    alpha_free : bool
        Whether `evalue` was fixed with no regard to alpha, which allows a post hoc alpha.
    """

    evalue: Callable[[frozenset[Any]], float]
    score: Score = None
    lower_bound: Callable[[frozenset[Any], frozenset[Any]], float] | None = None
    alpha_free: bool = False

    def __post_init__(self) -> None:
        if not callable(self.evalue):
            raise InputError(f"evalue must be a function of a null set; got {self.evalue!r}")
        if not (self.lower_bound is None or callable(self.lower_bound)):
            raise InputError(
                f"lower_bound must be a function of (inside, undecided); got {self.lower_bound!r}"
            )

    @classmethod
    def from_terms(
        cls, terms: Callable[[int], Any], score: Score = None, alpha_free: bool = False
    ) -> Self:
        """Declare e_S as the sum of its members' terms, which gets the searches of eBH+ and BY+.

        Parameters
        ----------
        terms : callable
            ``terms(size)`` gives what each hypothesis adds to the e-value of a null set of that
            size: a sequence in the family's order, or a mapping by name. It is asked about every
            size. A term must not be negative, nor rise with the size.
        score, alpha_free
            As for `Suite`.

        Returns
        -------
        Suite
            For a family of up to 20,000 hypotheses.

        Examples
        --------
        >>> import epartition as ep
        >>> e = {"a": 30.0, "b": 10.0}
        >>> mean = ep.Suite.from_terms(lambda size: {h: e[h] / size for h in e}, score=e)
        >>> ep.partition(mean, ep.Family.free(e)).rejected
        ('a', 'b')
        """
        if not callable(terms):
            raise InputError(
                f"terms must be a function of a null set's size; got a {type(terms).__name__}"
            )
        return cls(Terms(terms), score, None, alpha_free)


@dataclass(frozen=True)
class Terms:
    """The `evalue` of a suite that is given by its terms."""

    of_size: Callable[[int], Any]

    def __call__(self, true: frozenset[Name]) -> float:
        """Sum the terms of one set."""
        if (names := labels_of(given := self.of_size(len(true)))) is None:
            raise InputError("terms in the family's order have no names to sum by; give a mapping")
        terms = dict(zip(names, as_floats("term", given).tolist(), strict=True))
        return sum(terms[name] for name in true)

    def read(self, size: int, names: Sequence[Name]) -> Floats:
        """Ask for the terms at one size, and check them."""
        given = self.of_size(size)
        try:
            terms = as_floats("term", given, names)
            require(
                terms >= 0, "a term must be a number of at least 0 (inf is allowed)", terms, names
            )
        except InputError as error:
            raise InputError(f"terms({size}): {error}") from None
        return terms


def adapted(suite: Suite, names: Sequence[Name], alpha: float) -> BaseSuite:
    """Return the suite on a family's names, in the shape that gets the quickest search."""
    if not isinstance(terms := suite.evalue, Terms):
        return Custom(suite, names, alpha)
    if len(names) > MOST_TERMS:
        raise InputError(
            f"a suite that is given by its terms may have at most {MOST_TERMS:,} hypotheses, and "
            f"this family has {len(names):,}; eBH+, BY+ and Su+ work at any size"
        )
    table, score = _TermTable(terms, names), _read_score(suite, names)
    lead = table.row(1) if score is None else score
    order = np.argsort(lead, kind="stable")
    tied, in_order, total = lead[order][1:] == lead[order][:-1], True, np.zeros(len(names))
    for row in table.falling_rows():
        total += np.minimum(row, 1 / alpha)
        weaker, stronger = (ranked := row[order])[:-1], ranked[1:]
        in_order = in_order and not ((stronger < weaker) | (tied & (stronger > weaker))).any()
    shape, guide = (_SumInOneOrder, lead) if in_order else (_SumOfTerms, total)
    return shape(table, alpha, bool(suite.alpha_free), score, guide)


class _TermTable:
    """The terms of each size on a family's names, asked for as seldom as memory allows."""

    def __init__(self, terms: Terms, names: Sequence[Name]) -> None:
        self._terms, self._names = terms, names
        self._kept: dict[int, Floats] = {}

    def row(self, size: int) -> Floats:
        if (row := self._kept.get(size)) is None:
            if len(self._kept) * len(self._names) >= _MOST_KEPT_TERMS:
                self._kept.clear()
            row = self._kept[size] = self._terms.read(size, self._names)
        return row

    def falling_rows(self) -> Iterator[Floats]:
        """Yield every row, and refuse a rise: the searches bound many sizes by the largest."""
        least = self.row(1)
        for size in range(1, len(self._names) + 1):
            row = self.row(size)
            if (rises := row / _ROUNDING > least).any():
                i = int(rises.argmax())
                raise InputError(
                    f"terms must not rise with the size, but that of {listing([self._names[i]])} "
                    f"rises from {float(least[i])!r} at size {size - 1} to {float(row[i])!r} at "
                    f"size {size}; give each the least of its values up to that size, which is "
                    "still valid, or use Suite(evalue)"
                )
            least = np.minimum(least, row)
            yield row


class _SumOfTerms(Additive):
    """A suite from `Suite.from_terms`."""

    title, assumptions = _TITLE, (_VALID,)
    guide: Floats

    def __init__(
        self, table: _TermTable, alpha: float, alpha_free: bool, score: Floats | None, guide: Floats
    ) -> None:
        self._table, self.alpha, self.alpha_free = table, alpha, alpha_free
        self.score, self.guide = score, guide

    def weights(self, size: int) -> Floats:
        return np.minimum(1.0, self._table.row(int(size)) * self.alpha)

    def columns(self) -> dict[str, Floats]:
        return {} if self.score is None else {"score": self.score}


class _SumInOneOrder(_SumOfTerms, Symmetric):
    """One whose terms, at every size, stand in the order of `guide`. `values` holds the ranks."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._ascending = np.argsort(self.guide, kind="stable")
        self.values = np.argsort(self._ascending).astype(np.float64)

    def weigh(self, size: int, values: Floats) -> Floats:
        return self.weights(size)[self._ascending[values.astype(np.intp)]]


class Custom(Bounded):
    """A `Suite` on a family's names, with every answer checked."""

    title = _TITLE

    def __init__(self, suite: Suite, names: Sequence[Name], alpha: float) -> None:
        self._suite, self._names = suite, names
        self._evalues: dict[bytes, float] = {}
        self.alpha, self.alpha_free = alpha, bool(suite.alpha_free)
        self.score = _read_score(suite, names)
        self.has_floor = suite.lower_bound is not None
        self.effort = 10 + len(names) // 4
        self.assumptions = (_VALID,)
        if self.has_floor:
            self.assumptions += ("lower_bound never exceeds the e_S that it bounds",)

    def columns(self) -> dict[str, Floats]:
        """Show the score, if there is one."""
        return {} if self.score is None else {"score": self.score}

    def scaled_e(self, true: Mask) -> float:
        """Scale the suite's e-value."""
        return min(1.0, self.alpha * self.evalue(true))

    def floor(self, inside: Mask, undecided: Mask) -> float:
        """Scale the suite's lower bound."""
        return min(1.0, self.alpha * self.bound(inside, undecided))

    def evalue(self, true: Mask) -> float:
        """Ask the suite about one possible set."""
        key = np.packbits(true).tobytes()
        evalue = self._evalues.get(key)
        if evalue is None:
            evalue = _answer(self._suite.evalue(self._named(true)))
            if not evalue >= 0:
                raise InputError(
                    "a suite must return a non-negative number (inf is allowed), not NaN or "
                    f"anything else; evalue does not for {self._quoted(true)}"
                )
            if len(self._evalues) < _MOST_REMEMBERED:
                self._evalues[key] = evalue
        return evalue

    def bound(self, inside: Mask, undecided: Mask) -> float:
        """Ask the suite's lower bound, if it has one."""
        if self._suite.lower_bound is None:
            return 0.0
        bound = _answer(self._suite.lower_bound(self._named(inside), self._named(undecided)))
        if np.isnan(bound):
            raise InputError(
                "lower_bound must return a number, not NaN or anything else; it does not for "
                f"inside = {self._quoted(inside)}, undecided = {self._quoted(undecided)}"
            )
        return max(0.0, bound)

    def _named(self, members: Mask) -> frozenset[Name]:
        return frozenset(itertools.compress(self._names, members.tolist()))

    def _quoted(self, members: Mask) -> str:
        return "{" + listing(itertools.compress(self._names, members)) + "}"


def _answer(value: Any) -> float:
    """Read what the user's function returned; NaN if that is not one number."""
    try:
        return np.nan if isinstance(value, str | bytes) else float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf
    except (TypeError, ValueError):
        return np.nan


def _read_score(suite: Suite, names: Sequence[Name]) -> Floats | None:
    if suite.score is None:
        return None
    given = [suite.score(name) for name in names] if callable(suite.score) else suite.score
    score = as_floats("score", given, names)
    require(~np.isnan(score), "every score must be a number", score, names)
    return score
