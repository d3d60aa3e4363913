"""A custom suite that uses the false hypotheses too. The two estimates are made up.

H1 says θ1 ≤ 0 and H2 says θ2 ≤ 0. The null set {H1} then says θ1 ≤ 0 *and θ2 > 0*, so an estimate
of θ2 below 0 is evidence against it, as an estimate of θ1 above 0 is. A larger e_S adds a
rejection only where that null set was the weakest link; here {H1, H2} is.
"""

import math

import epartition as ep

FAMILY = ep.Family({"H1": "theta1 <= 0", "H2": "theta2 <= 0"})
EFFECT = 2.0  # in standard errors, fixed before seeing the data


def against_at_most_zero(z):
    """A likelihood ratio whose mean is at most 1 for z ~ N(θ, 1) with θ ≤ 0."""
    return math.exp(EFFECT * z - EFFECT**2 / 2)


def suite(z, share):
    """Spend `share` of each bet on the false hypotheses. The estimates must be independent."""

    def evalue(true):
        e = sum(against_at_most_zero(z[name]) for name in true) / len(true)
        for name in z.keys() - true:
            e *= 1 - share + share * against_at_most_zero(-z[name])
        return e

    return ep.Suite(evalue, score=z, alpha_free=True)


if __name__ == "__main__":
    z = {"H1": 3.0, "H2": -2.0}
    for share in (0.0, 0.5):
        custom = suite(z, share)
        print(
            f"share {share}: e for {{H1}} is {custom.evalue({'H1'}):.0f};",
            f"rejected at 0.05: {ep.partition(custom, FAMILY).rejected}",
        )
