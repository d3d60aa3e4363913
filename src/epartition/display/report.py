"""What an analysis shows: its table, and under it what was done and what is guaranteed."""

from typing import Any

import numpy as np

from epartition._numeric import Floats, Indices
from epartition.analysis import Analysis
from epartition.display import digits
from epartition.display.group_table import group_columns, group_grid, precision
from epartition.display.page import Columns, Fact, Grid, Section, records
from epartition.display.sentences import guarantee, methods_sentence
from epartition.spec.family import names_at, summary


def statistics(analysis: Analysis) -> dict[str, Floats]:
    """Return the numbers that stand beside each hypothesis."""
    given = {key: getattr(analysis.evidence, key) for key in ("estimate", "se", "t", "df", "p")}
    return {key: each for key, each in given.items() if each is not None} | analysis.suite.columns()


def rows(analysis: Analysis) -> Columns:
    """Return the full table, by column."""
    columns: dict[str, Any] = {"hypothesis": list(analysis.evidence.family.names)}
    if pairs := analysis.evidence.pairs:
        columns["group1"] = [pairs.groups[i] for i in pairs.first]
        columns["group2"] = [pairs.groups[i] for i in pairs.second]
    return columns | statistics(analysis) | {"rejected": analysis.mask}


def sections(analysis: Analysis, most_rows: int | None = None) -> list[Section]:
    """Return what is printed. A table that is cut short shows rejections first."""
    mask, pairs = analysis.mask, analysis.evidence.pairs
    shown, caption = np.arange(len(mask)), ""
    if most_rows is not None and len(mask) > most_rows:
        shown = np.argsort(~mask, kind="stable")[:most_rows]
        caption = f"… and {len(mask) - most_rows:,} more rows; table() has them all."
    numbers, names = _rounded(analysis, shown), names_at(analysis.evidence.family, shown)
    cells = {
        "pair" if pairs else "hypothesis": list(map(str, names)),
        **numbers,
        "rejected": ["yes" if rejected else "no" for rejected in mask[shown]],
    }
    groups = [group_grid(analysis, pairs)] if pairs else []
    return [Grid(cells, frozenset(numbers), caption), *groups, facts(analysis)]


def _rounded(analysis: Analysis, shown: Indices) -> dict[str, list[str]]:
    """Round the statistics of these rows. Pairs show only their difference and the evidence."""
    evidence = analysis.evidence
    columns = {key: column[shown] for key, column in statistics(analysis).items()}
    if evidence.pairs is None:
        return {key: digits.significant(column) for key, column in columns.items()}
    rounded = {"p": digits.p_values(columns["p"])}
    if evidence.groups is not None:
        rounded = {"difference": digits.aligned(columns["estimate"], precision(evidence))} | rounded
    return rounded | ({"e": digits.significant(columns["e"])} if "e" in columns else {})


def facts(analysis: Analysis) -> list[Fact]:
    """Return the statements under the table."""
    family, outcome = analysis.evidence.family, analysis.outcome
    cut_short = (
        f"the budget of {outcome.budget:,} ran out. This set is proven, but up to "
        f"{outcome.upper_bound:,} rejections may be admissible; raise the budget with "
        "budget= or --budget"
    )
    statements = [
        Fact("Model", family.title or ""),
        Fact("Rejected", f"{len(outcome.rejected):,} of {len(family):,}"),
        Fact("Not exact", "" if analysis.exact else cut_short, caveat=True),
        Fact("Tests", analysis.evidence.tests),
        Fact("Method", analysis.suite.title),
        Fact("Level", f"alpha = {analysis.suite.alpha:g}"),
        Fact("Family", summary(family)),
        Fact("Guarantee", guarantee(analysis)),
        Fact("Assumes", "; ".join(analysis.assumptions)),
        *(Fact("Note", note, caveat=True) for note in analysis.notes),
    ]
    return [fact for fact in statements if fact.text]


def data(analysis: Analysis) -> dict[str, Any]:
    """Return everything, unrounded, for JSON."""
    evidence = analysis.evidence
    content = {
        "method": analysis.method.name,
        "alpha": analysis.suite.alpha,
        "exact": analysis.exact,
        "upper_bound": analysis.outcome.upper_bound,
        "budget": analysis.outcome.budget,
        "rejected": analysis.rejected,
        "hypotheses": records(rows(analysis)),
        "family": summary(evidence.family),
        "guarantee": guarantee(analysis),
        "assumptions": analysis.assumptions,
        "notes": analysis.notes,
    }
    if evidence.pairs is None:
        return content
    return content | {
        "groups": records(group_columns(analysis)),
        "anova": evidence.groups and evidence.groups.omnibus._asdict(),
        "methods_sentence": methods_sentence(analysis),
    }
