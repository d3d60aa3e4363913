"""Which sets are admissible.

A *search* settles one claim, "this set is admissible", with a proof or a witness. `select` picks
the search from the shapes of the suite and the family. The `questions`, and `largest`, are written
once, on top of any search; `ranking` gives them the order of the hypotheses, and the gates.
"""
