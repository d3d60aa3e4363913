"""The classical step-up procedures, for comparison.

Each takes a sequence, mapping or Series and returns a mask of the rejections in the same order. A
missing value counts as no evidence, with a warning.
"""

import numpy as np

from epartition._checks import check_alpha
from epartition._notes import Notes, warn
from epartition._numeric import Floats, Mask, at_most, harmonic
from epartition.evidence.values import Values, read_values
from epartition.suites.paper import su_threshold


def bh(p: Values, alpha: float = 0.05) -> Mask:
    """Mark what Benjamini and Hochberg's procedure rejects. Its proof needs PRDS.

    Returns
    -------
    ndarray of bool
        The rejections, in the order of the input.

    Examples
    --------
    >>> import epartition as ep
    >>> ep.bh([0.01, 0.5, 0.03]).tolist()
    [True, False, True]
    """
    return _step_up(_read("p", p), check_alpha(alpha))


def by(p: Values, alpha: float = 0.05) -> Mask:
    """Mark what Benjamini and Yekutieli's procedure rejects. It allows any dependence.

    Returns
    -------
    ndarray of bool
        The rejections, in the order of the input.

    See Also
    --------
    by_plus : It admits these rejections, and often more.
    """
    values = _read("p", p)
    return _step_up(values, check_alpha(alpha) / harmonic(max(len(values), 1)))


def su(p: Values, alpha: float = 0.05) -> Mask:
    """Mark what Su's procedure rejects. Its proof needs PRDN.

    Returns
    -------
    ndarray of bool
        The rejections, in the order of the input.

    See Also
    --------
    su_plus : It admits these rejections, and often more.
    """
    return _step_up(_read("p", p), su_threshold(check_alpha(alpha)))


def ebh(e: Values, alpha: float = 0.05) -> Mask:
    """Mark what Wang and Ramdas's eBH rejects. It allows any dependence.

    Returns
    -------
    ndarray of bool
        The rejections, in the order of the input.

    See Also
    --------
    ebh_plus : It admits these rejections, and often more.
    """
    with np.errstate(divide="ignore", over="ignore"):
        return _step_up(1 / np.abs(_read("e", e)), check_alpha(alpha))


def _read(kind: str, given: Values) -> Floats:
    values = read_values(kind, given, notes := Notes())
    for note in notes.printed:
        warn(note)
    return values


def _step_up(p: Floats, threshold: float) -> Mask:
    ascending = np.sort(p)
    passed = ascending[at_most(ascending, threshold * np.arange(1, len(p) + 1) / max(len(p), 1))]
    return np.asarray(p <= passed.max(initial=-1.0))
