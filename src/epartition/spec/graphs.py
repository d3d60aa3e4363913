"""Declarations from lists of names, pairs of groups and networkx graphs."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from epartition._checks import Name, check_distinct, listing, unknown_name
from epartition._numeric import Indices
from epartition.errors import InputError
from epartition.spec.declarations import Equalities

MOST_GROUPS = 1_000
"""In a family of all pairs, which then has half a million hypotheses."""


def read_names(kind: str, names: Any, least: int = 1, most: int | None = None) -> tuple[Name, ...]:
    """Return distinct, hashable labels in their given order, as plain Python values.

    Reading stops at the first label past `most`, for the caller to refuse.
    """
    if isinstance(names, bytes | set | frozenset) or not np.iterable(names):
        raise InputError(
            f"give each {kind} in an ordered collection, such as ['a', 'b', 'c'] or range(3); "
            f"got a value of type {type(names).__name__}"
        )
    given = names if most is None else islice(names, most + 1)
    labels = tuple(name.item() if isinstance(name, np.generic) else name for name in given)
    try:
        check_distinct(kind, labels)
    except TypeError as error:
        raise InputError(f"each {kind} must be hashable, such as a string; got {error}") from None
    if len(labels) < least:
        needed = f"one {kind} is" if least == 1 else f"{least} {kind}s are"
        raise InputError(f"at least {needed} needed; got {listing(labels) or 'none'}")
    return labels


def all_pairs(groups: Iterable[Name]) -> Equalities:
    """Declare an equality for every pair of groups."""
    labels = read_names("group", groups, least=2, most=MOST_GROUPS)
    if len(labels) > MOST_GROUPS:
        raise InputError(
            f"all pairs can be formed of at most {MOST_GROUPS:,} groups, and there are more. "
            "Compare with a control, or choose the pairs"
        )
    return named_edges(labels, np.column_stack(np.triu_indices(len(labels), 1)))


def to_control(groups: Iterable[Name], control: Name) -> Equalities:
    """Declare an equality between each other group and the control."""
    labels = read_names("group", groups, least=2)
    if not isinstance(control, Hashable) or control not in labels:
        raise unknown_name("control group", control, labels)
    hub = labels.index(control)
    return named_edges(
        labels, np.array([(other, hub) for other in range(len(labels)) if other != hub])
    )


def from_graph(graph: Any) -> Equalities:
    """Declare an equality for each edge of an undirected graph."""
    import networkx as nx

    if not isinstance(graph, nx.Graph) or graph.is_directed():
        raise InputError(
            f"from_graph needs an undirected networkx Graph; got a {type(graph).__name__}. "
            "Use networkx.Graph(edges), or from_implications for a hierarchy"
        )
    return named_edges(
        *_number_pairs(list(graph.edges()), read_names("group", graph.nodes, least=2))
    )


def from_pairs(names: Iterable[Name], pairs: Iterable[Sequence[Name]]) -> Equalities:
    """Declare an equality for each pair, under the name that comes with it."""
    labels, listed = read_names("hypothesis", names), list(pairs)
    if len(labels) != len(listed):
        raise InputError(f"each pair needs one name; got {len(labels)} for {len(listed)} pairs")
    groups = tuple(dict.fromkeys(group for pair in listed for group in pair))
    return Equalities(labels, *_number_pairs(listed, groups))


def _number_pairs(
    pairs: Sequence[Sequence[Name]], groups: tuple[Name, ...]
) -> tuple[tuple[Name, ...], Indices]:
    if not pairs:
        raise InputError("at least one pair of groups is needed; got none")
    seen = set()
    for pair in pairs:
        ends = frozenset(pair)
        if len(ends) != 2 or len(pair) != 2:
            raise InputError(f"a pair must be two different groups; got ({listing(pair)})")
        if ends in seen:
            raise InputError(f"each pair must appear once; repeated: ({listing(pair)})")
        seen.add(ends)
    position = {group: place for place, group in enumerate(groups)}
    return groups, np.array([(position[u], position[v]) for u, v in pairs])


def named_edges(groups: tuple[Name, ...], edges: Indices) -> Equalities:
    """Name each pair "a vs b", quoting the labels only if names would otherwise be ambiguous."""
    for spell in (str, repr):
        texts = [spell(group) for group in groups]
        names = tuple(f"{texts[u]} vs {texts[v]}" for u, v in edges.tolist())
        if len(set(texts)) == len(texts) and len(set(names)) == len(names):
            return Equalities(names, groups, edges)
    raise InputError(f"the groups {listing(groups)} give two pairs the same name; rename them")
