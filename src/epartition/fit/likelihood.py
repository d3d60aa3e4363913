"""The likelihood of a generalised linear model, and its maximum by Fisher's scoring."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from epartition._numeric import Floats
from epartition.fit.column_space import row_chunks

ROUGHLY, PRECISELY = 1e-7, 1e-17
"""The fall in deviance that a further step may promise."""

_MOST_STEPS = 200
_MOST_HALVINGS = 60
_RIDGE = 1e-14  # of each column's information, so that separated rows leave it invertible


class Likelihood(NamedTuple):
    """The link of the `response`'s mean is ``columns @ coefficients + offset``.

    The `columns` are independent, and may be sparse. The `weights` are a binomial's trials, and
    the `family` is one of statsmodels.
    """

    columns: Any
    response: Floats
    weights: Floats
    offset: Floats
    family: Any

    def means(self, coefficients: Floats) -> Floats:
        """Return the fitted means."""
        return np.asarray(self.family.fitted(self.columns @ coefficients + self.offset))

    def deviance(self, means: Floats) -> float:
        """Return twice the log likelihood that these means fall short by."""
        return float(self.family.deviance(self.response, means, self.weights))

    def scores(self, means: Floats) -> Floats:
        """Return the derivative of each row's log likelihood by its linear predictor."""
        variances = self.family.variance(means) / self.weights
        return np.asarray((self.response - means) / (variances * self.family.link.deriv(means)))

    def solve(self, means: Floats, right: Floats) -> Floats:
        """Multiply by the inverse of Fisher's information at these means."""
        columns, weights = self.columns, (self.weights * self.family.weights(means))[:, np.newaxis]
        if not isinstance(columns, np.ndarray):
            information = (columns.T @ (columns * weights)).toarray()
        else:
            information = np.zeros((columns.shape[1],) * 2)
            for rows in row_chunks(columns):
                information += columns[rows].T @ (columns[rows] * weights[rows])
        information[np.diag_indices_from(information)] *= 1 + _RIDGE
        return np.asarray(linalg.cho_solve(linalg.cho_factor(information), right))

    def maximise(
        self,
        start: Floats | None = None,
        tolerance: float = PRECISELY,
        held: Floats | None = None,
    ) -> Floats | None:
        """Return the best coefficients, or None if the search fails.

        The function `held` of the coefficients keeps the value that it has at the `start`.
        """
        with np.errstate(all="ignore"):
            try:
                return self._climb(self._guess() if start is None else start, tolerance, held)
            except (ValueError, np.linalg.LinAlgError):
                return None

    def _guess(self) -> Floats:
        means = self.family.starting_mu(self.response)
        weighted = self.weights * self.family.weights(means)
        right = self.columns.T @ (weighted * (self.family.predict(means) - self.offset))
        return self.solve(means, right)

    def _climb(self, coefficients: Floats, tolerance: float, held: Floats | None) -> Floats | None:
        means, promise = self.means(coefficients), np.inf
        # The deviance is a difference of terms as large as the counts, and has their noise.
        noise = 1e-12 * (self.weights @ (1 + self.response * np.log1p(self.response)))
        for _ in range(_MOST_STEPS):
            score, ceiling = self.columns.T @ self.scores(means), self.deviance(means) + noise
            if held is None:
                step = self.solve(means, score)
            else:
                step, across = self.solve(means, np.column_stack([score, held])).T
                step = step - across * (held @ step) / (held @ across)
            before, promise = promise, abs(float(step @ score))
            for _ in range(_MOST_HALVINGS):
                if self.deviance(means := self.means(coefficients + step)) <= ceiling:
                    break
                step = step / 2
            else:
                return None
            coefficients = coefficients + step
            if promise < tolerance or before <= promise < ROUGHLY:  # the latter is rounding
                return coefficients
        return coefficients if promise < ROUGHLY else None
