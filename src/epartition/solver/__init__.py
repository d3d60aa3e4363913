"""Which null sets are possible.

`space` is what the later stages see, and `combine` answers questions about a whole space.
A `system` of `formulas` is cut into independent `groups`, and each group goes to
the simplest exact method that covers it:

==============  ==========================================================
`equalities`    ``a == b`` along the edges of a graph, with `partitions`
`implications`  a hierarchy of named hypotheses
`tables`        one parameter or contrast, and a little logic
`rank`          any linear equalities
`smt`           everything else, by z3
==============  ==========================================================

The last two answer one question at a time (`decider`); `searched` and `all_patterns` build
whole parts from those answers. `consequences` finds what hypotheses say about one another.
`work` counts what each question takes.
"""
