"""The table of the groups that were compared: their sizes, means and letters."""

import numpy as np

from epartition._checks import Name
from epartition._numeric import Floats, Indices, blank
from epartition.analysis import Analysis
from epartition.display import digits
from epartition.display.letters import assign_letters
from epartition.display.page import Columns, Grid
from epartition.estimates.pairs import Pairs
from epartition.evidence.core import Evidence


def descending(analysis: Analysis, pairs: Pairs) -> Indices:
    """Return the groups from the highest down, or as given if they have no centres."""
    if (groups := analysis.evidence.groups) is None:
        return np.arange(len(pairs.groups))
    return np.argsort(-groups.centres, kind="stable")


def group_letters(analysis: Analysis) -> dict[Name, str] | None:
    """Return each group's letters, from "a" at the top; None unless all pairs were tested."""
    pairs = analysis.evidence.pairs
    if pairs is None or not pairs.complete:
        return None
    together = np.ones((len(pairs.groups),) * 2, dtype=bool)
    together[pairs.first, pairs.second] = together[pairs.second, pairs.first] = ~analysis.mask
    letters = assign_letters(together, descending(analysis, pairs))
    return dict(zip(pairs.groups, letters, strict=True))


def group_columns(analysis: Analysis) -> Columns:
    """Return one row for each group, by column. Every column is there, if only as NaN."""
    pairs, groups = analysis.evidence.pairs, analysis.evidence.groups
    names, letters = pairs.groups if pairs else (), group_letters(analysis)
    numbers = {k: getattr(groups, k, blank(len(names))) for k in ("n", "mean", "se", "median")}
    if groups is not None:
        numbers["n"] = groups.n.astype(np.int64)
    shared = list(letters.values()) if letters else [None] * len(names)
    return {"group": list(names), **numbers, "letters": shared}


def precision(evidence: Evidence) -> Floats:
    """Return the numbers that decide how many decimals the means and differences get."""
    known = (x for x in (evidence.se, evidence.estimate) if x is not None and np.isfinite(x).any())
    return next(known, blank(0))


def group_grid(analysis: Analysis, pairs: Pairs) -> Grid:
    """Return the table for print, with the highest group first."""
    evidence, order = analysis.evidence, descending(analysis, pairs)
    numbers, captions = {}, []
    if (groups := evidence.groups) is not None:
        numbers["n"] = [f"{n:,.0f}" for n in groups.n[order]]
        numbers[groups.centre] = digits.aligned(groups.centres[order], precision(evidence))
        if groups.centre != "median":
            numbers["se"] = digits.aligned(groups.se[order], precision(evidence))
        captions.append(f"{groups.omnibus}.")
    cells = {"group": [str(pairs.groups[i]) for i in order], **numbers}
    if letters := group_letters(analysis):
        cells["letters"] = [letters[pairs.groups[i]] for i in order]
        captions.append("Groups share a letter when their pair is not rejected.")
    return Grid(cells, frozenset(numbers), " ".join(captions))
