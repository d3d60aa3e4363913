"""Several responses on the same groups, each its own family: one table, with a column for each."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from epartition._checks import Name
from epartition._interface import either
from epartition.analysis import Analysis
from epartition.display import digits, paragraph, plots, sentences
from epartition.display.formats.to_data import Rows
from epartition.display.group_table import (
    about_letters,
    coefficient_of_variation,
    group_columns,
    precision,
    standard_errors_of_differences,
)
from epartition.display.hypothesis_table import hypothesis_columns, hypothesis_grid
from epartition.display.limits import link_of, scale_of
from epartition.display.lineup import Lineup, lineup_of
from epartition.display.report import Document, options_fact
from epartition.display.sections import DIGIT_SPACE, Columns, Fact, PrintedTable, Section, as_list
from epartition.display.summary import MOST_ROWS, caveats
from epartition.spec.wording import joined

_OWN_FAMILY = "Each response is its own family: the guarantee is for each, not for all together."
_MOST_NAMED = 20  # responses, where a plain statement is about some of them

_DF = re.compile(r" \([\d,.]+ df\)")  # a missing value changes these, but not what was done
_BENEATH = {
    "SED": "SED is the average standard error of a difference.",
    "CV %": "CV is the coefficient of variation.",
    "pairs that differ": "",
}

_Row = tuple[Name | None, Name]
"""A stratum, if there are any, and a group's label."""


