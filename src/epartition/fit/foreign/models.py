"""A statsmodels OLS, GLM or MixedLM, as a fit with its design."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epartition._checks import Name, listing, unknown_name
from epartition._notes import Notes
from epartition.errors import InputError
from epartition.fit.column_space import column_space
from epartition.fit.design import Design, FittedModel
from epartition.fit.foreign.generalised import glm_of
from epartition.fit.foreign.ordinary import LEAST_SQUARES, kind_of, least_squares_of, penalised
from epartition.fit.foreign.terms import design_of
from epartition.fit.model import Fit, RandomTerm
from epartition.fit.model_checks import check_design
from epartition.read.averaging import combination_codes

_TRANSFORMED = re.compile(r"(?:np\.|numpy\.)?(log|log10|log2|sqrt)\(([^()]*)\)")


def adopt(result: Any, compared: Sequence[Name], notes: Notes) -> FittedModel:
    """Take over a fit in which the `compared` columns are factors."""
    kind = kind_of(result)
    if kind not in (*LEAST_SQUARES, "GLM", "MixedLM"):
        raise InputError(
            f"marginal means take a statsmodels OLS, WLS, GLS, GLM or MixedLM; got a {kind}. For "
            "counts or proportions fit it with smf.glm, or pass the data and a formula"
        )
    if not hasattr(result, "cov_params") or getattr(result, "regularized", False):
        raise penalised()
    model, design = result.model, design_of(result.model)
    _check_compared(compared, design)
    random = list(_random_terms(model)) if kind == "MixedLM" else []
    check_design(design, random, compared, notes)
    if kind == "GLM":
        fit = glm_of(result, design.matrix, notes)
    else:
        fit = (
            _refit_mixed(model, design, random, notes)
            if random
            else least_squares_of(result, notes)
        )
    if kind in ("WLS", "GLS"):
        fit = replace(
            fit, assumptions=("the errors are normal, with the given weights or covariance",)
        )
    response, link = _response(model.endog_names, notes), fit.link
    if link == "identity" and (transformed := _TRANSFORMED.fullmatch(response)):
        link, response = transformed.groups()
    description = f"the {kind} model {getattr(model, 'formula', '')}".strip()
    return FittedModel(replace(fit, link=link, description=description), design, response)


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


def _refit_mixed(model: Any, design: Design, random: list[RandomTerm], notes: Notes) -> Fit:
    from epartition.fit.mixed.reml import fit_mixed

    notes.add(
        "A MixedLM has no degrees of freedom, so its model was fitted again by REML, with no "
        "constraint on the covariance of its random effects. The estimates and Satterthwaite's "
        "degrees of freedom rest on that fit."
    )
    return fit_mixed(column_space(design.matrix), np.asarray(model.endog), 0.0, random, notes)[0]


def _random_terms(model: Any) -> Iterator[RandomTerm]:
    rows = [model.row_indices[label] for label in model.group_labels]
    groups = np.empty(len(model.endog), dtype=np.intp)
    for code, own in enumerate(rows):
        groups[own] = code
    if model.k_re:
        effects = ["intercept" if np.all(column == 1) else "" for column in model.exog_re.T]
        named = [own or name for own, name in zip(effects, model.data.exog_re_names, strict=True)]
        yield RandomTerm("group", groups, np.asarray(model.exog_re, dtype=float), tuple(named))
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
