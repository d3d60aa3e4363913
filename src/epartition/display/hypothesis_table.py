"""The table of the hypotheses: the evidence on each, and the decision."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from epartition._checks import Name
from epartition._numeric import Floats, Indices
from epartition.analysis import Analysis
from epartition.display import digits
from epartition.display.group_table import precision
from epartition.display.limits import (
    confidence_limits,
    estimates_of,
    limits_note,
    link_of,
    scale_of,
    transformed,
)
from epartition.display.lineup import Lineup
from epartition.display.sections import Columns, PrintedTable
from epartition.display.sentences import about_rate, superiority
from epartition.evidence.core import Evidence
from epartition.spec.declarations import Model
from epartition.spec.directions import Directions
from epartition.spec.family import declaration, gates_of, names_at
from epartition.spec.geometry import as_contrasts

_LATER = {"lower", "upper", "ratio", "ratio_lower", "ratio_upper", "adjusted_p"}


def statistics(analysis: Analysis) -> dict[str, Floats]:
    """Return the numbers that stand beside each hypothesis. One with no test has no p or e."""
    evidence = analysis.evidence
    given = {key: getattr(evidence, key) for key in ("estimate", "se", "t", "df", "p")}
    columns = {key: each for key, each in given.items() if each is not None}
    columns |= analysis.suite.columns()
    if evidence.untested is not None:
        for key in columns.keys() & {"p", "e"}:
            columns[key] = np.where(evidence.untested, np.nan, columns[key])
    return columns


def claims(evidence: Evidence, labels: Sequence[Name] = ()) -> list[str] | None:
    """Return what rejecting each pair claims, as "a > b"; None if that is only a difference.

    The groups are called by their `labels`, if those are given, and else by their full names.
    """
    declared = declaration(evidence.family)
    if not isinstance(declared, Directions):
        return None
    names = labels or declared.parameters
    return [f"{names[above]} > {names[below]}" for above, below in declared.edges.tolist()]


def hypothesis_columns(
    analysis: Analysis, lineup: Lineup | None, added: Columns | None = None
) -> Columns:
    """Return the full table, by column, with any that a command has `added`."""
    evidence, mask = analysis.evidence, analysis.mask
    columns: dict[str, Any] = {"hypothesis": evidence.family.names}
    if (pairs := evidence.pairs) and lineup:
        columns["group1"] = [lineup.labels[i] for i in pairs.first]
        columns["group2"] = [lineup.labels[i] for i in pairs.second]
    columns |= statistics(analysis) | {"rejected": mask} | _strata(evidence, lineup)
    if estimates := estimates_of(evidence):
        columns.setdefault("estimate", estimates.estimate)
        columns |= _with_ratios(evidence, estimates.estimate, estimates.limits())
    if evidence.superiority is not None:
        columns["superiority"] = evidence.superiority
    if claimed := claims(evidence):
        columns["claim"] = [
            claim if made else None for claim, made in zip(claimed, mask, strict=True)
        ]
    return {**columns, **(added or {}), **_tests(evidence), **_adjusted(analysis)}


def _tests(evidence: Evidence) -> Columns:
    if evidence.test_names is None:
        return {}
    return {"test": evidence.test_names, "statistic": evidence.statistic, "df1": evidence.df1}


def _adjusted(analysis: Analysis) -> Columns:
    if (adjusted := analysis.adjusted) is None:
        return {}
    untested = analysis.evidence.untested
    p = adjusted.p if untested is None else np.where(untested & ~analysis.mask, np.nan, adjusted.p)
    return {"adjusted_p_is_bound": adjusted.is_bound & ~np.isnan(p), "adjusted_p": p}


def limit_columns(
    evidence: Evidence, lineup: Lineup | None, level: float, simultaneous: bool
) -> Columns:
    """Return the estimates with their limits, and the name of the rule, by column."""
    limits, rule = confidence_limits(evidence, level, simultaneous)
    estimates = estimates_of(evidence)
    assert estimates is not None
    estimate = estimates.estimate
    columns = {"hypothesis": evidence.family.names, "estimate": estimate}
    columns |= _strata(evidence, lineup) | _with_ratios(evidence, estimate, limits)
    return columns | {"rule": [rule] * len(estimate)}


def _strata(evidence: Evidence, lineup: Lineup | None) -> dict[str, Any]:
    if evidence.pairs is None or lineup is None or lineup.by is None:
        return {}
    return {"by": [lineup.by[i] for i in evidence.pairs.first]}


def _with_ratios(evidence: Evidence, estimate: Floats, limits: dict[str, Floats]) -> dict[str, Any]:
    """Add the ratios that differences of two means stand for on a log or logit scale."""
    scale = scale_of(evidence)
    if scale is None or scale.to_ratio is None:
        return limits
    ratios = transformed(scale.to_ratio, "ratio", estimate, limits)
    if evidence.pairs is not None:
        return limits | ratios
    contrasts = as_contrasts(evidence.family)
    weights = contrasts.coefficients
    plain = (weights.max(axis=1) == 1) & (weights.min(axis=1) == -1) & (contrasts.constants == 0)
    plain &= np.count_nonzero(weights, axis=1) == 2
    ratios = {key: np.where(plain, column, np.nan) for key, column in ratios.items()}
    return limits | ratios if plain.any() else limits


def hypothesis_grid(
    analysis: Analysis, lineup: Lineup | None, most_rows: int | None
) -> PrintedTable:
    """Return the table for print. If it is cut short, the strongest rejections come first."""
    evidence, mask = analysis.evidence, analysis.mask
    shown, columns = np.arange(len(mask)), hypothesis_columns(analysis, lineup)
    if most_rows is not None and len(mask) > most_rows:
        shown = np.append(analysis.outcome.rejected, np.flatnonzero(~mask))[:most_rows]
    numbers = _rounded(evidence, columns, shown)
    names = _printed_names(evidence, columns, shown)
    cells = {
        **names,
        **numbers,
        "rejected": _decisions(analysis)[shown].tolist(),
    }
    if "claim" in columns:
        claimed = claims(evidence, lineup.labels if lineup and lineup.by else ()) or []
        cells["claim"] = [claimed[i] if mask[i] else "" for i in shown]
    declared = declaration(evidence.family)
    if evidence.means is not None and evidence.pairs is None and isinstance(declared, Model):
        cells["null hypothesis"] = [textwrap.shorten(declared.texts[i], 60) for i in shown]
    if "adjusted_p" in columns:
        texts = digits.p_values(columns["adjusted_p"][shown])
        for row in np.flatnonzero(columns["adjusted_p_is_bound"][shown]):
            texts[row] = f"≤{digits.rounded_up(columns['adjusted_p'][shown[row]])}"
        cells["adjusted p"] = texts
    numeric = frozenset([*numbers, "adjusted p"]) - {"test"}
    title = "Comparisons" if evidence.pairs else "Hypotheses"
    table = PrintedTable(cells, numeric, title=title, keys=len(names))
    left_out = len(mask) - len(shown)
    captions = [f"… and {left_out:,} more rows; the full table has them all."] if left_out else []
    captions += about_estimates(evidence, table)
    if "superiority" in cells:
        captions.append(f"Superiority is {superiority(evidence)}, counting a tie as half.")
    if cells.keys() & {"lower", "ratio lower"}:
        captions.append(limits_note(evidence))
    return table._replace(caption=" ".join([*captions, about_rate(analysis)]))


def _decisions(analysis: Analysis) -> Any:
    """Say of each hypothesis whether it is rejected, or what kept it from being judged."""
    evidence, mask = analysis.evidence, analysis.mask
    decisions = np.full(len(mask), "no", dtype=object)
    decisions[list(gates_of(evidence.family).shut(mask, among=~mask))] = "gate shut"
    if evidence.untested is not None:
        decisions[evidence.untested] = "untested"
    decisions[mask] = "yes"
    return decisions


def _printed_names(evidence: Evidence, columns: Columns, shown: Indices) -> dict[str, list[str]]:
    """Name these rows. Within strata, a pair's stratum has a column of its own."""
    if "by" in columns:
        pairs = [f"{columns['group1'][i]} vs {columns['group2'][i]}" for i in shown]
        return {"by": [str(columns["by"][i]) for i in shown], "pair": pairs}
    names = list(map(str, names_at(evidence.family, shown)))
    return {"pair" if evidence.pairs else "hypothesis": names}


