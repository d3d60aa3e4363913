"""A file with a row for each observation."""

from collections.abc import Sequence

import pandas as pd

from epartition._notes import Notes
from epartition.read.derived import names_a_summary
from epartition.read.labels import point_out_summaries
from epartition.read.spans import find_spans, stack
from epartition.read.table import Table


def load_long(
    table: Table,
    responses: Sequence[int],
    covariates: Sequence[int],
    labels: Sequence[int],
    notes: Notes,
    *,
    groups: Sequence[int] = (),
) -> pd.DataFrame:
    """Read these columns by position. The `groups` are those of the labels that are compared."""
    labels = list(dict.fromkeys(labels))
    measured = [place for place in responses if place not in labels]
    spans = find_spans(table, measured, [*labels, *covariates], notes)
    values = [column for span in spans.values() for column in span]
    numbers = [place for place in dict.fromkeys([*values, *covariates]) if place not in labels]
    frame = table.read(numbers, labels, groups=groups if measured else ())
    _point_out_summary_rows(table, frame, notes)
    return stack(frame, spans)


def _point_out_summary_rows(table: Table, frame: pd.DataFrame, notes: Notes) -> None:
    """Warn of a complete row that has "Mean" in an unread column of the rows' own names."""
    complete = table.sample.index.intersection(frame.dropna().index)
    for place in sorted(set(range(min(len(table.names), 3))).difference(frame.columns)):
        texts = table.sample[place].loc[complete].str.strip()
        distinct = texts[texts != ""].unique().tolist()
        summaries = list(filter(names_a_summary, distinct))
        # Among a few categories, "average" or "total" is one of them.
        if len(distinct) == len(summaries) < texts.nunique() or len(distinct) > 3 + len(summaries):
            point_out_summaries(summaries, notes)
