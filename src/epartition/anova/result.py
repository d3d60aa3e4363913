"""What `pairwise` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from epartition.anova import pictures
from epartition.anova.evidence import Omnibus
from epartition.anova.report import PairwiseReport
from epartition.engine.result import Result
from epartition.errors import InputError
from epartition.io.output import Location

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class PairwiseResult(Result):
    """A `Result` about pairs of groups, with what a paper needs of them."""

    _display: PairwiseReport
    _data: pictures.Data | None

    @property
    def anova(self) -> Omnibus | None:
        """The test that all groups are equal; None if only p-values were given."""
        return self._display.evidence.omnibus

    def means(self) -> pd.DataFrame:
        """Return a row for each group: group, n, mean, se, median and letters.

        With blocks or covariates the means are adjusted. What the test does not use is NaN, such
        as the medians under t tests.
        """
        return pd.DataFrame(dict(self._display.groups(self)), copy=True)

    def letters(self) -> dict[Any, str]:
        """Return each group's letters: two share one exactly when their pair is not rejected.

        Past 52 letters, each is a letter and a number, with spaces between them.
        """
        letters = self._display.letters(self)
        if letters is None:
            raise InputError(
                "letters need all pairs to be tested, as a shared letter would otherwise speak of "
                "a pair that was not; leave out control and pairs"
            )
        return letters

    def methods_sentence(self) -> str:
        """Return a sentence for a methods section: the procedure, the level, the assumptions."""
        return self._display.methods_sentence(self)

    def plot(
        self, path: Location | None = None, *, kind: str = "both", ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the data and the means with their letters, and the differences.

        Parameters
        ----------
        path : str or path, optional
            Save the figure here, as PNG, SVG or PDF.
        kind : {"both", "means", "differences"}
            The panels to draw.
        ax : matplotlib Axes, optional
            Draw one panel into these.

        Returns
        -------
        matplotlib Axes
            Those of the first panel; ``ax.figure`` holds both.
        """
        return pictures.draw(self, self._display, self._data, path, kind, ax)
