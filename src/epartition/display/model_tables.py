"""The tables of a model: its means, its analysis of variance, and its variance components."""

from collections.abc import Sequence

import numpy as np

from epartition.display import digits
from epartition.display.group_table import with_response
from epartition.display.limits import COVERAGE, Estimates, link_of, scale_of_means, transformed
from epartition.display.sections import Columns, Fact, PrintedTable, Section
from epartition.estimates.means import Means
from epartition.evidence.core import Evidence
from epartition.fit.model import VarianceComponent
from epartition.fit.omnibus import AnovaRow, Omnibus

_TYPE_III = (
    "Tests of type III, at the covariates' means if there are any. They decide no rejection."
)


def model_columns(evidence: Evidence) -> dict[str, Columns]:
    """Return the tables that the model has, unrounded, by name."""
    means, groups, tables = evidence.means, evidence.groups, {}
    if means is not None and means.terms:
        tables["anova"] = anova_columns(means.terms)
    elif means is None and groups is not None:
        tables["anova"] = anova_columns([groups.omnibus], "test")
    if means is not None and means.fit.components:
        tables["components"] = _component_columns(means.fit.components)
    if rows := _classical_rows(evidence):
        tables["anova_table"] = _classical_columns(rows)
    return tables


def model_grids(evidence: Evidence) -> list[PrintedTable]:
    """Return the tables for print."""
    if evidence.means is not None:
        return _grids(evidence.means)
    return [_classical_grid(rows)] if (rows := _classical_rows(evidence)) else []


def _classical_rows(evidence: Evidence) -> Sequence[AnovaRow]:
    if evidence.means is not None:
        return evidence.means.anova_table
    return () if evidence.groups is None else evidence.groups.anova


def _classical_columns(rows: Sequence[AnovaRow]) -> Columns:
    numbers = np.array([row[1:] for row in rows]).T
    return {
        "term": [row.term for row in rows],
        **dict(zip(AnovaRow._fields[1:], numbers, strict=True)),
    }


def anova_columns(tests: Sequence[Omnibus], heading: str = "term") -> Columns:
    """Return a row for each test."""
    numbers = np.array([test[1:] for test in tests]).T
    return {
        heading: [t.name for t in tests],
        **dict(zip(Omnibus._fields[1:], numbers, strict=True)),
    }


def mean_columns(means: Means) -> Columns:
    """Return a row for each mean."""
    estimates = Estimates(means.estimates, means.se, np.where(np.isnan(means.se), np.nan, means.df))
    labels = {"by": list(means.strata or [None] * len(means.labels)), "group": list(means.labels)}
    limits = estimates.limits()
    columns = labels | dict(zip(("mean", "se", "df"), estimates, strict=True)) | limits
    scale = scale_of_means(means)
    return columns | (transformed(scale.back, "response", means.estimates, limits) if scale else {})


def mean_sections(means: Means, notes: Sequence[str]) -> list[Section]:
    """Return what is printed of marginal means that are not yet compared."""
    columns, fit = mean_columns(means), means.fit
    keys = ["group"] if means.strata is None else ["by", "group"]
    labels = {key: list(map(str, columns[key])) for key in keys}
    numbers = {
        key: digits.df(columns[key]) if key == "df" else digits.aligned(columns[key], means.se)
        for key in ("mean", "se", "df", "lower", "upper")
    }
    captions = [f"Each mean is a slope in {means.slope}."] if means.slope else []
    if "response" in columns:
        numbers = with_response(numbers, columns)
        captions.append(
            f'The means are on the {link_of(fit)} scale; "response" and its limits are '
            "transformed back."
        )
    elif link_of(fit):
        captions.append(f"All are on the {link_of(fit)} scale.")
    caption = " ".join([*captions, f"The {COVERAGE:.0%} confidence limits are unadjusted."])
    table = PrintedTable(labels | numbers, frozenset(numbers), caption, "Means", keys=len(keys))
    facts = [Fact("Model", fit.description), *(Fact("Note", note, caveat=True) for note in notes)]
    return [table, *_grids(means), [fact for fact in facts if fact.text]]


def _component_columns(components: Sequence[VarianceComponent]) -> Columns:
    sds = np.array([component.sd for component in components])
    with np.errstate(over="ignore"):
        variances = sds**2
    return {
        "factor": [component.factor for component in components],
        "effect": [component.effect for component in components],
        "variance": variances,
        "sd": sds,
        "correlations": [", ".join(f"{r:.3f}" for r in each.correlations) for each in components],
    }


def _grids(means: Means) -> list[PrintedTable]:
    grids = []
    if rows := means.anova_table:
        grids.append(_classical_grid(rows))
    elif means.terms:
        grids.append(_tests_grid(means.terms))
    if means.fit.components:
        columns = _component_columns(means.fit.components)
        numbers = {key: digits.significant(columns[key]) for key in ("variance", "sd")}
        cells = {key: column for key, column in {**columns, **numbers}.items() if any(column)}
        caption = f"Estimated by {means.fit.criterion}."
        grids.append(PrintedTable(cells, frozenset(numbers), caption, "Variance components"))
    return grids


def _classical_grid(rows: Sequence[AnovaRow]) -> PrintedTable:
    columns = _classical_columns(rows)
    residual = columns["mean_square"][-1:]
    numbers = {
        "df": digits.df(columns["df"]),
        "sum of squares": digits.aligned(columns["sum_of_squares"], residual / 10),
        "mean square": digits.aligned(columns["mean_square"], residual / 10),
        "F": digits.significant(columns["statistic"]),
        "p": digits.p_values(columns["p"]),
    }
    return PrintedTable({"term": columns["term"]} | numbers, frozenset(numbers), _TYPE_III, "ANOVA")


def _tests_grid(terms: Sequence[Omnibus]) -> PrintedTable:
    tests = anova_columns(terms)
    numbers = {
        "F": digits.significant(tests["statistic"]),
        "df1": digits.df(tests["df1"]),
        "df2": digits.df(tests["df2"]),
        "p": digits.p_values(tests["p"]),
    }
    return PrintedTable({"term": tests["term"]} | numbers, frozenset(numbers), _TYPE_III, "ANOVA")
