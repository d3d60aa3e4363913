"""The one table of the tests that compare pairs of groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING

from epartition._checks import is_number, listing, unknown_name
from epartition._interface import option
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.checks.stage import check_one_way
from epartition.errors import InputError
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence, Observed
from epartition.evidence.exchangeable import Exchangeable
from epartition.evidence.law import JointLaw
from epartition.evidence.ranks.tests import rank_tests, signed_rank_tests
from epartition.evidence.t_tests import adjusted_tests, paired_tests, pooled_tests, welch_tests
from epartition.read.summaries import Summary, summarise

if TYPE_CHECKING:
    from epartition.read.observations import Observations


@dataclass(frozen=True)
class PairTest:
    """A test, with a function for each form of data that it can take.

    A test of summaries serves samples too. `adjusted` takes rows with blocks or covariates.
    `pools` says that the groups share one variance, which is then checked.
    """

    name: str
    default_method: str
    of_summaries: Callable[[Summary, Pairs, Notes], Evidence] | None = None
    of_samples: Callable[[Sequence[Floats], Pairs, Notes], Evidence] | None = None
    adjusted: Callable[["Observations", Pairs, Notes], Evidence] | None = None
    pools: bool = False

    def on_summary(
        self, summary: Summary, pairs: Pairs, notes: Notes, *, logs: bool = False
    ) -> Evidence:
        """Test the pairs from their groups' summaries. `logs` says that logs could be taken."""
        if self.of_summaries is None:
            able = listing(test.name for test in TESTS.values() if test.of_summaries)
            raise InputError(
                f"{option('test', self.name)} needs the observations themselves; use {able}"
            )
        evidence = self.of_summaries(summary, pairs, notes)
        if self.pools:
            check_one_way(summary, pairs.groups, logs, notes)
        return evidence

    def on_rows(self, rows: "Observations", pairs: Pairs, notes: Notes) -> Evidence:
        """Test the pairs from the observations."""
        samples = rows.samples()
        if rows.blocks or rows.covariates:
            if self.adjusted is None:
                raise InputError(
                    f"{option('test', self.name)} compares independent groups, and cannot adjust "
                    f"for blocks or covariates; use {option('test', 't')}"
                )
            evidence = self.adjusted(rows, pairs, notes)
        elif self.of_samples is not None:
            evidence = self.of_samples(samples, pairs, notes)
        else:
            logs = rows.transform == "identity" and min(sample[0] for sample in samples) > 0
            evidence = self.on_summary(summarise(samples), pairs, notes, logs=logs)
            if (groups := evidence.groups) and groups.anova:  # summaries have no column to name
                first, *others = groups.anova
                anova = first._replace(term=rows.group_name), *others
                evidence = replace(evidence, groups=groups._replace(anova=anova))
        return replace(evidence, observed=Observed(rows.response_name, rows.group_name, samples))


TESTS = {
    test.name: test
    for test in [
        PairTest("t", "calibrated", of_summaries=pooled_tests, adjusted=adjusted_tests, pools=True),
        PairTest("welch", "by+", of_summaries=welch_tests, adjusted=paired_tests),
        PairTest("rank", "by+", of_samples=rank_tests, adjusted=signed_rank_tests),
    ]
}


def find_test(name: str) -> PairTest:
    """Return the test with this name, or refuse the name."""
    if not isinstance(name, str) or name not in TESTS:
        raise unknown_name("test", name, TESTS)
    return TESTS[name]


def seeded(evidence: Evidence, seed: int) -> Evidence:
    """Let any draws for the evidence be made with this seed."""
    if not (is_number(seed) and isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed must be a whole number, at least 0; got {seed!r}")
    law = evidence.law
    return (
        replace(evidence, law=law.seeded(int(seed)))
        if isinstance(law, Exchangeable | JointLaw)
        else evidence
    )
