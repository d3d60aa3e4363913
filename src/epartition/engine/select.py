"""Choose the algorithm from the shape of the suite and of the family."""

import functools

from epartition.engine.additive.forest_search import ForestSearch, is_forest
from epartition.engine.additive.tree import AdditiveSearch
from epartition.engine.bounds import AveragedSearch, FloorSearch, SimesSearch
from epartition.engine.enumeration import (
    MOST_ENTRIES,
    MOST_LISTING_WORK,
    Enumeration,
    list_null_sets,
)
from epartition.engine.ranking import Ranking
from epartition.engine.search import Search
from epartition.engine.shortcuts import AdditiveShortcut, MeanShortcut, SimesShortcut
from epartition.engine.thresholds import ThresholdSearch, ThresholdShortcut
from epartition.errors import InputError
from epartition.solver.space import Space
from epartition.suites.shapes import (
    Additive,
    Averaged,
    BaseSuite,
    Bounded,
    Mean,
    Simes,
    Summed,
    Symmetric,
    Thresholded,
)

MOST_RESTRICTED = 20_000
"""The largest family that may have restrictions; all pairs of 200 groups just fit."""

# Null sets, or patterns of one part, beyond which bounds are quicker than a list of them all.
_WORTH_LISTING = 120_000  # all pairs of 10 groups
_WORTH_LISTING_FOR_SUMS = 50_000  # all pairs of 9 groups, or the signs of 8
_WORTH_LISTING_OF_GRAPH = 5_100  # for each of several, whose cycles give tight bounds
_WORTH_LISTING_IF_COSTLY = 1 << 12
_WIDEST_KNAPSACK = 200_000  # parts times hypotheses; beyond it small trees are quicker as a forest


def select(suite: BaseSuite, space: Space, ranking: Ranking, budget: int) -> Search:
    """Return the quickest search that can prove things within `budget`."""
    search = _quickest(suite, space, ranking.ungated, budget)
    search.gates = ranking.gates
    return search


def _quickest(suite: BaseSuite, space: Space, ranking: Ranking, budget: int) -> Search:
    if not space.parts:
        if isinstance(suite, Mean):
            return MeanShortcut(suite, space, ranking)
        if isinstance(suite, Symmetric):
            return AdditiveShortcut(suite, space, ranking)
        if isinstance(suite, Thresholded):
            return ThresholdShortcut(suite, space, ranking)
        if isinstance(suite, Simes):
            return SimesShortcut(suite, space, ranking)
    if space.parts:
        check_size(space.size)

    work = (
        budget
        if isinstance(suite, Bounded) and not suite.has_floor
        else min(budget, MOST_LISTING_WORK)
    )
    most = min(_worth_listing(suite), budget / suite.effort, MOST_ENTRIES / space.size)
    sets = list_null_sets(space, most, work)
    if sets is not None:
        return Enumeration(suite, space, sets)
    if isinstance(suite, Additive):
        return _additive_search(suite, space, budget)
    if isinstance(suite, Thresholded):
        additive = functools.partial(_additive_search, space=space, budget=budget)
        return ThresholdSearch(suite, space, ranking, additive)
    if isinstance(suite, Simes):
        return SimesSearch(suite, space)
    if isinstance(suite, Averaged):
        return AveragedSearch(suite, space)
    if isinstance(suite, Bounded):
        return FloorSearch(suite, space)
    raise TypeError(f"{type(suite).__name__} has none of the shapes that the engine can search")


def _additive_search(suite: Additive, space: Space, budget: int) -> AdditiveSearch:
    forest = is_forest(space)
    if forest and len(space.parts) * space.size > _WIDEST_KNAPSACK:
        return ForestSearch(suite, space)
    share = min(budget / max(len(space.parts), 1), _WORTH_LISTING)
    for_graph = min(share, _WORTH_LISTING_OF_GRAPH)
    tables = [part.table(for_graph if part.complete else share) for part in space.parts]
    if forest and any(table is None for table in tables):
        return ForestSearch(suite, space)
    return AdditiveSearch(suite, space, tables)


def check_size(size: int) -> None:
    """Refuse a family that is too large for anything but the shortcuts."""
    if size > MOST_RESTRICTED:
        raise InputError(
            f"restrictions and the calibrated suite work for up to {MOST_RESTRICTED:,} hypotheses, "
            f"and this family has {size:,}; use eBH+, BY+ or Su+ with no restrictions, at any size"
        )


def _worth_listing(suite: BaseSuite) -> float:
    if isinstance(suite, Bounded):
        return _WORTH_LISTING_IF_COSTLY if suite.has_floor else float("inf")
    if isinstance(suite, Averaged):
        return _WORTH_LISTING_IF_COSTLY
    return _WORTH_LISTING_FOR_SUMS if isinstance(suite, Summed) else _WORTH_LISTING
