"""Rank tests of pairs: Mann–Whitney tests, and signed-rank tests within blocks.

Each hypothesis says that two groups are interchangeable. That is transitive, so the logic of
equalities applies. "Neither group tends to be larger" is not transitive, and is not tested.
"""
