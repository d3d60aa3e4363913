"""The one table of the distributions that a response can have."""

from typing import NamedTuple

from epartition._checks import unknown_name


class Distribution(NamedTuple):
    """A kind of response.

    Attributes
    ----------
    title : str
        It completes "the … model".
    link : str
    dispersed : bool
        Whether the data give the factor by which every variance is multiplied.
    if_overdispersed : str
        The distribution to advise when the data vary more than this one allows.
    """

    name: str
    title: str
    link: str
    dispersed: bool = False
    if_overdispersed: str = ""


DISTRIBUTIONS = {
    distribution.name: distribution
    for distribution in [
        Distribution("normal", "linear", "identity", dispersed=True),
        Distribution("poisson", "Poisson", "log", if_overdispersed="quasipoisson"),
        Distribution("quasipoisson", "quasi-Poisson", "log", dispersed=True),
        Distribution("negative-binomial", "negative binomial", "log"),
        Distribution("binomial", "binomial", "logit", if_overdispersed="quasibinomial"),
        Distribution("quasibinomial", "quasi-binomial", "logit", dispersed=True),
    ]
}


def find_distribution(name: str) -> Distribution:
    """Return the distribution with this name, or refuse the name."""
    if not isinstance(name, str) or name not in DISTRIBUTIONS:
        raise unknown_name("distribution", name, DISTRIBUTIONS)
    return DISTRIBUTIONS[name]
