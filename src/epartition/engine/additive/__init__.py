"""Branch and bound for additive suites on restricted families.

At a fixed size the slack of a null set is a sum of costs, one for each member. `cheapest` minimises
that sum exactly over the free hypotheses and the small parts, `duals` bounds it over the large
parts for a whole `stretch` of sizes, `rounding` looks there for witnesses, and `tree` branches.
"""
