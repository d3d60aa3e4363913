from epartition.evidence.ranks.tests import rank_tests as rank_tests  # FORWARD  # noqa: D100
