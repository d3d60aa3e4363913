"""Suites given by their terms: prior weights, Storey's procedure and closed knockoffs.

Each is audited, and then run on one draw of 100 hypotheses, of which 40 are false.
"""

import numpy as np
from scipy.stats import norm

import epartition as ep
from epartition import study

ALPHA = 0.1


def weighted_ebh(e, weights):
    """eBH+ with weights that were fixed beforehand. To pass `weights * e` to eBH+ is not valid."""
    largest = np.sort(weights)[::-1].cumsum()
    return ep.Suite.from_terms(lambda s: weights * e / largest[s - 1], weights * e, alpha_free=True)


def weighted_by(p, weights, alpha):
    """BY+ with positive weights, fixed beforehand. To pass `p / weights` to BY+ is not valid."""
    weights = weights / weights.mean()
    steps = np.ceil(np.sort(weights)[::-1].cumsum()).clip(1, len(p)).astype(int)
    harmonic = np.cumsum(1 / np.arange(1, len(p) + 1))

    def terms(size):
        last = steps[size - 1]
        step = np.maximum(1, np.ceil(last * harmonic[last - 1] * (p / weights) / alpha))
        return (step <= last) / (alpha * step)

    return ep.Suite.from_terms(terms, -p / weights)


def storey(p, alpha):
    """Storey's procedure, for independent p-values. Any FDR procedure's set can be used so."""
    true_share = (1 + np.sum(p > 0.5)) / (0.5 * len(p))
    found = ep.bh(np.where(p <= 0.5, np.minimum(p * true_share, 1), 1), alpha=alpha)
    return ep.Suite.from_terms(lambda size: found / (alpha * max(found.sum(), 1)), -p)


def closed_knockoffs(w, alpha):
    """The knockoff+ filter, under which any large enough subset of its rejections passes too.

    The e-value of S is its count of w ≥ cut, over 1 plus its count of w ≤ -cut. Beside any one
    member of the first kind, S holds at most size - 1 of the second.
    """
    cuts = [t for t in np.abs(w[w != 0]) if 1 + np.sum(w <= -t) <= alpha * np.sum(w >= t)]
    cut = min(cuts, default=np.inf)
    return ep.Suite.from_terms(lambda size: (w >= cut) / min(size, 1 + np.sum(w <= -cut)), w)


FAMILY = ep.Family.free(range(100))
SHIFT = np.where(np.arange(100) < 40, 3.5, 0.0)
WEIGHTS = np.where(np.arange(100) < 50, 3.0, 1.0)
SUITES = {
    "weighted eBH+": lambda draw: weighted_ebh(draw.e, WEIGHTS),
    "weighted BY+": lambda draw: weighted_by(draw.p, WEIGHTS, ALPHA),
    "Storey": lambda draw: storey(draw.p, ALPHA),
    "closed knockoffs": lambda draw: closed_knockoffs(draw.data, ALPHA),
}


def draw(rng):
    """Draw z tests, and a knockoff statistic whose sign is a coin toss where the null is true."""
    z, knockoff = rng.normal(SHIFT), rng.normal(size=len(SHIFT))
    return study.Draw(p=norm.sf(z), e=np.exp(2.5 * z - 2.5**2 / 2), data=abs(z) - abs(knockoff))


if __name__ == "__main__":
    scenario = study.Scenario("40 of 100", FAMILY, range(40, 100), draw)
    for name, make in SUITES.items():
        audit = study.audit(make, scenario, replicates=400, alpha=ALPHA)
        assert not audit.flagged, audit
        capped, se = audit.table().loc[0, ["capped_mean", "capped_se"]]
        result = ep.partition(make(draw(np.random.default_rng(0))), FAMILY, ALPHA)
        print(f"{name}: {len(result.rejected)} rejected; capped mean {capped:.3f} ± {se:.3f}")
