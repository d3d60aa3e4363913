"""Rank tests of pairs: Mann–Whitney tests, and signed-rank tests within blocks.

A two-sided null says that two groups are interchangeable. That is transitive, so the logic of
equalities applies. One-sided nulls use no logic.
"""
