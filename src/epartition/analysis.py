"""The one step from evidence to a decision: build the suite, and run the engine."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from epartition._checks import check_alpha
from epartition._notes import Doubt, Notes
from epartition._numeric import Mask
from epartition.checks.caveats import escalate
from epartition.engine.budget import Budget
from epartition.engine.familywise import Adjusted
from epartition.engine.outcome import Outcome, adjusted_p, solve
from epartition.engine.search import Claim
from epartition.engine.worth import QUICK, Estimate, true_discoveries
from epartition.evidence.core import Evidence
from epartition.remarks import point_out_never_true, point_out_too_few_data, remarks
from epartition.solver.space import Space
from epartition.spec.family import declaration, names_at
from epartition.suites.methods import Method
from epartition.suites.shapes import BaseSuite


@dataclass(frozen=True, eq=False)
class Analysis:
    """The evidence, what the method made of it, and the notes: all that any display needs.

    `asked` holds the keyword arguments of the call, apart from the data. `adjusted_asked` makes
    the displays show adjusted p-values under BH+, which does not compute them unasked.
    """

    evidence: Evidence
    method: Method
    outcome: Outcome
    notes: tuple[str, ...]
    level_chosen_afterwards: bool = False
    asked: Mapping[str, Any] | None = None
    adjusted_asked: bool = False

    @property
    def options(self) -> dict[str, Any]:
        """Every choice behind the answer, the model's included, by its keyword in Python."""
        of_model = self.evidence.means and self.evidence.means.options
        used = {"method": self.method.name, "alpha": self.suite.alpha}
        return {**(self.asked or {}), **(of_model or {}), **used, "budget": self.outcome.budget}

    @property
    def doubts(self) -> tuple[str, ...]:
        """The notes that were raised as warnings."""
        return tuple(note for note in self.notes if isinstance(note, Doubt))

    @property
    def suite(self) -> BaseSuite:
        """The e-values of the null sets."""
        return self.outcome.search.suite

    @functools.cached_property
    def rejected(self) -> tuple[Any, ...]:
        """The names of the rejected hypotheses, strongest first."""
        return names_at(self.evidence.family, self.outcome.rejected)

    @property
    def mask(self) -> Mask:
        """Which hypotheses are rejected, in the family's order."""
        return Claim.of(self.outcome.rejected, len(self.evidence.family)).chosen

    @property
    def exact(self) -> bool:
        """Whether a larger budget could add no rejection."""
        return self.outcome.upper_bound == len(self.outcome.rejected)

    @property
    def familywise(self) -> bool:
        """Whether the rejections control the familywise error rate, and not only the FDR."""
        return self.method.rate == "FWER"

    @functools.cached_property
    def adjusted(self) -> Adjusted | None:
        """The adjusted p-values, if they are to be shown."""
        return adjusted_p(self.outcome) if self.familywise or self.adjusted_asked else None

    @functools.cached_property
    def certified(self) -> Estimate[int]:
        """How many of the rejections a quick search shows to be true, with confidence 1 - alpha."""
        if self.level_chosen_afterwards:  # there is no such confidence
            return Estimate(0, False)
        work = min(self.outcome.budget, QUICK)
        return true_discoveries(self.outcome.search, self.mask, Budget(work))

    @functools.cached_property
    def all_notes(self) -> tuple[str, ...]:
        """The `notes` on the input, and then the remarks on the decision."""
        return *self.notes, *remarks(self.evidence, self.outcome)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """All that the guarantee rests on."""
        premises = declaration(self.evidence.family).premises
        return *self.evidence.assumptions, *self.suite.assumptions, *premises

    def without_restrictions(self, budget: float | None) -> Self:
        """Return what the same evidence gives when none of the family's logic is used."""
        family = self.evidence.family
        outcome = solve(self.suite.unrestricted(), family, budget, Space(len(family)))
        return replace(self, outcome=outcome)


def analyse(
    evidence: Evidence,
    method: Method,
    alpha: float,
    budget: float | None,
    notes: Notes,
    asked: Mapping[str, Any] | None = None,
) -> Analysis:
    """Decide which hypotheses may be rejected, and raise the warnings among the notes."""
    suite = method.suite(evidence, check_alpha(alpha))
    point_out_too_few_data(evidence, method, alpha, notes)
    point_out_never_true(evidence.family, notes)
    issued, outcome = notes.issue(), solve(suite, evidence.family, budget)
    if len(outcome.rejected):
        issued = escalate(issued, evidence, alpha)
    return Analysis(evidence, method, outcome, issued, asked=asked)
