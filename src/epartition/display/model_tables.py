"""The tables of a model: its means, its analysis of variance, and its variance components."""

from collections.abc import Sequence

import numpy as np

from epartition.display import digits
from epartition.display.limits import COVERAGE, Estimates
from epartition.display.sections import Columns, Fact, PrintedTable, Section
from epartition.estimates.means import Means
from epartition.evidence.core import Evidence
from epartition.fit.model import VarianceComponent
from epartition.fit.omnibus import Omnibus


def model_columns(evidence: Evidence) -> dict[str, Columns]:
    """Return the tables that the model has, unrounded, by name."""
    if (means := evidence.means) is None:
        tests = [] if evidence.groups is None else [evidence.groups.omnibus]
        return {"anova": anova_columns(tests, "test")} if tests else {}
    components = means.fit.components
    tables = {"anova": anova_columns(means.terms)}
    return tables | ({"components": _component_columns(components)} if components else {})


def model_grids(evidence: Evidence) -> list[PrintedTable]:
    """Return the tables for print."""
    return [] if evidence.means is None else _grids(evidence.means)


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
    return labels | dict(zip(("mean", "se", "df"), estimates, strict=True)) | estimates.limits()


def mean_sections(means: Means, notes: Sequence[str]) -> list[Section]:
    """Return what is printed of marginal means that are not yet compared."""
    columns, fit = mean_columns(means), means.fit
    labels = {key: list(map(str, columns[key])) for key in ["by", "group"][means.strata is None :]}
    numbers = {
        key: _df(columns[key]) if key == "df" else digits.aligned(columns[key], means.se)
        for key in ("mean", "se", "df", "lower", "upper")
    }
    caption = (
        f"Each mean is a slope in {means.slope}. " * bool(means.slope)
        + f"All are on the {fit.link} scale. " * (fit.link != "identity")
        + f"The {COVERAGE:.0%} confidence limits are unadjusted."
    )
    facts = [Fact("Model", fit.description), *(Fact("Note", note, caveat=True) for note in notes)]
    return [
        PrintedTable(labels | numbers, frozenset(numbers), caption, "Means"),
        *_grids(means),
        facts,
    ]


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
    tests = anova_columns(means.terms)
    numbers = {
        "F": digits.significant(tests["statistic"]),
        "df1": _df(tests["df1"]),
        "df2": _df(tests["df2"]),
        "p": digits.p_values(tests["p"]),
    }
    caption = "Tests of type III, for the record: they decide no rejection."
    grids = [PrintedTable({"term": tests["term"]} | numbers, frozenset(numbers), caption, "ANOVA")]
    if means.fit.components:
        columns = _component_columns(means.fit.components)
        numbers = {key: digits.significant(columns[key]) for key in ("variance", "sd")}
        cells = {key: column for key, column in {**columns, **numbers}.items() if any(column)}
        grids += [
            PrintedTable(cells, frozenset(numbers), "Estimated by REML.", "Variance components")
        ]
    return grids


def _df(values: Sequence[float]) -> list[str]:
    return ["" if np.isnan(df) else f"{df:,.1f}".removesuffix(".0") for df in values]
