"""The one table of the methods, with what each needs of the evidence."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from epartition._checks import listing, unknown_name
from epartition.errors import MethodError
from epartition.evidence.core import Evidence
from epartition.evidence.exchangeable import Exchangeable
from epartition.suites.calibrated import calibrated
from epartition.suites.closed_bh.suite import BHPlus
from epartition.suites.holm import HolmPlus, SignedHolmPlus
from epartition.suites.intervals import Intervals
from epartition.suites.paper import BYPlus, EBHPlus, SuPlus
from epartition.suites.shapes import BaseSuite
from epartition.suites.signs import SignedBYPlus, SignedCalibrated
from epartition.suites.tukey import SignedTukeyPlus, TukeyPlus

Need = Literal["p", "e", "law", "marginals", "family"]
"""The field of `Evidence` from which a method builds its suite."""

_CALIBRATION = (
    "Fithian and Lei (2022). Conditional calibration for false discovery rate control under "
    "dependence. Annals of Statistics 50."
)
_CLOSED_BH = "Goeman (2026). arXiv:2606.01854."
_CLOSED_TESTING = (
    "Marcus, Peritz and Gabriel (1976). On closed testing procedures with special reference to "
    "ordered analysis of variance. Biometrika 63."
)
_HOLM = (
    "Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics 6."
)
_BERGMANN_HOMMEL = (
    "Bergmann and Hommel (1988). Improvements of general multiple test procedures for redundant "
    "systems of hypotheses. In Multiple Hypotheses Testing, Springer."
)
_IN_WORDS = {
    "p": "p-values",
    "e": "e-values, such as those of two-sided t tests on one pooled variance",
    "law": "the joint law of the statistics, which p-values alone do not give",
    "marginals": "an estimate and a standard error for each parameter",
}


class Method(NamedTuple):
    """A way to turn evidence into a suite.

    Attributes
    ----------
    needs : Need
    build : callable
        It takes what the method needs, the level, and the score that ranks the hypotheses.
    citation : str
        It completes "using …" in a methods section.
    for_pairs : bool
        Whether `pairwise` offers it.
    references : tuple of str
        The works to cite besides the principle itself.
    build_signed : callable, optional
        Like `build`, for claims of sign.
    rate : {"FDR", "FWER"}
        What its rejections control: the false discovery rate, or the familywise error rate.
    """

    name: str
    needs: Need
    build: Callable[[Any, float, Any], BaseSuite]
    citation: str
    for_pairs: bool = True
    references: tuple[str, ...] = ()
    build_signed: Callable[[Any, float, Any], BaseSuite] | None = None
    rate: Literal["FDR", "FWER"] = "FDR"

    def fits(self, evidence: Evidence) -> bool:
        """Tell whether the evidence holds what the method needs."""
        needed = getattr(evidence, self.needs)
        return needed is not None and not (self.rate == "FWER" and isinstance(needed, Exchangeable))

    def suite(self, evidence: Evidence, alpha: float) -> BaseSuite:
        """Build the suite, or refuse evidence that lacks what it needs."""
        if (build := self.build_signed if evidence.signs else self.build) is None:
            able = [name for name, method in METHODS.items() if method.build_signed]
            raise MethodError(
                f"method {self.name!r} cannot claim signs; choose from {listing(able)}"
            )
        if not self.fits(evidence):
            offered = methods_for_pairs() if evidence.pairs else METHODS
            able = [name for name in offered if METHODS[name].fits(evidence)]
            lacking = getattr(evidence, self.needs) is None
            raise MethodError(
                f"method {self.name!r} needs {_IN_WORDS[self.needs] if lacking else 't tests'}; "
                f"with {evidence.tests or 'this evidence'}, choose from {listing(able)}"
            )
        return build(getattr(evidence, self.needs), alpha, evidence.score).within(evidence.family)


METHODS = {
    method.name: method
    for method in [
        Method(
            "calibrated",
            "law",
            calibrated,
            "the calibrated suite of the epartition package",
            references=(_CALIBRATION,),
            build_signed=SignedCalibrated,
        ),
        Method("by+", "p", BYPlus, "BY+", build_signed=SignedBYPlus),
        Method("bh+", "p", BHPlus, "BH+ (closed BH)", references=(_CLOSED_BH,)),
        Method("ebh+", "e", EBHPlus, "eBH+"),
        Method(
            "tukey+",
            "law",
            TukeyPlus,
            "tukey+ (closed max-t tests)",
            references=(_CLOSED_TESTING,),
            build_signed=SignedTukeyPlus,
            rate="FWER",
        ),
        Method(
            "holm+",
            "p",
            HolmPlus,
            "holm+ (closed Bonferroni tests)",
            references=(_HOLM, _BERGMANN_HOMMEL),
            build_signed=SignedHolmPlus,
            rate="FWER",
        ),
        Method("su+", "p", SuPlus, "Su+", for_pairs=False),
        Method("intervals", "marginals", Intervals, "the interval suite", for_pairs=False),
    ]
}


def methods_for_pairs() -> list[str]:
    """Return the names of the methods that `pairwise` offers."""
    return [name for name, method in METHODS.items() if method.for_pairs]


def find_method(name: str, *, for_pairs: bool = False) -> Method:
    """Return the method with this name, or refuse the name."""
    if name not in (offered := methods_for_pairs() if for_pairs else list(METHODS)):
        raise unknown_name("method", name, offered)
    return METHODS[name]