def _rounded(evidence: Evidence, columns: Columns, shown: Indices) -> dict[str, list[str]]:
    """Round the numbers of these rows. Pairs show only their difference and the evidence."""
    numbers = {
        key: column[shown]
        for key, column in columns.items()
        if isinstance(column, np.ndarray) and column.dtype != bool
    }
    rounded = {}
    if evidence.pairs is None:
        rounded = {k: digits.significant(v) for k, v in numbers.items() if k not in _LATER}
        if evidence.test_names is not None:
            rounded = _with_tests(rounded, [evidence.test_names[i] for i in shown], numbers)
    elif evidence.groups is not None:
        rounded["difference"] = digits.aligned(numbers["estimate"], precision(evidence))
    if "ratio" in numbers and (scale := scale_of(evidence)):
        headings = {
            scale.ratio: "ratio",
            "ratio lower": "ratio_lower",
            "ratio upper": "ratio_upper",
        }
        if evidence.pairs is None:
            rounded |= {key: digits.significant(numbers[key]) for key in ("lower", "upper")}
        rounded |= {heading: digits.significant(numbers[key]) for heading, key in headings.items()}
    elif "lower" in numbers and np.isfinite(numbers["lower"]).any():
        for key in ("lower", "upper"):
            ends = numbers[key]
            rounded[key] = (
                digits.aligned(ends, precision(evidence))
                if evidence.pairs
                else digits.significant(ends)
            )
    if "superiority" in numbers:
        rounded["superiority"] = digits.fixed(numbers["superiority"], 2)
    if evidence.pairs is not None:
        rounded["p"] = digits.p_values(numbers["p"])
        rounded |= {"e": digits.significant(numbers["e"])} if "e" in numbers else {}
    return rounded


