"""The two power figures of Goeman, de Heide and Solari: eBH+ against eBH.

Eight z tests, six of them with mean A, each from 100 observations. The script fails if a point is
further from the paper's than Monte Carlo error explains.
Run: python examples/paper_figures.py [PICTURE]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from epartition import study

STRENGTHS = (0.125, 0.25, 0.375, 0.5)
LAGS = np.abs(np.subtract.outer(range(8), range(8)))
CORRELATIONS = {"Positive dependence": 0.8**LAGS, "Negative dependence": -0.8 / 7}

# The coordinates of the paper's figures, each from 1,000 replicates.
PAPER = {
    ("Positive dependence", "ebh"): (0.0052, 0.3678, 0.8068, 0.9625),
    ("Positive dependence", "ebh+"): (0.0163, 0.4868, 0.8658, 0.9745),
    ("Negative dependence", "ebh"): (0.0003, 0.3605, 0.8257, 0.9643),
    ("Negative dependence", "ebh+"): (0.0003, 0.4883, 0.8895, 0.9767),
}

figure = Figure((9, 4), layout="constrained")
distances = []
for ax, (title, correlation) in zip(figure.subplots(1, 2), CORRELATIONS.items(), strict=True):
    # The product of 100 likelihood ratios is that of their standardised mean.
    scenarios = [
        study.z_tests([10 * a] * 6 + [0, 0], correlation, effect=10 * a) for a in STRENGTHS
    ]
    table = study.simulate(scenarios, ["ebh", "ebh+"], simultaneous=False).table()
    for name, power in table.query("measure == 'power'").groupby("procedure"):
        ours, paper = power["estimate"].to_numpy(), PAPER[title, name]
        # Both studies have Monte Carlo error, and neither can see less than one rejection.
        error = np.sqrt(2) * np.maximum(power["se"].to_numpy(), 1 / 6000)
        distances += list(np.abs(ours - paper) / error)
        print(
            f"{title}, {name:4}", *(f"{x:.3f} ({y:.3f})" for x, y in zip(ours, paper, strict=True))
        )
        (line,) = ax.plot(STRENGTHS, ours, "-", label=f"{name}, here")
        ax.plot(STRENGTHS, paper, "o", color=line.get_color(), label=f"{name}, the paper")
    ax.set(title=title, xlabel="signal strength A", ylabel="power", xticks=STRENGTHS)
    ax.legend(frameon=False)

print(f"In brackets, the paper's. Largest distance: {max(distances):.1f} standard errors.")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=150)
if max(distances) > 3:
    sys.exit("that is more than Monte Carlo error")
