"""Declarations from written hypotheses, assumptions and relations, and from hierarchies.

An expression that is well formed, but may not say what was meant, draws a warning.
"""

import difflib
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from epartition._checks import Name, listing
from epartition._interface import either
from epartition._tokens import excerpt
from epartition.errors import EpartitionWarning, InputError
from epartition.solver.formulas import AnyOf, Formula, Truth, comparisons
from epartition.solver.groups import ZERO, as_graph
from epartition.solver.system import System
from epartition.spec.declarations import Declaration, Equalities, Model, Unrestricted
from epartition.spec.graphs import read_names
from epartition.spec.parser import parse_formula, parse_relation
from epartition.spec.tokens import Source
from epartition.spec.wording import joined

MOST_HYPOTHESES = 100_000
MOST_RULES = 200_000
MOST_TEXT = 10_000_000
"""Characters, over all the expressions of a family."""

_MOST_SPELLINGS = 100_000  # pairs of names compared in the search for typing mistakes

_QUOTED = re.compile(r"`[^`]*`")
_HYPHENATED = re.compile(r"(?<![\w.])([^\W\d]\w*+)-(\w++)(?!\.|\s*[*/(])")


def declare(hypotheses: Any, assume: Any, relations: Any) -> Declaration:
    """Read a family, and return it in the simplest form that holds it."""
    names, texts = _read_hypotheses(hypotheses)
    assumed, related = _read_rules("assume", assume), _read_rules("relations", relations)
    _check_size(len(names), len(assumed) + len(related), [*texts, *assumed, *related])
    parameters: dict[str, int] = {}
    hints: dict[str, str] = {}

    def parse(owner: str, text: str) -> Formula:
        formula = parse_formula(source := Source(owner, text), parameters)
        if source.bare_number:
            hints[text] = _hint_at_backticks(source)
        return formula

    formulas = [
        parse(f"hypothesis {name!r}", text) if text else Truth(i)
        for i, (name, text) in enumerate(zip(names, texts, strict=True))
    ]
    tested = len(parameters)
    rules = [parse(f"assumption {number}", text) for number, text in enumerate(assumed, start=1)]
    _warn_of_hyphens([*texts, *assumed])
    _warn_of_typing_mistakes(list(parameters), tested, rules)
    rules += _parse_relations(related, names)
    if not (rules or hints) and (simple := _simple_form(names, formulas, tuple(parameters))):
        return simple
    system = System(tuple(formulas), tuple(rules))
    model = Model(names, tuple(parameters), system, (*texts, *assumed, *related), len(assumed))
    if rules and (conflict := system.conflict()) is not None:
        hinted = [hints[text] for text in model.rules_among(conflict)[0] if text in hints]
        raise InputError(". The ".join([_contradiction(model, conflict), *hinted[:1]]))
    if hints:
        _warn_of_bare_numbers(list(hints.values()))
    return model


def _read_hypotheses(hypotheses: Any) -> tuple[tuple[Name, ...], list[str]]:
    """Return the names and the expressions, which are empty for hypotheses with no formula."""
    if not hasattr(hypotheses, "items"):
        listed = [hypotheses] if isinstance(hypotheses, str) else hypotheses
        names = read_names("hypothesis", listed, most=MOST_HYPOTHESES)
        if written := [n for n in names if isinstance(n, str) and re.search("[<>=]", n)]:
            raise InputError(
                f"a list gives names alone, but {listing(written[:1])} looks like a formula; "
                "give a mapping from names to formulas, such as {'H1': 'a == b'}"
            )
        return names, [""] * len(names)
    names = read_names("hypothesis", list(hypotheses.keys()))
    for name, text in hypotheses.items():
        if not (text is None or isinstance(text, str)):
            raise InputError(
                f"hypothesis {name!r} must be text, such as 'a == b', or empty if it has no "
                f"formula; got a value of type {type(text).__name__}"
            )
    return names, [text if text and text.strip() else "" for _, text in hypotheses.items()]


def _read_rules(keyword: str, rules: Any) -> list[str]:
    if rules is None:
        return []
    several = np.iterable(rules) and not isinstance(rules, str | bytes | Mapping)
    texts = list(islice(rules, MOST_RULES + 1)) if several else [rules]
    for text in texts:
        if not isinstance(text, str):
            raise InputError(
                f"{keyword} must be a list of expressions, each as text; "
                f"got a value of type {type(text).__name__}"
            )
    return texts


def _check_size(hypotheses: int, rules: int, texts: Iterable[str] = ()) -> None:
    for count, limit, what in [
        (hypotheses, MOST_HYPOTHESES, "hypotheses"),
        (rules, MOST_RULES, "assumptions and relations"),
        (sum(map(len, texts)), MOST_TEXT, "characters in its expressions"),
    ]:
        if count > limit:
            raise InputError(
                f"a model may have at most {limit:,} {what}, and this has more. Declare less, or "
                + either("use Family.all_pairs or Family.free, which hold more", "give no model")
            )


