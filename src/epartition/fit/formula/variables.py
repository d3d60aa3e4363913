"""The columns that a formula names, as labels or as numbers, in the rows that are complete."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import Name, listing
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.fit.formula.arithmetic import Moments, evaluate
from epartition.fit.formula.cursor import mistake
from epartition.fit.formula.syntax import Expression, Formula, Term, columns_of, variables_of
from epartition.read.columns import (
    LARGEST,
    Factor,
    count_groups,
    find_column,
    numbers_in,
    read_factor,
)
from epartition.read.observations import complete_rows, lost_labels, read_labels


@dataclass(frozen=True)
class Variables:
    """A formula's data. A column may be labels in one part of it and numbers in another."""

    formula: Formula
    labelled: frozenset[Name]
    """The columns that are factors where they stand alone."""
    factors: dict[Name, Factor]
    numbers: dict[Name, Floats]
    row_names: "pd.Index[Any]"
    moments: Moments = field(default_factory=dict)

    def is_factor(self, variable: Expression) -> bool:
        """Tell whether a term's variable stands for labels."""
        return _is_factor(variable, self.labelled)

    def values(self, expression: Expression) -> Floats:
        """Evaluate an expression, or name a row in which it is undefined."""
        values = np.broadcast_to(
            evaluate(expression, self.numbers, self.moments), len(self.row_names)
        )
        if (undefined := ~(np.abs(values) <= LARGEST)).any():
            row = int(undefined.argmax())
            cells = ", ".join(
                f"{name} = {self.numbers[name][row]:g}" for name in expression.columns
            )
            raise mistake(
                self.formula.text,
                expression.start,
                f"{expression.text} is not a finite number in {undefined.sum():,} of the rows, "
                f"first in row {listing([self.row_names[row]])} ({cells}); use another "
                "transformation, or a model for counts",
            )
        return values


def read_variables(
    frame: pd.DataFrame,
    formula: Formula,
    compared: Collection[Name],
    clusters: Collection[Name],
    notes: Notes,
) -> Variables:
    """Read the formula's columns and the `clusters`. Those `compared` are factors in any case."""
    count_groups([find_column(frame, name) for name in compared], np.ones(len(frame), dtype=bool))
    variables, forced = _variables(formula), _forced(formula, compared)
    labelled = frozenset(
        name
        for name in columns_of(variable for variable in variables if variable.kind == "column")
        if name in forced or _holds_labels(find_column(frame, name))
    )
    as_labels = [each for each in variables if _is_factor(each, labelled)]
    as_numbers = [formula.response, *formula.offsets]
    as_numbers += [each for each in variables if each not in as_labels]
    as_labels += variables_of(random.grouping for random in formula.random)
    names = dict.fromkeys([*columns_of(as_labels), *clusters])
    factors = {name: read_labels(frame, name, notes) for name in names}
    numbers = {name: numbers_in(find_column(frame, name)) for name in columns_of(as_numbers)}
    gaps = {name: factor.codes < 0 for name, factor in factors.items()}
    gaps |= {name: np.isnan(values) for name, values in numbers.items()}
    keep = complete_rows(list(gaps.items()), "rows", notes)
    kept = {name: factor.select(keep) for name, factor in factors.items()}
    for name, factor in kept.items():
        if lost := lost_labels(factors[name], factor):
            record = notes.warn if name in compared else notes.add
            record(f"Levels of {listing([name])} left out for having no complete rows: {lost}.")
    numbers = {name: values[keep] for name, values in numbers.items()}
    return Variables(formula, labelled, kept, numbers, frame.index[keep])


def label_columns(formula: Formula, compared: Collection[Name]) -> list[Name]:
    """Return the columns that the formula reads as labels only, whatever they hold."""
    variables, forced = _variables(formula), _forced(formula, compared)
    open_to_numbers = [each for each in variables if not _is_factor(each, forced)]
    numbers = columns_of([formula.response, *formula.offsets, *open_to_numbers])
    return [name for name in formula.columns if name not in numbers]


def _variables(formula: Formula) -> Term:
    return variables_of([*formula.fixed, *(term for r in formula.random for term in r.effects)])


def _forced(formula: Formula, compared: Collection[Name]) -> frozenset[Name]:
    """Return the compared columns, less those of which the formula says where they are factors."""
    cast = columns_of(variable for variable in _variables(formula) if variable.kind == "factor")
    return frozenset(compared) - {*cast}


def _is_factor(variable: Expression, labelled: frozenset[Name]) -> bool:
    return variable.kind == "factor" or (variable.kind == "column" and variable.value in labelled)


def _holds_labels(column: "pd.Series[Any]") -> bool:
    """Tell text from numbers, and refuse numbers with a typing mistake among them."""
    if column.dtype.kind in "iuf" or isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.kind not in "iuf"
    labels = read_factor(column).labels
    if pd.api.types.infer_dtype(labels) in (
        "integer",
        "floating",
        "mixed-integer-float",
        "decimal",
    ):
        return False
    numeric = pd.to_numeric(pd.Series(map(str, labels)), errors="coerce").notna()
    if numeric.mean() > 0.5 and not numeric.all():
        numbers_in(column, f"correct it, or write factor({column.name}) if these are labels")
    return True
