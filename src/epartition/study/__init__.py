"""Planning a study; and simulation and validity checks, for methods research.

`sample_size` finds the size of the groups that gives a wanted power.
`simulate` compares procedures on the same draws from some `scenarios`, and `audit` looks for
faults in a custom suite. Both spread their `replicates` over any executor, with the same answer.
"""

from epartition.study.bench import Study, simulate
from epartition.study.planning import Plan, sample_size
from epartition.study.replicates import Failure
from epartition.study.scenarios import Draw, Scenario, one_way, z_tests
from epartition.study.validity import Audit, audit

__all__ = [
    "Audit",
    "Draw",
    "Failure",
    "Plan",
    "Scenario",
    "Study",
    "audit",
    "one_way",
    "sample_size",
    "simulate",
    "z_tests",
]
