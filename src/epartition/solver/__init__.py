"""Which null sets are possible.

`space` is what the later stages see. `equalities` solves graphs of equalities.
"""
