"""A statsmodels fit, as a fit of ours with its design and its rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epartition._checks import Name, listing, unknown_name
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.design import Design, FittedModel, FittedRows
from epartition.fit.foreign.terms import design_of, design_of_columns, fitted_frame, measured_in
from epartition.fit.foreign.wald import KINDS, wald_fit
from epartition.fit.given import LEAST_SQUARES, kind_of, least_squares_of, penalised
from epartition.fit.model import Fit, RandomTerm
from epartition.read.summaries import combination_codes

_TRANSFORMED = re.compile(r"(?:np\.|numpy\.)?(log|log10|log2|sqrt)\(([^()]*)\)")
_LEAST_CLUSTERS, _LEAST_IN_GROUP = 20, 5  # for a sandwich with no correction for small samples


def adopt(result: Any, compared: Sequence[Name], notes: Notes) -> FittedModel:
    """Take over a fit in which the `compared` columns are factors."""
    kind = kind_of(result)
    if kind not in (*KINDS, "MixedLM"):
        raise InputError(
            f"marginal means take a statsmodels {', '.join(KINDS)} or MixedLM; got a {kind}. Give "
            "its estimates and their covariance to means_from_estimates"
        )
    shrunk = getattr(result, "regularized", False) or hasattr(result, "trimmed")
    if shrunk or not hasattr(result, "cov_params"):
        raise penalised()
    model, design = result.model, design_of(result, notes)
    _check_compared(compared, design)
    if kind == "MixedLM":
        fit, rows = _refit_mixed(result, design, notes)
    elif kind in LEAST_SQUARES and result.cov_type == "nonrobust":
        fit, rows = _least_squares(result, notes)
    else:
        fit, rows = wald_fit(result, design.matrix, notes)
    title = KINDS[kind].title if kind in KINDS else kind
    description = f"the {title} model {getattr(model, 'formula', '')}".strip()
    if rows.robust:
        description += ", with its own robust covariance"
        _point_out_few_clusters(rows, design, compared, notes)
    response, link, measured = _response(model.endog_names, notes), fit.link, measured_in(result)
    observed: Floats | None = rows.response
    if kind in KINDS and (relative := KINDS[kind].relative):
        design, observed = _centred(design), None
        response = ("relative " + relative if link == "log" else "latent {}").format(response)
        notes.add(
            f"The {title} model has no intercept: each mean is relative to the data's average."
        )
    elif link == "identity" and (transformed := _TRANSFORMED.fullmatch(response)):
        link, response = transformed.groups()
        observed = measured.get(response)
    elif any(getattr(model, name, None) is not None for name in ("offset", "exposure")):
        observed = None
    fit, rows = replace(fit, link=link, description=description), replace(rows, measured=measured)
    return FittedModel(fit, design, response, rows=rows, observed=observed)


def adopt_coefficients(
    result: Any, parameters: Sequence[Name], notes: Notes
) -> tuple[FittedModel, list[Name]]:
    """Take over a least-squares fit for its checks alone, so that it needs no formula.

    Also return the columns of the data whose coefficients are among the `parameters`.
    """
    fit, rows = _least_squares(result, notes)
    response = str(result.model.endog_names)
    try:
        design, measured = design_of(result, notes), measured_in(result)
    except InputError:
        design, measured = design_of_columns(result.model), {response: rows.response}
    if transformed := _TRANSFORMED.fullmatch(response):
        fit = replace(fit, link=transformed[1])
    terms = [t for t in design.terms if {*result.model.exog_names[t.span]} & {*parameters}]
    tested = list(dict.fromkeys(name for term in terms for name in term.variables))
    return FittedModel(fit, design, response, rows=replace(rows, measured=measured)), tested


def _least_squares(result: Any, notes: Notes) -> tuple[Fit, FittedRows]:
    fit, model, kind = least_squares_of(result, notes), result.model, kind_of(result)
    response = np.asarray(model.endog, dtype=np.float64).ravel()
    rows = FittedRows(response, response - model.exog @ fit.coefficients)
    if kind == "OLS":
        return fit, rows
    fit = replace(fit, assumptions=("the errors are normal, with the given weights or covariance",))
    if kind == "WLS":
        return fit, replace(rows, variance=1 / np.asarray(model.weights, dtype=np.float64))
    return fit, replace(rows, distribution="")


def _centred(design: Design) -> Design:
    """Measure every row of the design from the average one."""
    centre, basis = design.matrix.mean(axis=0), design.basis
    return replace(design, matrix=design.matrix - centre, basis=lambda rows: basis(rows) - centre)


def _point_out_few_clusters(
    rows: FittedRows, design: Design, compared: Sequence[Name], notes: Notes
) -> None:
    clusters = np.arange(len(rows.response)) if rows.clusters is None else rows.clusters
    if not clusters.any():  # one series, whose covariance allows for its own past
        return
    cells = combination_codes(*(design.factors[n].codes for n in compared if n in design.factors))
    firsts = np.unique(combination_codes(cells, clusters), return_index=True)[1]
    count, least = int(clusters.max()) + 1, int(np.bincount(cells[firsts]).min())
    if least < _LEAST_IN_GROUP or (rows.clusters is not None and count < _LEAST_CLUSTERS):
        units, remedy = (
            ("rows", "robust=True") if rows.clusters is None else ("clusters", "cluster=")
        )
        notes.warn(
            f"The fit's own robust covariance rests on {count:,} {units}, with {least:,} behind "
            "one mean: too few, so the p-values may be far too small. Pass an ordinary OLS or GLM "
            f"with {remedy}, which corrects for that."
        )


def _response(names: str | list[str], notes: Notes) -> str:
    """Name what is modelled. Of a binomial's two columns, statsmodels takes the first."""
    if isinstance(names, str):
        return names
    if names[0].endswith("]"):
        notes.warn(
            f"The fit models the chance of {names[0]}, as statsmodels takes the first label for "
            "the success. If you mean the other, code the response as 0 and 1 and fit again."
        )
    return f"proportion of {names[0]}"


