"""What a test of the error model found, and when that deserves a warning.

Such tests have little power in small studies, where a wrong model does most harm. So a clear sign
is a warning at once, and a suggestive one becomes a warning if the rejections rest on the model.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import stdtr

from epartition._heuristics import CLEAR_INFLATION, CLEAR_P, SUGGESTIVE_P
from epartition._notes import Doubt, Notes, warn

if TYPE_CHECKING:
    from epartition.evidence.core import Evidence


class Finding(NamedTuple):
    """A test of the model against a wider one, and what the wider one would make of a t test."""

    p: float = 1.0
    inflation: float = 1.0
    """The factor by which the estimate's variance would grow."""
    df: float = math.inf

    @property
    def is_clear(self) -> bool:
        """Whether neither chance explains the departure, nor is it too small to matter."""
        return self.p < CLEAR_P and self.inflation > CLEAR_INFLATION

    def among(self, tests: int) -> "Finding":
        """Allow for having picked the least p-value of several, by Bonferroni's inequality."""
        return self._replace(p=min(1.0, self.p * tests))


class Caveat(str):
    """A note that states an assumption, with the suggestive finding against it and the remedy."""

    finding: Finding
    remedy: str


def state_assumption(
    assumption: str, finding: Finding, remedy: str, notes: Notes, level: float = SUGGESTIVE_P
) -> None:
    """Note an assumption that no clear sign speaks against, and keep a sign below `level`."""
    if finding.p < level:
        assumption = caveat = Caveat(assumption)
        caveat.finding, caveat.remedy = finding, remedy
    notes.add(assumption)


def escalate(notes: tuple[str, ...], evidence: "Evidence", alpha: float) -> tuple[str, ...]:
    """Turn into a warning the first caveat whose wider model would leave no rejection.

    Call it only when something was rejected.
    """
    for place, note in enumerate(notes):
        if isinstance(note, Caveat) and not _any_rejection(evidence, note.finding, alpha):
            doubt = (
                f"{note} The rejections rest on this, and may not hold otherwise: {note.remedy}."
            )
            warn(doubt)
            return *notes[:place], Doubt(doubt), *notes[place + 1 :]
    return notes


def _any_rejection(evidence: "Evidence", finding: Finding, alpha: float) -> bool:
    """Tell whether the t tests of the wider model would pass Simes's test, or are no weaker."""
    t, df = evidence.t, evidence.df
    if t is None or df is None or (finding.inflation <= 1 and not np.any(df > finding.df)):
        return True
    tails = 2 if evidence.alternative == "two-sided" else 1
    p = np.sort(tails * stdtr(np.minimum(df, finding.df), -np.abs(t) / finding.inflation**0.5))
    return bool(np.any(p <= alpha * np.arange(1, len(p) + 1) / len(p)))
