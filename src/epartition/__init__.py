"""False discovery rate control by the e-Partitioning Principle.

Data flows one way, and the folders follow it:

==========  ================================================================
read        files and frames become observations
fit         observations become a `Fit`
checks      the signs that a fit answers another question
estimates   a fit becomes `Means`, and the comparisons among them
evidence    estimates, samples or values become `Evidence`
spec        what the user declares: `Family`, expressions, model files
solver      which sets of hypotheses can be true together
suites      evidence becomes an e-value for each of those sets
engine      which sets may be rejected
analysis    the one step that joins the last two, and gives an `Analysis`
display     text, JSON, CSV, HTML, letters and plots
api         the public functions and `Result`
study       simulation and validity checks, for methods research
cli         the ``epartition`` command
app         a page in the browser, over the command
==========  ================================================================
"""

import importlib
from typing import TYPE_CHECKING, Any

from epartition.errors import EpartitionError, EpartitionWarning, InputError, UndecidedError

if TYPE_CHECKING:
    from epartition import study as study
    from epartition.api.baselines import bh, by, ebh, su
    from epartition.api.comparisons import pairwise, pairwise_from_pvalues, pairwise_from_summary
    from epartition.api.declared import contrasts, intervals
    from epartition.api.each import PairwiseResults, pairwise_each
    from epartition.api.imported import means_from_estimates
    from epartition.api.models import MarginalMeans, marginal_means
    from epartition.api.procedures import bh_plus, by_plus, ebh_plus, holm_plus, partition, su_plus
    from epartition.api.result import PairwiseResult, Result
    from epartition.api.verdict import Verdict
    from epartition.spec.family import Family
    from epartition.suites.custom import Suite
else:
    # Each name is loaded when first used. pandas takes longer to load than most analyses take to
    # run, and the command must be ready for Ctrl-C before NumPy loads.
    _NAMES_IN = {
        "api.baselines": ("bh", "by", "ebh", "su"),
        "api.comparisons": ("pairwise", "pairwise_from_pvalues", "pairwise_from_summary"),
        "api.declared": ("contrasts", "intervals"),
        "api.each": ("PairwiseResults", "pairwise_each"),
        "api.imported": ("means_from_estimates",),
        "api.models": ("MarginalMeans", "marginal_means"),
        "api.procedures": ("bh_plus", "by_plus", "ebh_plus", "holm_plus", "partition", "su_plus"),
        "api.result": ("PairwiseResult", "Result"),
        "api.verdict": ("Verdict",),
        "spec.family": ("Family",),
        "suites.custom": ("Suite",),
    }

    def __getattr__(name: str) -> Any:
        if name == "study":
            return importlib.import_module("epartition.study")
        for module, names in _NAMES_IN.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"epartition.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'epartition' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "study"})


__version__ = "0.3.0"

__all__ = [
    "EpartitionError",
    "EpartitionWarning",
    "Family",
    "InputError",
    "MarginalMeans",
    "PairwiseResult",
    "PairwiseResults",
    "Result",
    "Suite",
    "UndecidedError",
    "Verdict",
    "bh",
    "bh_plus",
    "by",
    "by_plus",
    "contrasts",
    "ebh",
    "ebh_plus",
    "holm_plus",
    "intervals",
    "marginal_means",
    "means_from_estimates",
    "pairwise",
    "pairwise_each",
    "pairwise_from_pvalues",
    "pairwise_from_summary",
    "partition",
    "su",
    "su_plus",
]
