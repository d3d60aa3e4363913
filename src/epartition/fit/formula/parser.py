"""From a formula's text to its response and terms.

From the tightest binding to the loosest, the operators are ``^``, ``:``, ``* /`` and ``+ -``.
"""

from collections.abc import Sequence

from epartition._checks import Name
from epartition._interface import option
from epartition._tokens import spelt
from epartition.errors import InputError
from epartition.fit.formula import syntax
from epartition.fit.formula.arithmetic import read_sum, read_variable
from epartition.fit.formula.cursor import Cursor
from epartition.fit.formula.syntax import Expression, Formula, RandomEffects, Term

_INTERCEPT: list[Term] = [()]


def parse(text: str, columns: Sequence[Name]) -> Formula:
    """Read a formula about a table with these columns."""
    cursor = Cursor(text, columns)
    response = read_variable(cursor, "cbind") if _calls(cursor, "cbind") else read_sum(cursor)
    cursor.expect("~", "'~' after the response")
    random: list[RandomEffects] = []
    offsets: list[Expression] = []
    fixed = _read_terms(cursor, _INTERCEPT, (random, offsets))
    cursor.expect("end", "an operator, such as + or *")
    for expression in [response, *offsets, *syntax.variables_of(fixed)]:
        if not expression.columns:
            raise cursor.error(expression.start, f"{expression.text!r} names no column")
    for variable in syntax.variables_of(fixed):
        if variable == response:
            raise cursor.error(variable.start, "the response cannot be a term as well")

    return Formula(text, response, _by_degree(fixed), tuple(random), tuple(offsets))


def _read_terms(
    cursor: Cursor,
    terms: list[Term],
    aside: tuple[list[RandomEffects], list[Expression]] | None = None,
) -> list[Term]:
    """Add to and remove from `terms`. Random terms and offsets are allowed if they can go aside."""
    adding = not cursor.accept("-")
    while True:
        if aside and adding and _opens_random_term(cursor):
            aside[0].extend(_read_random(cursor))
        elif aside and adding and _calls(cursor, "offset"):
            aside[1].extend(read_variable(cursor, "offset").arguments)
        else:
            if cursor.next.kind == "number" and cursor.next.text in ("0", "1"):
                adding ^= cursor.expect("number", "0 or 1").text == "0"
                read = _INTERCEPT
            else:
                read = _read_product(cursor)
            terms = syntax.union([*terms, *read]) if adding else syntax.without(terms, read)
        if (operator := cursor.accept("+", "-")) is None:
            return terms
        adding = operator.kind == "+"


def _read_product(cursor: Cursor) -> list[Term]:
    terms = _read_interaction(cursor)
    while operator := cursor.accept("*", "/"):
        combine = syntax.cross if operator.kind == "*" else syntax.nest
        terms = combine(terms, _read_interaction(cursor))
    return terms


def _read_interaction(cursor: Cursor) -> list[Term]:
    terms = _read_power(cursor)
    while cursor.accept(":"):
        terms = syntax.interact(terms, _read_power(cursor))
    return terms


def _read_power(cursor: Cursor) -> list[Term]:
    start, terms = cursor.next.start, _read_operand(cursor)
    if not cursor.accept("^"):
        return terms
    degree = cursor.expect("number", "a whole number after ^")
    if not degree.text.isdigit() or float(degree.text) < 1:
        raise cursor.error(degree.start, "^ takes a whole number from 1, as in (a + b + c)^2")
    if len(terms) == 1:
        raise cursor.error(
            start, "^ crosses several terms; for a square write poly(x, 2) or I(x^2)"
        )
    return syntax.power(terms, int(min(float(degree.text), len(terms))))


def _read_operand(cursor: Cursor) -> list[Term]:
    if _opens_random_term(cursor):
        raise cursor.error(cursor.next.start, "a random term stands by itself, after a +")
    if not cursor.accept("("):
        return [(read_variable(cursor, "factor", "poly"),)]
    start = cursor.next.start
    with cursor.deeper():
        terms = _read_terms(cursor, [])
    cursor.expect(")", "')'")
    if not terms or () in terms:
        raise cursor.error(start, "these brackets must hold terms, and neither 0 nor 1")
    return terms


def _read_random(cursor: Cursor) -> list[RandomEffects]:
    start = cursor.expect("(", "'('").start
    effects = _by_degree(_read_terms(cursor, _INTERCEPT))
    correlated = not cursor.accept("||") and cursor.expect("|", "'|'")
    groupings = _read_product(cursor)
    cursor.expect(")", "')'; give each crossed factor its own term, as in (1 | a) + (1 | b)")
    if not effects:
        raise cursor.error(start, "this random term has no effect; an intercept is (1 | g)")
    for variable in syntax.variables_of(groupings):
        if variable.kind not in ("column", "factor"):
            raise cursor.error(variable.start, "after | stand columns of labels, not functions")
    blocks = [effects] if correlated else [(effect,) for effect in effects]
    return [RandomEffects(block, grouping) for grouping in groupings for block in blocks]


def _opens_random_term(cursor: Cursor) -> bool:
    """Tell whether a bracket opens here that holds a | at its own depth."""
    depth = 0
    for token in cursor.tokens():
        depth += (token.kind == "(") - (token.kind == ")")
        if depth <= 0 or (depth == 1 and token.kind in ("|", "||")):
            return depth == 1
    return False


def _calls(cursor: Cursor, function: str) -> bool:
    return cursor.next[:2] == ("name", function) and cursor.tokens()[1].kind == "("


def _by_degree(terms: list[Term]) -> tuple[Term, ...]:
    return tuple(sorted(terms, key=len))


def formula_for(
    response: Name | None,
    formula: str | None = None,
    group: Sequence[Name] = (),
    by: Sequence[Name] = (),
    slope: Name | None = None,
    log: bool = False,
) -> str:
    """Complete a formula, which may lack its response; with none, all that is named interacts.

    With neither a `response` nor one in the `formula`, the result starts with ``~``.
    """
    if formula is None:
        named = [*group, *by] if slope is None else [*group, *by, slope]
        formula = f"~ {' * '.join(map(spelt, dict.fromkeys(named)))}"
    tilde = next((token.start for token in Cursor(formula, ()).tokens() if token.kind == "~"), None)
    if tilde is None and response is None:
        return formula  # `parse` says what is wrong with it
    left, right = (
        (formula[:tilde].strip(), formula[tilde + 1 :]) if tilde is not None else ("", formula)
    )
    if left and response is not None:
        raise InputError(
            f"give either {option('response')} or a formula that names the response itself; one "
            "that starts with ~ takes any response"
        )
    if left and not log:
        return formula
    left = left if response is None else spelt(response)
    if log and left.startswith(("log(", "log2(", "log10(", "log1p(", "cbind(")):
        raise InputError(f"the response is {left} already; leave out {option('log', True)}")
    return f"{f'log({left})' if log and left else left} ~ {right.strip()}".lstrip()
