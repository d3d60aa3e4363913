"""Assumptions of a family that the estimates plainly contradict."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.special import stdtr

from epartition._notes import Notes
from epartition.estimates.means import Means, estimable
from epartition.solver.formulas import Comparison, conjuncts
from epartition.spec.declarations import Model
from epartition.spec.family import Family, declaration

_CLEAR_P = 0.001  # over all the comparisons that are assumed
_MOST_CHECKED = 2_000


def point_out_contradictions(family: Family, means: Means, notes: Notes) -> None:
    """Warn of the assumed comparison of the means that their estimates speak against most."""
    found = list(_assumed_comparisons(family, means))[:_MOST_CHECKED]
    if not found:
        return
    texts, signs, cuts, rows = zip(*found, strict=True)
    fit, weights = means.fit, np.array(rows)
    excess = weights @ means.offsets + fit.origin * weights.sum(axis=1) - cuts
    excess = np.select(
        [np.isin(signs, ["<", "<="]), np.isin(signs, "==")], [excess, abs(excess)], -excess
    )
    se = fit.scale * np.sqrt(np.abs(np.einsum("ij,ij->i", weights @ means.covariance, weights)))
    t = excess / np.where((se > 0) & estimable(fit, means.functions, weights), se, np.inf)
    p = stdtr(fit.df(weights, means.functions), -t)
    if p[worst := int(p.argmin())] < _CLEAR_P / len(p):
        notes.warn(
            f"The estimates contradict the assumption {texts[worst]!r}, by {t[worst]:.3g} standard "
            "errors. The guarantee rests on it: check that it is written the right way round."
        )


def _assumed_comparisons(
    family: Family, means: Means
) -> Iterator[tuple[str, str, float, list[float]]]:
    """Yield the text, sign, bound and weights of each assumed comparison of the means alone."""
    model = declaration(family)
    if not isinstance(model, Model):
        return
    place = {str(name): i for i, name in enumerate(means.groups)}
    for text, rule in zip(model.texts[len(family) :], model.system.rules, strict=True):
        for part in conjuncts(rule):
            if not isinstance(part, Comparison) or part.sign == "!=":
                continue
            terms = {str(model.parameters[p]): value for p, value in part.direction}
            largest = max(abs(Fraction(x)) for x in (part.cut, *terms.values()))
            if terms.keys() <= place.keys() and largest < 10**100:
                yield text, part.sign, float(part.cut), [float(terms.get(n, 0)) for n in place]
