"""What a plan for six groups costs, in analyses, and whether its size has the power promised."""

import warnings

import numpy as np
from scipy.stats import sem

import epartition as ep
from epartition import study

from timing import row, table, timed

MEANS, ANALYSES = np.array([0, 0, 0.5, 1, 1, 1.5]), 1_000
DIFFER = np.not_equal(*MEANS[np.array(np.triu_indices(len(MEANS), 1))])


def powers(n, method, count=ANALYSES):
    """Analyse raw data, as the study itself would."""
    rng = np.random.default_rng(1)
    draws = (dict(enumerate(rng.normal(MEANS, 1, (n, len(MEANS))).T)) for _ in range(count))
    return [ep.pairwise(data, wide=True, method=method).mask[DIFFER].mean() for data in draws]


warnings.simplefilter("ignore", ep.EpartitionWarning)
powers(20, "calibrated", 2)
plan, seconds = timed(study.sample_size, MEANS, 1)
table("method", "n", "planned power", "power on raw data", "the plan's time, in analyses")
for each in plan.table()[:-1].itertuples():
    found, own = timed(powers, each.n, each.method)
    checked = f"{np.mean(found):.3f} ± {sem(found):.3f}"
    row(each.method, each.n, f"{each.power:.3f}", checked, f"{seconds / own * ANALYSES:,.0f}")
