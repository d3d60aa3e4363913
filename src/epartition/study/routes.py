"""The tests and claims of `pairwise`, as routes from a draw's raw groups to evidence."""

import itertools
from typing import NamedTuple

import numpy as np

from epartition._checks import Name
from epartition._notes import Notes
from epartition._numeric import Floats, Mask
from epartition.errors import InputError
from epartition.estimates.pairs import choose_pairs
from epartition.evidence.core import Evidence
from epartition.evidence.sides import directed
from epartition.evidence.tests import TESTS
from epartition.read.columns import Factor
from epartition.read.observations import Observations
from epartition.study.scenarios import Draw


class Route(NamedTuple):
    """A test of `TESTS`, whether the i-th values of all groups form a block, and the claim.

    The claim is "signs", "greater", "less", or empty for a mere difference.
    """

    test: str
    blocked: bool
    claim: str

    @property
    def suffix(self) -> str:
        """What a procedure's name ends in, such as "-welch-signs"."""
        parts = [
            "signed" if self.blocked else "",
            "" if self.test == "t" else self.test,
            self.claim,
        ]
        return "".join(f"-{part}" for part in parts if part)

    def evidence(self, draw: Draw) -> Evidence:
        """Test all pairs of the draw's groups. What a user would be warned of is not raised."""
        sizes = [len(sample) for sample in draw.data]
        labels = tuple(range(1, len(sizes) + 1))
        group = Factor(labels, np.repeat(np.arange(len(sizes)), sizes))
        blocks: dict[Name, Factor] = {}
        if self.blocked:
            if len(set(sizes)) > 1:
                raise InputError("signed ranks need groups of one size")
            blocks["row"] = Factor(tuple(range(sizes[0])), np.tile(np.arange(sizes[0]), len(sizes)))
        rows = Observations("value", "group", np.concatenate(draw.data), group, blocks, {})
        evidence = TESTS[self.test].on_rows(rows, choose_pairs(labels), Notes())
        alternative = self.claim if self.claim in ("greater", "less") else "two-sided"
        return directed(evidence, signs=self.claim == "signs", alternative=alternative)

    def truth(self, draw: Draw, means: Floats) -> tuple[Mask, int]:
        """Mark the claims that would be wrong, and count the true claims that could be made."""
        first, second = np.triu_indices(len(means), 1)
        actual = np.sign(means[first] - means[second])
        if self.claim != "signs":
            wrong = actual != (1 if self.claim == "greater" else -1)
            return wrong, int(np.count_nonzero(~wrong))
        observed = np.array([np.mean(sample) for sample in draw.data])
        return actual * (observed[first] - observed[second]) <= 0, int(np.count_nonzero(actual))


def _routes() -> list[Route]:
    claims = ("", "signs", "greater", "less")
    # A test of summaries has estimates with standard errors, and so can claim a direction.
    unblocked = [
        Route(test.name, False, claim)
        for test, claim in itertools.product(TESTS.values(), claims)
        if test.of_summaries or not claim
    ]
    return [route for route in unblocked if route.suffix] + [Route("rank", True, "")]


ROUTES = _routes()
