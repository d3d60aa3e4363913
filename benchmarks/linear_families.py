"""Families of random five-term linear inequalities or equalities, which are slow to decide."""

import time

import numpy as np
from scipy.special import ndtr

import epartition as ep

import workloads
from timing import row, table


def main():
    table("family", "parameters", "rejected", "with no restrictions", "`upper_bound`", "seconds")
    for count, parameters, sign in [(30, 15, "<="), (300, 150, "<="), (300, 150, "==")]:
        rng = np.random.default_rng(0)
        p = ndtr(-rng.standard_normal(count) - 3.5 * (rng.random(count) < 0.5))
        start = time.process_time()
        result = ep.by_plus(p, ep.Family(workloads.linear_hypotheses(count, parameters, sign)))
        str(result)
        seconds = f"{time.process_time() - start:.1f}"
        name = f"{count} {'equalities' if sign == '==' else 'inequalities'}"
        found = len(result.rejected), len(ep.by_plus(p).rejected), result.upper_bound
        row(name, parameters, *found, seconds)


if __name__ == "__main__":
    main()