def _with_tests(
    rounded: dict[str, list[str]], tests: list[str], numbers: dict[str, Floats]
) -> dict[str, list[str]]:
    """Put each hypothesis's own test, statistic and df in the place of the t statistics."""
    degrees = zip(digits.df(numbers["df1"]), digits.df(numbers["df"]), strict=True)
    own = {
        "test": tests,
        "statistic": digits.significant(numbers["statistic"]),
        "df": [", ".join(filter(None, both)) for both in degrees],
    }
    before = {key: rounded[key] for key in ("estimate", "se") if any(rounded.get(key, ()))}
    return before | own | {key: rounded[key] for key in ("p", "e") if key in rounded}


def about_estimates(evidence: Evidence, table: PrintedTable) -> list[str]:
    """Explain the numbers in the table that are not what a reader would take them for."""
    sentences = []
    if evidence.kind == "rank" and "difference" in table.cells:
        what = "the median of those within the blocks" if evidence.paired else "that of the medians"
        sentences.append(f"The difference is {what}.")
    if (link := link_of(evidence)) and table.cells.keys() & {"difference", "estimate"}:
        sentences.append(
            f"The {'difference' if evidence.pairs else 'estimate'} is on the {link} scale."
        )
    if any(text.startswith("≤") for text in table.cells.get("adjusted p", ())):
        sentences.append("An adjusted p marked ≤ is an upper bound, which the budget left open.")
    return sentences
