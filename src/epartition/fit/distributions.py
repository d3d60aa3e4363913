"""The one table of the distributions that a response can have."""

import math
from typing import Any, Literal, NamedTuple

from epartition._checks import unknown_name

Values = Literal["numbers", "positive numbers", "counts", "proportions"]


class Distribution(NamedTuple):
    """A kind of response.

    Attributes
    ----------
    title : str
        It completes "the … model".
    family, link : str
        As statsmodels names them, the link in lower case. They choose the likelihood.
    values : str
        What the response holds.
    dispersed : bool
        Whether the data give the factor by which every variance is multiplied.
    shaped : bool
        Whether they give the θ of a variance of μ + μ²/θ.
    if_overdispersed : str
        The distribution to advise when the data vary more than this one allows.
    mixed_family : str
        What the glmm package calls it, if that fits it with random terms for us.
    """

    name: str
    title: str
    family: str
    link: str
    values: Values
    dispersed: bool = False
    shaped: bool = False
    if_overdispersed: str = ""
    mixed_family: str = ""

    @property
    def is_linear(self) -> bool:
        """Whether least squares maximises the likelihood."""
        return (self.family, self.link) == ("Gaussian", "identity")

    def likelihood_family(self, shape: float = math.inf) -> Any:
        """Return the statsmodels family; a finite θ makes a Poisson a negative binomial."""
        from statsmodels.genmod import families

        link = getattr(families.links, self.link.capitalize())()
        if math.isfinite(shape):
            return families.NegativeBinomial(link, alpha=1 / shape)
        return getattr(families, self.family)(link)


_COUNTS: tuple[str, str, Values] = "Poisson", "log", "counts"
_PROPORTIONS: tuple[str, str, Values] = "Binomial", "logit", "proportions"

DISTRIBUTIONS = {
    distribution.name: distribution
    for distribution in [
        Distribution("normal", "linear", "Gaussian", "identity", "numbers", dispersed=True),
        Distribution(
            "poisson", "Poisson", *_COUNTS, if_overdispersed="quasipoisson", mixed_family="poisson"
        ),
        Distribution("quasipoisson", "quasi-Poisson", *_COUNTS, dispersed=True),
        Distribution(
            "negative-binomial",
            "negative binomial",
            *_COUNTS,
            shaped=True,
            mixed_family="negativebinomial",
        ),
        Distribution(
            "binomial",
            "binomial",
            *_PROPORTIONS,
            if_overdispersed="quasibinomial",
            mixed_family="binomial",
        ),
        Distribution("quasibinomial", "quasi-binomial", *_PROPORTIONS, dispersed=True),
        Distribution("gamma", "gamma", "Gamma", "log", "positive numbers", dispersed=True),
    ]
}


def find_distribution(name: str) -> Distribution:
    """Return the distribution with this name, or refuse the name."""
    if not isinstance(name, str) or name not in DISTRIBUTIONS:
        raise unknown_name("distribution", name, DISTRIBUTIONS)
    return DISTRIBUTIONS[name]
