"""ANOVA follow-ups: from measurements to the pairs of groups that differ.

============  ==========================================================
entry         the three public functions, which only join the steps below
observations  a table becomes clean arrays, by way of `columns` and `labels`
matrix        a square matrix of p-values becomes one p-value for each pair
pairs         which pairs are compared, and their family
one_way       group summaries, and the model with one mean for each group
adjusted      the model with blocks and covariates
t_tests       pooled and Welch tests of the pairs; `ranks` has Mann–Whitney's
evidence      what every test hands on
conclude      the choice of the suite, and the call to the engine
result        the result, with `report`, `letters` and `pictures` for its display
============  ==========================================================
"""

from epartition.anova.entry import pairwise, pairwise_from_pvalues, pairwise_from_summary
from epartition.anova.result import PairwiseResult

__all__ = ["PairwiseResult", "pairwise", "pairwise_from_pvalues", "pairwise_from_summary"]
