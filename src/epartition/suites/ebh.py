"""eBH+: the mean of the e-values in the null set."""

from epartition._numeric import Floats
from epartition.suites.shapes import Mean


class EBHPlus(Mean):
    """``e_S = mean of e_i over S``, which is an e-value under any dependence."""

    title = "eBH+"
    assumptions = ("each e-value is valid; any dependence between them is allowed",)

    def __init__(self, e: Floats, alpha: float, score: Floats | None = None) -> None:
        self.values, self.alpha = e, alpha
        self.score = e if score is None else score

    def columns(self) -> dict[str, Floats]:
        """Show the e-values."""
        return {"e": self.values}
