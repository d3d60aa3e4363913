"""Numbers rounded for print. JSON and CSV are never rounded."""

import decimal
import math

import numpy as np

from epartition._numeric import Floats

_MOST_DECIMALS = 8
_LARGEST_FIXED = 1e15


def significant(values: Floats, digits: int = 3) -> list[str]:
    """Round each value on its own. NaN is left blank."""
    return ["" if math.isnan(value) else _short(value, digits) for value in values.tolist()]


def p_values(values: Floats) -> list[str]:
    """Round p-values, without claiming that one which underflowed is 0."""
    return ["<1e-300" if text == "0" else text for text in significant(values)]


def rounded_up(value: float) -> str:
    """Round to three digits, so that an upper bound stays one."""
    return _short(
        float(decimal.Context(3, decimal.ROUND_CEILING).create_decimal(f"{value:.12g}")), 3
    )


def df(values: Floats) -> list[str]:
    """Give degrees of freedom a decimal if they need one. NaN is left blank."""
    return [text.removesuffix(".0") for text in fixed(values, 1)]


def aligned(values: Floats, precision: Floats) -> list[str]:
    """Give all values the decimals that show three digits of the least `precision`."""
    usable = np.abs(precision[np.isfinite(precision) & (precision != 0)])
    decimals = max(0, 2 - math.floor(math.log10(usable.min()))) if len(usable) else 0
    if not len(usable) or decimals > _MOST_DECIMALS or np.any(np.abs(values) >= _LARGEST_FIXED):
        return significant(values, 6)
    return fixed(values, decimals)


def fixed(values: Floats, decimals: int) -> list[str]:
    """Give all values this many decimals. NaN is left blank."""
    return ["" if math.isnan(value) else f"{value:z.{decimals}f}" for value in values.tolist()]


def _short(value: float, digits: int) -> str:
    text = f"{value:z.{digits}g}"
    return f"{value:.0f}" if "e+" in text and abs(value) < 1e6 else text
