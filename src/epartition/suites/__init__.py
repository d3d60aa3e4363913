"""Evidence to e_S: each suite is built on one of the shapes in `shapes`."""

import sys

from epartition.suites import paper

# Results that 0.2.0 pickled name these modules.
sys.modules.update({f"{__name__}.{name}": paper for name in ("by", "ebh", "su")})
