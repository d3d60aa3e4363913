"""The design of a statsmodels model that was made from a formula, by patsy or by formulaic."""

import ast
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import Name, listing
from epartition._notes import Notes
from epartition._numeric import Floats
from epartition.errors import InputError
from epartition.fit.design import Design, DesignTerm, Rows, check_size
from epartition.read.columns import Factor, find_column, numbers_in
from epartition.read.observations import read_labels


def design_of(result: Any, notes: Notes) -> Design:
    """Return the model's data and basis."""
    model = result.model
    spec = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    if spec is None or model.exog is None or getattr(model.data, "frame", None) is None:
        raise InputError(
            "marginal means need a fit that was made from a formula, as by smf.ols, and that still "
            "has its data; or pass the data and a formula in its place"
        )
    matrix = np.asarray(model.exog, dtype=np.float64)
    check_size(*matrix.shape)
    frame = fitted_frame(result)
    parts = {term: list(_parts(spec, term, frame)) for term in spec.term_slices}
    labelled = {name for found in parts.values() for name, is_factor in found if is_factor}
    names = list(dict.fromkeys(name for found in parts.values() for name, _ in found))
    factors = {name: _factor(frame, name, notes) for name in names if name in labelled}
    covariates = {name: numbers_in(frame[name]) for name in names if name not in labelled}
    terms = tuple(
        DesignTerm(_name(term), tuple(dict(parts[term])), span)
        for term, span in spec.term_slices.items()
    )
    design = Design(matrix, terms, factors, covariates, _basis(spec, frame, factors))
    _check_basis(design)
    return design


def design_of_columns(model: Any) -> Design:
    """Make what can be made of a bare matrix: indicators that exclude each other are a factor."""
    matrix, names = np.asarray(model.exog, dtype=np.float64), model.exog_names
    indicator = [bool(np.ptp(each) == 1 and np.all(each * each == each)) for each in matrix.T]
    terms, factors, covariates, start = [], {}, {}, 0
    while start < len(names):
        stop, name, seen = start + 1, names[start], matrix[:, start]
        if indicator[start]:
            while stop < len(names) and indicator[stop] and not seen @ matrix[:, stop]:
                stop, seen = stop + 1, seen + matrix[:, stop]
            name += f" to {names[stop - 1]}" if stop > start + 1 else ""
            codes = (matrix[:, start:stop] @ np.arange(1, stop - start + 1)).astype(np.intp)
            factors[name] = Factor(("the rest", *names[start:stop]), codes).select(slice(None))
        elif np.ptp(seen):
            covariates[name] = seen
        terms.append(
            DesignTerm(name, (name,) if np.ptp(matrix[:, start]) else (), slice(start, stop))
        )
        start = stop
    return Design(matrix, tuple(terms), factors, covariates, lambda _: matrix)


def measured_in(result: Any) -> dict[Name, Floats]:
    """Return the numeric columns that the fit's response was worked out from."""
    frame, names = fitted_frame(result), np.atleast_1d(result.model.endog_names).tolist()
    try:
        columns = [column for name in names for column in _columns_in(name, frame)]
    except SyntaxError:  # a label of a text response, as in "answer[not sure]"
        return {}
    return {name: numbers_in(frame[name]) for name in columns if frame[name].dtype.kind in "iuf"}


def fitted_frame(result: Any) -> pd.DataFrame:
    """Return the rows that were fitted; statsmodels keeps those that it dropped too."""
    model = result.model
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


def _factor(frame: pd.DataFrame, name: Name, notes: Notes) -> Factor:
    factor = read_labels(frame, name, notes)
    if factor.codes.min() < 0:
        raise InputError(f"column {listing([name])} has blank labels; drop those rows")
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
