"""Estimates, samples or values become `Evidence`.

There is one file for each kind of test, and `tests` lists those that `pairwise` offers.
"""
