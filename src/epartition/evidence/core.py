"""What every kind of test hands on: to the suite, and to the reader."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from epartition._numeric import Floats, Mask
from epartition.estimates.means import Means
from epartition.estimates.pairs import Pairs
from epartition.evidence.exchangeable import Exchangeable
from epartition.evidence.law import ExactT, JointLaw
from epartition.fit.omnibus import AnovaRow, Omnibus
from epartition.spec.family import Family
from epartition.spec.geometry import Region

TestKind = Literal["given", "t", "welch", "rank", "model"]
"""What made the evidence: nothing of ours, t tests on one variance estimate, Welch's tests, rank
tests, or tests on a model's marginal means."""


class Marginals(NamedTuple):
    """A normal estimate of each region's parameter, with nothing known of their dependence."""

    regions: Sequence[Region]
    estimates: Floats
    se: Floats


class Groups(NamedTuple):
    """An entry for each group, with NaN where the test gives it no meaning."""

    n: Floats
    mean: Floats
    se: Floats
    df: Floats
    median: Floats
    omnibus: Omnibus
    centre: str = "mean"
    """What the estimates are differences of: "mean", "adjusted mean" or "median"."""
    mean_rank: Floats | None = None
    """Rank tests order the groups by this, since medians can point against them."""
    anova: tuple[AnovaRow, ...] = ()
    """The classical table, for least squares."""

    @property
    def centres(self) -> Floats:
        """Each group's `centre`."""
        return self.median if self.centre == "median" else self.mean


class Observed(NamedTuple):
    """Each group's sorted values, on the scale of the analysis, and their columns' names."""

    response: str
    group: str
    samples: Sequence[Floats]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the data say of each hypothesis of a family. Whatever a test does not give is None.

    Attributes
    ----------
    estimate, se, t, df, p, e : ndarray
        One entry for each hypothesis, with NaN where a statistic has no meaning.
    least_p : ndarray
        The smallest p-values that data of this size could give, where the tests are discrete.
    score : ndarray
        It ranks the hypotheses as p does, and goes on doing so where p underflows.
    law, marginals
        What is known of the joint law of the statistics, or of each estimate alone.
    approximate : bool
        Whether that law, and so the guarantee, holds only approximately.
    signs : bool
        Whether a rejection claims the sign of its estimate, and not only a difference.
    alternative : {"two-sided", "greater", "less"}
        What a rejection claims of each pair's first group, against its second.
    untested : ndarray of bool
        The hypotheses with no test, whose p = 1 or e = 0 only stands in for the missing value.
    superiority : ndarray
        Under rank tests, the chance that a value of the first group exceeds one of the second.
    assumptions : tuple of str
        What must hold for the statistics to have that law.
    tests : str
        It completes "compared by …".
    pairs, groups, observed
        Where groups are compared: which ones, their summaries and their values.
    means : Means
        The marginal means of a model, if the hypotheses are about those.
    kind : TestKind
    test_names, statistic, df1 : tuple of str, ndarray, ndarray
        In a declared family: each hypothesis's test, its statistic, and the df of an F's numerator.
    paired : bool
        Whether each pair is tested on its own differences within blocks. Under rank tests its
        `estimate` is then their median.
    transform : str
        The function, such as "log", that was applied to the observations before they were compared.
    better : {None, "higher", "lower"}
        Which end of the response is the good one, and so has rank 1 and the first letter.
    ordered : bool
        Whether the user chose the order of the groups, so that displays keep it.
    """

    family: Family
    estimate: Floats | None = None
    se: Floats | None = None
    t: Floats | None = None
    df: Floats | None = None
    p: Floats | None = None
    e: Floats | None = None
    least_p: Floats | None = None
    score: Floats | None = None
    law: ExactT | JointLaw | Exchangeable | None = None
    marginals: Marginals | None = None
    approximate: bool = False
    signs: bool = False
    alternative: str = "two-sided"
    untested: Mask | None = None
    superiority: Floats | None = None
    assumptions: tuple[str, ...] = ()
    tests: str = ""
    pairs: Pairs | None = None
    groups: Groups | None = None
    observed: Observed | None = None
    means: Means | None = None
    kind: TestKind = "given"
    test_names: tuple[str, ...] | None = None
    statistic: Floats | None = None
    df1: Floats | None = None
    paired: bool = False
    transform: str = "identity"
    better: str | None = None
    ordered: bool = False

    @property
    def link(self) -> str:
        """The scale of the estimates: "identity", or the function that leads to it."""
        return self.transform if self.means is None else self.means.fit.link

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give a kind to evidence that 0.2.0 pickled without one."""
        signs_of_kind = {
            "rank": state["superiority"] is not None,
            "model": state["means"] is not None,
            "welch": "Welch" in state["tests"],
            "t": state["t"] is not None,
        }
        kind = next((kind for kind, shown in signs_of_kind.items() if shown), "given")
        vars(self).update({"kind": kind, **state})