@dataclass
class ResponsesReport(Document):
    """The analyses of one or more responses, by name, and why each of the `failures` has none."""

    analyses: Mapping[Any, Analysis]
    failures: Mapping[Any, str] = field(default_factory=dict)
    added_facts: list[Fact] = field(default_factory=list)
    command: Sequence[str] = ()

    @cached_property
    def _lineups(self) -> dict[Any, Lineup]:
        return {name: own for name, each in self.analyses.items() if (own := lineup_of(each))}

    @property
    def _first(self) -> Analysis:
        return next(iter(self.analyses.values()))

    @cached_property
    def _doubted(self) -> bool:
        return any(each.doubts for each in self.analyses.values())

    def title(self) -> str:
        """Count the responses, and name the groups."""
        count, factor = len(self.analyses), next(iter(self._lineups.values())).factor
        return f"{count:,} {'response' if count == 1 else 'responses'} by {factor or 'group'}"

    def finding(self) -> str:
        """Count the responses in which any pair differs."""
        found = sum(bool(len(each.outcome.rejected)) for each in self.analyses.values())
        rates = {sentences.error_rate(each, in_full=True) for each in self.analyses.values()}
        failed = f"; {len(self.failures):,} more could not be analysed" if self.failures else ""
        rate = " or ".join(sorted(rates))
        show = "shows" if found == 1 else "show"
        return f"{found:,} of {len(self.analyses):,} {show} differences ({rate} in each){failed}"

    def summary(self, width: int) -> list[Section]:
        """Return the table, the promise and every response's notes."""
        facts = self._shared(
            lambda each: [
                _tests(each),
                Fact("Method", each.method.name),
                *sentences.promise(each, doubted=self._doubted),
            ]
        )
        rest = either("details() has", "--details gives")
        more = Fact("More", f"{rest} each response's pairs")
        headline = Fact("", f"{self.title()}: {self.finding()}")
        facts += [*self.added_facts, *self._caveats(), more]
        return [[headline], *self.grids(MOST_ROWS), facts]

    def sections(self) -> list[Section]:
        """Return the table and the method, and then every response's pairs."""
        facts = [*self.facts(), *self.added_facts, self.for_a_paper()[0]]
        return [self._grid, facts, *self._pair_grids(None)]

    def grids(self, most_rows: int | None = None) -> list[PrintedTable]:
        """Return the one table; where it cannot mark what differs, each response's pairs too."""
        marked = all(map(_is_marked, self.analyses.values(), self._lineups.values()))
        return [self._grid] if marked else [self._grid, *self._pair_grids(most_rows)]

    def _pair_grids(self, most_rows: int | None) -> list[PrintedTable]:
        grids = []
        for name, each in self.analyses.items():
            grid = hypothesis_grid(each, self._lineups[name], most_rows)
            cells = {"response": [str(name)] * len(grid.cells["pair"]), **grid.cells}
            grids.append(
                grid._replace(cells=cells, keys=grid.keys + 1, title=f"Comparisons of {name}")
            )
        return grids

    def tables(self) -> dict[str, Columns]:
        """Return the printed table, and the two long ones."""
        return {"summary": self.rounded(), "means": self.means(), "comparisons": self.comparisons()}

    def rounded(self) -> Columns:
        """Return the printed table, as text: a column for each response."""
        cells = self._grid.cells.items()
        return {key: [text.lstrip(DIGIT_SPACE) for text in texts] for key, texts in cells}

    def means(self) -> Columns:
        """Return a row for each response and group, unrounded."""
        return self._stacked(group_columns)

    def comparisons(self) -> Columns:
        """Return a row for each response and pair, unrounded."""
        return self._stacked(hypothesis_columns)

    def _stacked(self, columns_of: Callable[[Analysis, Lineup], Columns]) -> Columns:
        """Stack the responses' tables. Means that were transformed back make way for the name."""
        tables = [columns_of(each, self._lineups[name]) for name, each in self.analyses.items()]
        sizes = [len(next(iter(table.values()))) for table in tables]
        names = (name for name, size in zip(self.analyses, sizes, strict=True) for _ in range(size))
        stacked: dict[str, Any] = {"response": list(names)}
        for key in dict.fromkeys(key for table in tables for key in table):
            parts = [
                t.get(key, np.full(size, np.nan)) for t, size in zip(tables, sizes, strict=True)
            ]
            numeric = all(isinstance(part, np.ndarray) for part in parts)
            column = np.concatenate(parts) if numeric else [x for p in parts for x in as_list(p)]
            stacked["response_mean" if key == "response" else key] = column
        return stacked

    def facts(self) -> list[Fact]:
        """Say what was done, and what is guaranteed of each response."""
        shared = self._shared(
            lambda each: [
                _tests(each),
                Fact("Method", each.suite.title),
                Fact("Guarantee", sentences.guarantee(each)),
                Fact("Assumes", "; ".join(each.assumptions)),
            ]
        )
        own_family = Fact("Families", _OWN_FAMILY, caveat=True)
        return [own_family, *shared, options_fact(self._options()), *self._caveats()]

    def _options(self) -> dict[str, Any]:
        options = self._first.options
        names = [*self.analyses, *self.failures]
        return options | {"response": names} if "response" in options else options

    def _caveats(self) -> list[Fact]:
        failed = (Fact("Failed", f"{name}: {why}", True) for name, why in self.failures.items())
        return [*self._shared(caveats), *failed]

    def _shared(self, facts_of: Callable[[Analysis], Iterable[Fact]]) -> list[Fact]:
        """Make each statement once, and name the responses if it is not about them all."""
        about: dict[str, dict[Fact, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for name, each in self.analyses.items():
            for fact in facts_of(each):
                about[fact.label][fact].append(name)
        facts = []
        for fact, names in (item for alike in about.values() for item in alike.items()):
            listed = joined(names, most=len(names) if fact.caveat else _MOST_NAMED)
            of_all = len(names) == len(self.analyses)
            facts.append(fact if of_all else fact._replace(text=f"For {listed}: {fact.text}"))
        return [fact for fact in facts if fact.text]

    def methods(self) -> str:
        """Return one paragraph for all the responses, with the doubts about each."""
        count = len(self.analyses)
        own = "responses was analysed as its own family, with no correction across them"
        start = f"Each of {count:,} {own}." if count > 1 else ""
        done = self._shared(
            lambda each: [Fact("", _DF.sub("", paragraph.procedure(each, doubted=self._doubted)))]
        )
        doubts = self._shared(lambda each: [Fact("", doubt, True) for doubt in each.doubts])
        ends = paragraph.about_doubts([doubt.text for doubt in doubts])
        if self.failures:
            ends.append(f"No analysis was possible of {joined(list(self.failures))}.")
        return " ".join(filter(None, [start, *(fact.text for fact in done), *ends]))

    def references(self) -> list[str]:
        """Return the works on the principle and on the method."""
        return paragraph.references(self._first)

    def image(self, form: str) -> plots.Image | None:
        """Return one figure of all the responses, if they are few."""
        return plots.image_each(self.analyses, form)

    def legends(self) -> list[Fact]:
        """Say what the printed table holds."""
        return [Fact("Summary", self._grid.caption)]

    def data(self) -> dict[str, Any]:
        """Return the content of the JSON file."""
        responses = [
            {
                "response": name,
                "rejected": each.rejected,
                "exact": each.exact,
                "upper_bound": each.outcome.upper_bound,
                "sed": _mean_sed(each),
                "cv": coefficient_of_variation(each.evidence),
                "guarantee": sentences.guarantee(each),
                "approximate": each.evidence.approximate,
                "assumptions": each.assumptions,
                "notes": each.all_notes,
                "doubts": each.doubts,
            }
            for name, each in self.analyses.items()
        ]
        return {
            "method": self._first.method.name,
            "alpha": self._first.suite.alpha,
            "error_rate": self._first.method.rate,
            "families": _OWN_FAMILY,
            "responses": responses,
            "failures": self.failures,
            **{name: Rows(table) for name, table in self.tables().items()},
            "options": self._options(),
            "methods_sentence": self.methods(),
        }

    @cached_property
    def _grid(self) -> PrintedTable:
        """The groups in the order of the data, as no one order of the means suits all responses."""
        columns = {name: _cells(self.analyses[name], own) for name, own in self._lineups.items()}
        fullest_first = sorted(columns.values(), key=len, reverse=True)
        rows = list(dict.fromkeys(row for column in fullest_first for row in column))
        footers = {name: _footer(each) for name, each in self.analyses.items()}
        first = next(iter(footers.values()))
        beneath = [key for key in first if any(footer[key] for footer in footers.values())]
        cells = {"group": [*(str(label) for _, label in rows), *beneath]}
        if rows[0][0] is not None:
            cells = {"by": [*(str(by) for by, _ in rows), *[""] * len(beneath)]} | cells
        keys = len(cells)
        for name, column in columns.items():
            heading = str(name)
            while heading in cells:
                heading += " (response)"
            texts = [
                *(column.get(row, "") for row in rows),
                *(footers[name][key] for key in beneath),
            ]
            cells[heading] = _lined_up(texts)
        return PrintedTable(cells, frozenset(), self._caption(beneath), "Means", keys=keys)

    def _caption(self, beneath: Sequence[str]) -> str:
        def legend(each: Analysis) -> list[Fact]:
            return [Fact("", _about_centres(each)), Fact("", sentences.about_rate(each))]

        marks = (
            text
            for name, each in self.analyses.items()
            for text in _about_marks(each, self._lineups[name])
        )
        centres, rows = self._shared(legend), (_BENEATH[key] for key in beneath)
        texts = [*(fact.text for fact in centres), *dict.fromkeys(marks), *rows, _OWN_FAMILY]
        return " ".join(filter(None, texts))


def _tests(analysis: Analysis) -> Fact:
    return Fact("Tests", _DF.sub("", sentences.tests(analysis)))


def _is_marked(analysis: Analysis, lineup: Lineup) -> bool:
    return lineup.together is not None or sentences.control_of(analysis.evidence) is not None


def _marks(analysis: Analysis, lineup: Lineup) -> list[str]:
    """Return each group's letters, or else a star if it differs from the control."""
    if letters := lineup.letters():
        return letters
    pairs = analysis.evidence.pairs
    starred = set(pairs.first[analysis.mask]) if pairs and _is_marked(analysis, lineup) else set()
    return ["*" if group in starred else "" for group in range(len(lineup.names))]


def _about_marks(analysis: Analysis, lineup: Lineup) -> list[str]:
    if lineup.together is not None:
        return about_letters(analysis, lineup)
    control = sentences.control_of(analysis.evidence)
    return [] if control is None else [f"A star marks a group that differs from {control}."]


def _about_centres(analysis: Analysis) -> str:
    evidence = analysis.evidence
    assert evidence.groups is not None
    link, text = link_of(evidence), f"The numbers are {evidence.groups.centre}s"
    if scale_of(evidence):
        return f"{text}, transformed back from the {link} scale."
    return f"{text} on the {link} scale." if link else f"{text}."


def _cells(analysis: Analysis, lineup: Lineup) -> dict[_Row, str]:
    evidence = analysis.evidence
    assert lineup.groups is not None
    if scale := scale_of(evidence):
        centres = scale.back(lineup.groups.centres)
        numbers = digits.aligned(centres, centres)
    else:
        numbers = digits.aligned(lineup.groups.centres, precision(evidence))
    rows = zip(lineup.by or [None] * len(numbers), lineup.labels, strict=True)
    texts = (
        f"{n} {mark}".rstrip() for n, mark in zip(numbers, _marks(analysis, lineup), strict=True)
    )
    return dict(zip(rows, texts, strict=True))


def _mean_sed(analysis: Analysis) -> float | None:
    se = standard_errors_of_differences(analysis.evidence)
    return None if se is None else float(se.mean())


def _footer(analysis: Analysis) -> dict[str, str]:
    evidence, sed = analysis.evidence, _mean_sed(analysis)
    cv = coefficient_of_variation(evidence)
    texts = [
        "" if sed is None else digits.aligned(np.array([sed]), precision(evidence))[0],
        "" if cv is None else f"{cv:.1f}",
        f"{len(analysis.outcome.rejected):,} of {len(evidence.family):,}",
    ]
    return dict(zip(_BENEATH, texts, strict=True))


def _lined_up(texts: Sequence[str]) -> list[str]:
    """Pad the numbers, all but the count in the last row, so that their units stand in line."""
    whole = [len(text.partition(" ")[0].partition(".")[0]) for text in texts[:-1]]
    widest = max(whole)
    padded = (
        text and DIGIT_SPACE * (widest - own) + text
        for text, own in zip(texts, whole, strict=False)
    )
    return [*padded, texts[-1]]
