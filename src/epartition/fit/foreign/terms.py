"""The design of a statsmodels model that was made from a formula, by patsy or by formulaic."""

import ast
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import Name, listing
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.design import Design, DesignTerm, Rows, check_size
from epartition.read.columns import Factor, find_column, numbers_in, read_factor


def design_of(model: Any) -> Design:
    """Return the model's data and basis."""
    spec = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    if spec is None or model.exog is None or getattr(model.data, "frame", None) is None:
        raise InputError(
            "marginal means need a fit that was made from a formula, as by smf.ols, and that still "
            "has its data; or pass the data and a formula in its place"
        )
    matrix = np.asarray(model.exog, dtype=np.float64)
    check_size(*matrix.shape)
    frame = _fitted_rows(model)
    parts = {term: list(_parts(spec, term, frame)) for term in spec.term_slices}
    labelled = {name for found in parts.values() for name, is_factor in found if is_factor}
    names = list(dict.fromkeys(name for found in parts.values() for name, _ in found))
    factors = {name: _factor(find_column(frame, name)) for name in names if name in labelled}
    covariates = {name: numbers_in(frame[name]) for name in names if name not in labelled}
    terms = tuple(
        DesignTerm(_name(term), tuple(dict(parts[term])), span)
        for term, span in spec.term_slices.items()
    )
    design = Design(matrix, terms, factors, covariates, _basis(spec, frame, factors))
    _check_basis(design)
    return design


def _fitted_rows(model: Any) -> pd.DataFrame:
    """Return the rows that were fitted; statsmodels keeps those that it dropped too."""
    frame, dropped = pd.DataFrame(model.data.frame), getattr(model.data, "missing_row_idx", [])
    if len(frame) == len(model.exog):
        return frame
    if len(frame) - len(dropped) == len(model.exog):
        return frame.iloc[np.delete(np.arange(len(frame)), dropped)]
    if frame.index.is_unique and model.data.row_labels.isin(frame.index).all():
        return pd.DataFrame(frame.loc[model.data.row_labels])
    raise _not_reproduced()


def _name(term: Any) -> str:
    return str(term.name() if hasattr(term, "name") else term)


def _parts(spec: Any, term: Any, frame: pd.DataFrame) -> Iterator[tuple[Name, bool]]:
    """Yield the columns that a term reads, and whether it takes each as labels."""
    for factor in term.factors:
        if hasattr(spec, "factor_infos"):
            code, levels = factor.code, spec.factor_infos[factor].categories
        else:
            state = spec.encoder_state.get(factor.expr, [None, {}])[1]
            code, levels = factor.expr, state.get("categories")
        columns = _columns_in(code, frame)
        if not columns and code != "1":
            raise InputError(f"the term {code!r} reads no column of the fit's data; add it to them")
        if levels is not None and (len(columns) > 1 or len(levels) < frame[columns[0]].nunique()):
            raise InputError(
                f"the term {code!r} forms labels that are not those of a column, so there is no "
                "telling how to average over it; add it to the data as a column, and fit again"
            )
        yield from ((name, levels is not None) for name in columns)


def _columns_in(code: str, frame: pd.DataFrame) -> list[Name]:
    if code in frame.columns:
        return [code]
    nodes = list(ast.walk(ast.parse(re.sub("`([^`]*)`", lambda found: f"Q({found[1]!r})", code))))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    not_data = [call.func for call in calls]
    not_data += [node.value for node in nodes if isinstance(node, ast.Attribute)]
    names = [node.id for node in nodes if isinstance(node, ast.Name) and node not in not_data]
    quoted = [ast.literal_eval(call.args[0]) for call in calls if ast.unparse(call.func) == "Q"]
    return [name for name in dict.fromkeys([*names, *quoted]) if name in frame.columns]


def _factor(column: "pd.Series[Any]") -> Factor:
    factor = read_factor(column)
    if factor.codes.min() < 0:
        raise InputError(f"column {listing([column.name])} has blank labels; drop those rows")
    return factor.select(slice(None))


def _basis(spec: Any, frame: pd.DataFrame, factors: dict[Name, Factor]) -> Callable[[Rows], Floats]:
    # A row of the data stands for each label, so that the label keeps its own type.
    examples = {
        name: find_column(frame, name).array[np.unique(factor.codes, return_index=True)[1]]
        for name, factor in factors.items()
    }

    def basis(rows: Rows) -> Floats:
        table = pd.DataFrame({n: examples[n][v] if n in examples else v for n, v in rows.items()})
        try:
            if hasattr(spec, "factor_infos"):
                from patsy import build_design_matrices

                return np.asarray(build_design_matrices([spec], table)[0], dtype=np.float64)
            matrix = spec.get_model_matrix(table, context={"np": np, "numpy": np})
            return np.asarray(matrix, dtype=np.float64)
        except Exception as error:  # the formula is the user's own Python, and may raise anything
            raise _not_reproduced() from error

    return basis


def _check_basis(design: Design) -> None:
    """Refuse terms that depend on the other rows, such as ``I(x - x.mean())``, and changed data."""
    data = {name: factor.codes for name, factor in design.factors.items()} | {**design.covariates}
    tolerance = 1e-9 * np.abs(design.matrix).max(axis=0)
    for rows in (slice(1), slice(-1, None), slice(None)):
        rebuilt, known = design.basis({n: v[rows] for n, v in data.items()}), design.matrix[rows]
        if rebuilt.shape != known.shape or not np.all(np.abs(rebuilt - known) <= tolerance):
            raise _not_reproduced()


def _not_reproduced() -> InputError:
    return InputError(
        "the fit's formula does not give its design again, row by row. Either the data changed "
        "after the fit, or a term depends on other rows, as I(x - x.mean()) does; add such a term "
        "to the data as a column, and fit again"
    )