def _parse_relations(texts: list[str], names: Sequence[Name]) -> list[Formula]:
    if not texts:
        return []
    positions = {str(name): i for i, name in enumerate(names)}
    if len(positions) < len(names):
        alike = [name for i, name in enumerate(names) if positions[str(name)] != i]
        raise InputError(
            f"relations refer to hypotheses by their text, and {listing(alike)} reads the same as "
            "another name; rename it"
        )
    sources = (Source(f"relation {number}", text) for number, text in enumerate(texts, start=1))
    return [parse_relation(source, positions) for source in sources]


def _simple_form(
    names: tuple[Name, ...], formulas: list[Formula], parameters: tuple[str, ...]
) -> Declaration | None:
    """Recognise a family that `Family.free` or `Family.from_graph` could have made."""
    if all(isinstance(formula, Truth) for formula in formulas):
        return Unrestricted(names)
    edges = as_graph(formulas)
    scales = [comparison.scale for comparison in comparisons(formulas)]
    if edges is None or ZERO in edges or not set(scales) <= {1, -1}:
        return None
    reversed_ = np.array([[scale < 0] for scale in scales])
    return Equalities(names, parameters, np.where(reversed_, edges[:, ::-1], edges))


def _contradiction(model: Model, items: list[int]) -> str:
    assumptions, relations = model.rules_among(items)
    kinds = [
        kind for kind, texts in [("assumption", assumptions), ("relation", relations)] if texts
    ]
    quoted = joined([repr(text) for text in (*assumptions, *relations)])
    if len(items) == 1:
        return f"the {kinds[0]} {quoted} is contradictory: it can never hold; correct it"
    return f"these {'s and '.join(kinds)}s contradict each other: {quoted}; correct or remove one"


def from_implications(dag: Any) -> Model:
    """Declare a hypothesis for each node, and an implication for each edge."""
    import networkx as nx

    if not isinstance(dag, nx.DiGraph):
        raise InputError(
            f"from_implications needs a networkx DiGraph; got a {type(dag).__name__}. "
            "Use networkx.DiGraph(edges), where an edge (u, v) says that if u is true, so is v"
        )
    _check_size(len(dag), dag.number_of_edges())
    names = read_names("hypothesis", dag.nodes)
    if not nx.is_directed_acyclic_graph(dag):
        cycle = [edge[0] for edge in nx.find_cycle(dag)]
        raise InputError(
            f"a hierarchy must have no cycle; found {joined([*cycle, cycle[0]], ' -> ')}. "
            "Remove an edge; hypotheses that really are equivalent can be declared with relations"
        )
    position = {node: i for i, node in enumerate(dag.nodes)}
    rules = tuple(AnyOf((Truth(position[u], False), Truth(position[v]))) for u, v in dag.edges())
    texts = [""] * len(names) + [f"implies({u}, {v})" for u, v in dag.edges()]
    return Model(names, (), System(tuple(map(Truth, range(len(names)))), rules), tuple(texts), 0)


def _warn_of_hyphens(texts: Iterable[str]) -> None:
    """Point out a subtraction that looks like one name, such as IL-6 or wild-type.

    IL-6 and IL-8 would share the parameter IL, and so restrict each other. It cannot be an
    error: ``high-low`` is a fair difference.
    """
    found = {
        match[0]: None
        for text in texts
        for match in _HYPHENATED.finditer(_QUOTED.sub(" ", text))
        if match[2].isdecimal() or any(len(side) > 2 and side.isalpha() for side in match.groups())
    }
    if found:
        _warn(
            f"the hyphen in {listing(found)} is read as a minus sign; put a name that has a hyphen "
            f"in backticks, as in `{next(iter(found))}`, or spaces around a minus sign"
        )


def _warn_of_typing_mistakes(parameters: list[str], tested: int, assumed: list[Formula]) -> None:
    """Point out a parameter that one assumption alone mentions, if it resembles a tested one.

    It cannot be an error: ``a <= middle <= b`` is a fair assumption about a and b.
    """
    mentions = Counter(
        p for rule in assumed for p in {p for c in comparisons([rule]) for p, _ in c.direction}
    )
    lonely = [parameters[p] for p, count in mentions.items() if p >= tested and count == 1]
    known = {name.casefold(): name for name in parameters[:tested]}
    for name in lonely[: _MOST_SPELLINGS // (tested + 1)]:
        for match in difflib.get_close_matches(name.casefold(), known, n=1, cutoff=0.8):
            if re.sub(r"\d", "", name) != re.sub(r"\d", "", known[match]):  # not dose3 by dose2
                _warn(
                    f"the parameter {name!r} is in one assumption and in no hypothesis; "
                    f"did you mean {known[match]!r}?"
                )


def _hint_at_backticks(source: Source) -> str:
    """Point out that a comparison has no parameter, as when doses are written ``30 < 0``."""
    return (
        f"expression {excerpt(source.text, 0)} compares plain numbers; if a number is the name of "
        f"a group, such as a dose, put it in backticks, as in `{source.bare_number}`"
    )


def _warn_of_bare_numbers(hints: list[str]) -> None:
    """Give the first of those hints. It cannot be an error: ``0 < 1`` is a fair statement."""
    _warn(f"the {hints[0]}" + (f" ({len(hints) - 1:,} more are like it)" if hints[1:] else ""))


def _warn(message: str) -> None:
    warnings.warn(message, EpartitionWarning, stacklevel=5)  # at the call of Family
