"""Families of random five-term linear inequalities or equalities, where exact arithmetic is slow."""

import random
import time

import numpy as np
from scipy.special import ndtr

import epartition as ep

from timing import row, table


def hypotheses(count, parameters, sign):
    """Return comparisons of five parameters each, with coefficients of two digits."""
    rng = random.Random(0)
    sums = (
        " + ".join(f"{rng.randint(1, 99)}*x{p}" for p in rng.sample(range(parameters), 5))
        for _ in range(count)
    )
    return {f"h{i}": f"{terms} {sign} {rng.randint(-9, 9)}" for i, terms in enumerate(sums)}


def main():
    table("family", "parameters", "rejected", "with no restrictions", "`upper_bound`", "seconds")
    for count, parameters, sign in [(30, 15, "<="), (300, 150, "<="), (300, 150, "==")]:
        rng = np.random.default_rng(0)
        p = ndtr(-rng.standard_normal(count) - 3.5 * (rng.random(count) < 0.5))
        start = time.process_time()
        result = ep.by_plus(p, ep.Family(hypotheses(count, parameters, sign)))
        str(result)
        seconds = f"{time.process_time() - start:.1f}"
        name = f"{count} {'equalities' if sign == '==' else 'inequalities'}"
        found = len(result.rejected), len(ep.by_plus(p).rejected), result.upper_bound
        row(name, parameters, *found, seconds)


if __name__ == "__main__":
    main()
