"""The part of a formula in which + and * are arithmetic: the response, and inside functions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epartition._checks import Name, listing
from epartition._numeric import Floats
from epartition._tokens import Token
from epartition.fit.formula.cursor import Cursor
from epartition.fit.formula.syntax import Expression

MOST_DEGREE = 10

Moments = dict[Expression, tuple[float, float]]
"""The mean and the standard deviation behind each call of `scale`."""

TRANSFORMS = {
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sqrt": np.sqrt,
    "log1p": np.log1p,
    "asin": np.arcsin,
}
"""The functions from whose scale there is a way back."""

_ANYWHERE = (*TRANSFORMS, "scale", "I")

_OPERATIONS: dict[str, Callable[..., Any]] = TRANSFORMS | {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "I": np.positive,
}
_USES = {name: f"{name}(x)" for name in _ANYWHERE} | {
    "factor": "y ~ factor(dose)",
    "poly": f"y ~ poly(x, 2), with a degree from 1 to {MOST_DEGREE}",
    "offset": "y ~ group + offset(log(area))",
    "cbind": "cbind(dead, total - dead) ~ dose",
}
_SYNONYMS = {"as.factor": "factor"}
_INSTEAD = {
    "C": "write factor(x)",
    "arcsin": "write asin(x)",
    "Q": "put the name in backticks",
    "np.log": "write log(x)",
    "ln": "write log(x)",
    "Error": "write a random term, such as (1 | block/plot)",
}


def read_sum(cursor: Cursor) -> Expression:
    """Read an arithmetic expression."""
    return _read_chain(cursor, ("+", "-"), _read_product)


def read_variable(cursor: Cursor, *also: str) -> Expression:
    """Read a column, or a call of a transform or of one of the functions `also` allowed here."""
    token = cursor.accept("name", "quoted")
    if token is None:
        raise cursor.unexpected("a column")
    if token.kind == "quoted" or cursor.next.kind != "(":
        return cursor.column(token)
    if (function := _SYNONYMS.get(token.text, token.text)) not in _USES:
        raise _unknown_function(cursor, token)
    cursor.accept("(")
    with cursor.deeper():
        arguments = [read_sum(cursor)]
        while cursor.accept(","):
            arguments.append(read_sum(cursor))
    cursor.expect(")", "')'")
    call = cursor.built(function, token.start, *arguments)
    if call.kind not in (*_ANYWHERE, *also) or not _takes(call.kind, arguments):
        raise cursor.error(token.start, f"{call.kind} is used as in {_USES[call.kind]}")
    return call


def evaluate(expression: Expression, columns: Mapping[Name, Any], moments: Moments) -> Floats:
    """Return an arithmetic expression's values; they are not finite where it is undefined.

    What `scale` finds on its first use is kept in `moments`, and serves for all other rows.
    """
    if expression.kind in ("column", "number"):
        value = columns[expression.value] if expression.kind == "column" else expression.value
        return np.asarray(value, dtype=np.float64)
    arguments = [evaluate(argument, columns, moments) for argument in expression.arguments]
    with np.errstate(all="ignore"):
        if expression.kind == "scale":
            if expression not in moments:
                values = arguments[0]
                sd = np.std(values, ddof=1) if values.size > 1 and np.ptp(values) else np.nan
                moments[expression] = float(np.mean(values)), float(sd)
            return (arguments[0] - moments[expression][0]) / moments[expression][1]
        return np.asarray(_OPERATIONS[expression.kind](*arguments))


def _takes(function: str, arguments: list[Expression]) -> bool:
    first, *others = arguments
    if len(others) != (function in ("poly", "cbind")):
        return False
    if function == "poly":
        return others[0].kind == "number" and others[0].value in range(1, MOST_DEGREE + 1)
    return function != "factor" or first.kind == "column"


def _unknown_function(cursor: Cursor, token: Token) -> Exception:
    remedy = _INSTEAD.get(token.text) or (
        f"choose from {listing(_USES)}, or put a column's whole name in backticks"
    )
    return cursor.error(token.start, f"{token.text!r} is not a function of formulas; {remedy}")


def _read_chain(
    cursor: Cursor, operators: tuple[str, ...], read: Callable[[Cursor], Expression]
) -> Expression:
    start, left = cursor.next.start, read(cursor)
    while operator := cursor.accept(*operators):
        left = cursor.built(operator.kind, start, left, read(cursor))
    return left


def _read_product(cursor: Cursor) -> Expression:
    return _read_chain(cursor, ("*", "/"), _read_power)


def _read_power(cursor: Cursor) -> Expression:
    start = cursor.next.start
    with cursor.deeper():
        if cursor.accept("-"):
            return cursor.built("negative", start, _read_power(cursor))
        base = _read_operand(cursor)
        return cursor.built("^", start, base, _read_power(cursor)) if cursor.accept("^") else base


def _read_operand(cursor: Cursor) -> Expression:
    if token := cursor.accept("number"):
        return Expression("number", float(token.text), (), token.text, token.start)
    if cursor.accept("("):
        inner = read_sum(cursor)
        cursor.expect(")", "')'")
        return inner
    return read_variable(cursor)
