"""False discovery rate control by the e-Partitioning Principle.

Data flows one way, and the folders follow it:

==========  ================================================================
spec        what the user declares: `Family`, expressions, model files
solver      which sets of hypotheses can be true together
suites      evidence to an e-value for each of those sets
engine      which sets may be rejected: `Result` and its searches
io          tables in; text, HTML, JSON and CSV out
procedures  the one-call functions, such as `by_plus` and `contrasts`
anova       `pairwise`: from measurements to the groups that differ
study       simulation and validity checks, for methods research
cli         the ``epartition`` command
==========  ================================================================
"""

import importlib
from typing import TYPE_CHECKING, Any

from epartition.engine.result import Result
from epartition.engine.verdict import Verdict
from epartition.errors import EpartitionError, EpartitionWarning, InputError, UndecidedError
from epartition.procedures import (
    bh,
    by,
    by_plus,
    contrasts,
    ebh,
    ebh_plus,
    intervals,
    partition,
    su,
    su_plus,
)
from epartition.spec.family import Family
from epartition.suites.custom import Suite

if TYPE_CHECKING:
    from epartition import study as study
    from epartition.anova import (
        PairwiseResult,
        pairwise,
        pairwise_from_pvalues,
        pairwise_from_summary,
    )
else:

    def __getattr__(name: str) -> Any:
        # These load pandas, which takes longer than most analyses do.
        if name == "study":
            return importlib.import_module("epartition.study")
        if name in __all__:
            return getattr(importlib.import_module("epartition.anova"), name)
        raise AttributeError(f"module 'epartition' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "study"})


__version__ = "0.1.0"

__all__ = [
    "EpartitionError",
    "EpartitionWarning",
    "Family",
    "InputError",
    "PairwiseResult",
    "Result",
    "Suite",
    "UndecidedError",
    "Verdict",
    "bh",
    "by",
    "by_plus",
    "contrasts",
    "ebh",
    "ebh_plus",
    "intervals",
    "pairwise",
    "pairwise_from_pvalues",
    "pairwise_from_summary",
    "partition",
    "su",
    "su_plus",
]