def _check_compared(compared: Sequence[Name], design: Design) -> None:
    for name in compared:
        if name in design.covariates:
            raise InputError(
                f"the fit takes {listing([name])} as a number, so it has no groups of it; write "
                f"C({name}) in its formula and fit again"
            )
        if name not in design.factors:
            raise unknown_name("factor of the fit", name, design.factors)


def _refit_mixed(result: Any, design: Design, notes: Notes) -> tuple[Fit, FittedRows]:
    from epartition.fit.mixed.reml import fit_mixed

    notes.add(
        "A MixedLM has no degrees of freedom, so its model was fitted again by REML, with no "
        "constraint on the covariance of its random effects. The estimates and Satterthwaite's "
        "degrees of freedom rest on that fit."
    )
    response: Floats = np.asarray(result.model.endog, dtype=np.float64)
    random = tuple(_random_terms(result.model, fitted_frame(result)))
    fit, residuals = fit_mixed(column_space(design.matrix), response, 0.0, random, notes)
    return fit, FittedRows(response, residuals, random=random)


def _column_like(codes: Indices, frame: pd.DataFrame) -> str:
    """Name the column that divides the rows as a MixedLM's groups do; it keeps no such name."""
    first_seen = pd.factorize(codes)[0]
    for name, column in frame.items():
        if column.dtype.kind != "f" and np.array_equal(
            column.astype(str).factorize()[0], first_seen
        ):
            return str(name)
    return "group"


def _random_terms(model: Any, frame: pd.DataFrame) -> Iterator[RandomTerm]:
    rows = [model.row_indices[label] for label in model.group_labels]
    groups = np.empty(len(model.endog), dtype=np.intp)
    for code, own in enumerate(rows):
        groups[own] = code
    if model.k_re:
        effects = ["intercept" if np.all(column == 1) else "" for column in model.exog_re.T]
        named = [own or name for own, name in zip(effects, model.data.exog_re_names, strict=True)]
        columns = np.asarray(model.exog_re, dtype=float)
        yield RandomTerm(_column_like(groups, frame), groups, columns, tuple(named))
    for name, blocks in zip(model.exog_vc.names, model.exog_vc.mats, strict=True):
        labels, values = np.zeros_like(groups), np.zeros((len(groups), 1))
        for own, block in zip(rows, blocks, strict=True):
            dense = block.toarray() if hasattr(block, "toarray") else np.asarray(block)
            if np.count_nonzero(dense, axis=1).max() > 1:
                raise InputError(
                    f"the variance component {name!r} gives a row several effects; write it as "
                    "'0 + C(factor)', or pass the data and a formula"
                )
            labels[own], values[own, 0] = np.abs(dense).argmax(axis=1), dense.sum(axis=1)
        effect = "intercept" if np.all(values == 1) else "slope"
        yield RandomTerm(name, combination_codes(groups, labels), values, (effect,))
