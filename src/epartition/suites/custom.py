"""The user's own suite: its declaration, and its adapter to the engine."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epartition._checks import Name, as_floats, listing, require
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.suites.shapes import Bounded

_MOST_REMEMBERED = 200_000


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
    score: Mapping[Any, float] | Sequence[float] | Callable[[Any], float] | None = None
    lower_bound: Callable[[frozenset[Any], frozenset[Any]], float] | None = None
    alpha_free: bool = False

    def __post_init__(self) -> None:
        if not callable(self.evalue):
            raise InputError(f"evalue must be a function of a null set; got {self.evalue!r}")
        if not (self.lower_bound is None or callable(self.lower_bound)):
            raise InputError(
                f"lower_bound must be a function of (inside, undecided); got {self.lower_bound!r}"
            )


class Custom(Bounded):
    """A `Suite` on a family's names, with every answer checked."""

    title = "e-Partitioning with a custom suite"

    def __init__(self, suite: Suite, names: Sequence[Name], alpha: float) -> None:
        self._suite, self._names = suite, names
        self._evalues: dict[bytes, float] = {}
        self.alpha, self.alpha_free = alpha, bool(suite.alpha_free)
        self.score = _read_score(suite, names)
        self.has_floor = suite.lower_bound is not None
        self.effort = 10 + len(names) // 4
        self.assumptions = ("the suite's e_S has mean at most 1 whenever S is the true null set",)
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
