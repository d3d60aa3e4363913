from epartition.evidence.ranks.tests import signed_rank_tests as signed_rank_tests  # FORWARD  # noqa: D100
