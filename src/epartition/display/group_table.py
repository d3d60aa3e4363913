"""The table of the groups that were compared: their sizes, means and letters."""

from typing import Any

import numpy as np

from epartition._numeric import Floats, blank
from epartition.analysis import Analysis
from epartition.display import digits
from epartition.display.limits import Estimates, limits_note, link_of, scale_of, transformed
from epartition.display.lineup import Lineup
from epartition.display.sections import Columns, PrintedTable
from epartition.display.sentences import about_rate
from epartition.evidence.core import Evidence, Groups
from epartition.evidence.law import ExactT

_SPREAD = ("se", "lower", "upper")
_MOST_ALIGNED = 26  # letters that each keep a column of their own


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
        columns |= transformed(
            scale.back, "response", getattr(groups, "centres", blank(size)), limits
        )
    if groups is not None and groups.mean_rank is not None:
        columns["mean_rank"] = _from_the_best(analysis.evidence, groups.mean_rank, groups.n)
    return columns


def _from_the_best(evidence: Evidence, mean_ranks: Floats, n: Floats) -> Floats:
    """Give rank 1 to the highest value if that is the best, and else to the lowest."""
    last = len(n) if evidence.paired else n.sum()
    return last + 1 - mean_ranks if evidence.better == "higher" else mean_ranks


def precision(evidence: Evidence) -> Floats:
    """Return the numbers that decide how many decimals the means and differences get."""
    if evidence.kind == "rank" and evidence.estimate is not None:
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
    aligned = max(map(len, letters or [""])) <= _MOST_ALIGNED
    letters = letters if aligned else lineup.letters()
    cells = labels | numbers | ({"letters": letters} if letters else {})
    order = lineup.order
    captions = [
        *([] if groups is None else _about_numbers(evidence, groups, "lower" in numbers)),
        *(about_letters(analysis, lineup)),
        "" if letters is None else about_rate(analysis),
    ]
    return PrintedTable(
        {heading: [texts[i] for i in order] for heading, texts in cells.items()},
        frozenset(numbers),
        " ".join(filter(None, captions)),
        "Groups" if groups is None else f"{groups.centre.capitalize()}s",
        frozenset({"letters"} if aligned else ()),
        len(labels),
    )


def _rounded(evidence: Evidence, groups: Groups, columns: Columns) -> dict[str, list[str]]:
    numbers = {"n": [f"{n:,.0f}" for n in groups.n]} if np.isfinite(groups.n).all() else {}
    numbers[groups.centre] = digits.aligned(groups.centres, precision(evidence))
    if groups.mean_rank is not None:
        numbers["mean rank"] = [f"{rank:.2f}" for rank in columns["mean_rank"]]
    if groups.centre != "median":
        numbers |= {key: digits.aligned(columns[key], precision(evidence)) for key in _SPREAD}
    return with_response(numbers, columns)


def with_response(numbers: dict[str, list[str]], columns: Columns) -> dict[str, list[str]]:
    """Add the means transformed back, if there are any, and give their limits instead."""
    if "response" not in columns:
        return numbers
    ends = [key for key in ("lower", "upper") if key in numbers]
    back = {"response": columns["response"]} | {key: columns[f"response_{key}"] for key in ends}
    kept = {key: texts for key, texts in numbers.items() if key not in ends}
    return kept | {key: digits.significant(values) for key, values in back.items()}


def _about_numbers(evidence: Evidence, groups: Groups, has_limits: bool) -> list[str]:
    omnibus = f"{groups.omnibus}."
    sentences = [omnibus, _about_precision(evidence), *about_scale(evidence)]
    return [*sentences, limits_note(evidence)] if has_limits else sentences


def about_scale(evidence: Evidence) -> list[str]:
    """Say what the groups' numbers are, unless they are on the scale of the response."""
    sentences = []
    if evidence.means is not None and evidence.means.slope:
        sentences.append(f"The slopes are in {evidence.means.slope}.")
    if evidence.kind == "rank" and evidence.better:
        sentences.append(f"Rank 1 is the best, and {evidence.better} is better.")
    if evidence.groups and (link := link_of(evidence)):
        shown = '"response" is' if evidence.kind == "rank" else '"response" and its limits are'
        back = f"; {shown} transformed back" if scale_of(evidence) else ""
        sentences.append(f"The {evidence.groups.centre}s are on the {link} scale{back}.")
    return sentences


def standard_errors_of_differences(evidence: Evidence) -> Floats | None:
    """Return each pair's SED, if the groups share their error terms and the response's scale."""
    law, se = evidence.law, evidence.se
    if se is None or evidence.pairs is None or not isinstance(law, ExactT) or link_of(evidence):
        return None
    return None if evidence.kind == "welch" or np.isnan(se).any() else se


def coefficient_of_variation(evidence: Evidence) -> float | None:
    """Return the CV in per cent, if there is one error term and no value is negative."""
    se, law, groups = standard_errors_of_differences(evidence), evidence.law, evidence.groups
    if se is None or groups is None or not isinstance(law, ExactT) or law.approximate:
        return None
    if evidence.means and (evidence.means.slope or not evidence.means.never_negative):
        return None
    data, first = evidence.observed, law.coefficients[0]
    values = groups.mean if data is None else np.concatenate(data.samples)
    if not values.min() >= 0 or not values.any():
        return None
    residual_sd = se[0] / np.sqrt(first @ law.covariance @ first)
    return float(100 * residual_sd / np.average(values, weights=groups.n if data is None else None))


def _about_precision(evidence: Evidence) -> str:
    if (se := standard_errors_of_differences(evidence)) is None:
        return ""
    least, mean, most = digits.aligned(np.array([se.min(), se.mean(), se.max()]), se)
    sed = "Standard error of a difference (SED) " + (
        f"{mean}." if least == most else f"{mean} on average, from {least} to {most}."
    )
    cv = coefficient_of_variation(evidence)
    return sed if cv is None else f"CV {cv:.1f}%. {sed}"


def about_letters(analysis: Analysis, lineup: Lineup) -> list[str]:
    """Say what a shared letter means; nothing if there are no letters."""
    if lineup.together is None:
        return []
    within = "Groups" if lineup.by is None else "Within each stratum, groups"
    meaning = f"{within} that share a letter were not shown to differ."
    gaps = "A pair that could not be tested shares none, whether or not it differs."
    return [meaning, gaps] if lineup.has_gaps(analysis) else [meaning]
