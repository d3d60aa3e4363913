"""The answer to "may I reject this set?"."""

from dataclasses import dataclass
from typing import Any, Literal

from epartition.errors import UndecidedError


@dataclass(frozen=True)
class Verdict:
    """Whether a set of hypotheses is admissible.

    Attributes
    ----------
    status : {"admissible", "refuted", "unknown"}
        "unknown" means that the budget ended first. ``bool(verdict)`` then raises.
    witness : frozenset or None
        For a refuted set, a possible null set against which the evidence is too weak. It is
        None if a shut gate refutes the set.
    reason : str
        The same in words.
    min_alpha, true_discoveries : float, int
        What the `Result` methods of these names give for the set, after a short search.
    exact : bool
        False if that search left either a bound, on its safe side.
    worth : str
        The two in words, with the promise that each makes.
    """

    status: Literal["admissible", "refuted", "unknown"]
    witness: frozenset[Any] | None
    reason: str
    min_alpha: float | None = None
    true_discoveries: int | None = None
    exact: bool = True
    worth: str = ""

    def __bool__(self) -> bool:
        if self.status == "unknown":
            raise UndecidedError(f"the verdict is unknown, neither true nor false: {self.reason}")
        return self.status == "admissible"

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}" + (f". {self.worth}" if self.worth else "")

    def __repr__(self) -> str:
        return f"<Verdict {self}>"
