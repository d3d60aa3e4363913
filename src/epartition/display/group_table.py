"""The table of the groups that were compared: their sizes, means and letters."""

from typing import Any

import numpy as np

from epartition._numeric import Floats, blank
from epartition.analysis import Analysis
from epartition.display import digits
from epartition.display.limits import Estimates, limits_note
from epartition.display.lineup import Lineup
from epartition.display.scales import link_of, scale_of, transformed
from epartition.display.sections import Columns, PrintedTable
from epartition.evidence.core import Evidence, Groups
from epartition.evidence.law import ExactT


def group_columns(analysis: Analysis, lineup: Lineup) -> Columns:
    """Return one row for each group, by column. What the test does not give is NaN."""
    groups, size = lineup.groups, len(lineup.names)
    numbers = {key: getattr(groups, key, blank(size)) for key in ("n", "mean", "se", "median")}
    limits = Estimates(numbers["mean"], numbers["se"], getattr(groups, "df", blank(size))).limits()
    if np.isfinite(numbers["n"]).all():
        numbers["n"] = numbers["n"].astype(np.int64)
    letters: list[Any] = lineup.letters() or [None] * size
    columns = {"group": list(lineup.labels), **numbers, "letters": letters}
    columns |= ({} if lineup.by is None else {"by": list(lineup.by)}) | limits
    if scale := scale_of(analysis.evidence):
        columns |= transformed(scale.back, "response", numbers["mean"], limits)
    if groups is not None and groups.mean_rank is not None:
        columns["mean_rank"] = groups.mean_rank
    return columns


def precision(evidence: Evidence) -> Floats:
    """Return the numbers that decide how many decimals the means and differences get."""
    if evidence.superiority is not None and evidence.estimate is not None:
        gaps = np.abs(evidence.estimate[evidence.estimate != 0])  # the least may be tiny by chance
        return np.array([np.median(gaps)] if len(gaps) else [])
    of_means = evidence.groups.se if evidence.groups and evidence.pairs is None else None
    candidates = of_means, evidence.se, evidence.estimate
    known = (x for x in candidates if x is not None and np.isfinite(x).any())
    return next(known, blank(0))


def group_grid(analysis: Analysis, lineup: Lineup) -> PrintedTable:
    """Return the table for print."""
    evidence, groups = analysis.evidence, lineup.groups
    labels = {"group": list(map(str, lineup.labels))}
    if lineup.by is not None:
        labels = {"by": list(map(str, lineup.by))} | labels
    numbers = {} if groups is None else _rounded(evidence, groups, group_columns(analysis, lineup))
    letters = lineup.letters(aligned=True)
    cells = labels | numbers | ({"letters": letters} if letters else {})
    order = np.concatenate([stratum.shown for stratum in lineup.strata]).tolist()
    captions = [
        *([] if groups is None else _about_numbers(evidence, groups, "lower" in numbers)),
        *(about_letters(analysis, lineup)),
    ]
    return PrintedTable(
        {heading: [texts[i] for i in order] for heading, texts in cells.items()},
        frozenset(numbers),
        " ".join(filter(None, captions)),
        "Groups" if groups is None else f"{groups.centre.capitalize()}s",
        frozenset({"letters"}),
        len(labels),
    )


def _rounded(evidence: Evidence, groups: Groups, columns: Columns) -> dict[str, list[str]]:
    numbers = {"n": [f"{n:,.0f}" for n in groups.n]} if np.isfinite(groups.n).all() else {}
    numbers[groups.centre] = digits.aligned(groups.centres, precision(evidence))
    if groups.mean_rank is not None:
        numbers["mean rank"] = [f"{rank:.2f}" for rank in groups.mean_rank]
    if groups.centre == "median":
        return numbers
    numbers["se"] = digits.aligned(groups.se, precision(evidence))
    if "response" not in columns:
        return numbers | {key: digits.aligned(columns[key], precision(evidence)) for key in _ENDS}
    back = {"response": "response"} | {key: f"response_{key}" for key in _ENDS}
    return numbers | {heading: digits.significant(columns[key]) for heading, key in back.items()}


_ENDS = ("lower", "upper")


def _about_numbers(evidence: Evidence, groups: Groups, has_limits: bool) -> list[str]:
    sentences = [f"{groups.omnibus}.", _trial_precision(evidence, groups), *about_scale(evidence)]
    return [*sentences, limits_note(evidence)] if has_limits else sentences


def about_scale(evidence: Evidence) -> list[str]:
    """Say what the groups' numbers are, unless they are on the scale of the response."""
    sentences = []
    if evidence.means is not None and evidence.means.slope:
        sentences.append(f"The slopes are in {evidence.means.slope}.")
    if evidence.groups and (link := link_of(evidence)):
        back = '; "response" and its limits are transformed back' if scale_of(evidence) else ""
        sentences.append(f"The {evidence.groups.centre}s are on the {link} scale{back}.")
    return sentences


def _trial_precision(evidence: Evidence, groups: Groups) -> str:
    """Give the standard error of a difference and, with one error term, the CV."""
    law, se, data = evidence.law, evidence.se, evidence.observed
    if se is None or evidence.pairs is None or not isinstance(law, ExactT) or link_of(evidence):
        return ""
    if (law.approximate and evidence.means is None) or np.isnan(se).any():
        return ""
    least, mean, most = digits.aligned(np.array([se.min(), se.mean(), se.max()]), se)
    sed = "Standard error of a difference (SED) " + (
        f"{mean}." if least == most else f"{mean} on average, from {least} to {most}."
    )
    if law.approximate or (
        evidence.means and (evidence.means.slope or not evidence.means.never_negative)
    ):
        return sed
    first = law.coefficients[0]
    residual_sd = se[0] / np.sqrt(first @ law.covariance @ first)
    values = groups.mean if data is None else np.concatenate(data.samples)
    if not values.min() >= 0 or not values.any():
        return sed
    grand_mean = np.average(values, weights=groups.n if data is None else None)
    return f"CV {100 * residual_sd / grand_mean:.1f}%. {sed}"


def about_letters(analysis: Analysis, lineup: Lineup) -> list[str]:
    """Say what a shared letter means; nothing if there are no letters."""
    if lineup.together is None:
        return []
    within = "Groups" if lineup.by is None else "Within each stratum, groups"
    meaning = f"{within} that share a letter were not shown to differ."
    gaps = "A pair that could not be tested shares none, whether or not it differs."
    return [meaning, gaps] if lineup.has_gaps(analysis) else [meaning]
