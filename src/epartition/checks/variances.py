"""Signs that the errors do not have the variances that the model gives them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, stdtr

from epartition._checks import Name, listing
from epartition._heuristics import CLEAR_SD_RATIO, MANYFOLD, STRICT_P, UNPROMPTED_P, names_subjects
from epartition._interface import either, option
from epartition._notes import Notes
from epartition._numeric import Floats, Indices
from epartition.checks.caveats import Finding, state_assumption
from epartition.checks.dependence import remedy_for_paired_data
from epartition.checks.examined import Examined, ResidualSpace, quoted
from epartition.fit.distributions import DISTRIBUTIONS
from epartition.fit.least_squares import pooled_sd
from epartition.read.summaries import Summary

_LEAST_BLOCKS = 5  # complete ones, for any judgement of the differences' variances
_TINY = 5  # rows; robust standard errors are too small when such a group varies most


def check_group_variances(
    groups: Summary, df: float, labels: Sequence[Name], remedy: str, logs: str, notes: Notes
) -> bool:
    """Warn if the groups' residuals have clearly unequal variances.

    `logs` says how to take logs, if that is possible.
    """
    p, low, high = _bartlett(groups, df)
    if not p < STRICT_P:
        return False
    sds, means = np.array([groups.sds, groups.origin + groups.offsets])[:, groups.sizes > 1]
    if logs and means.min() > 0 and _is_steadier(sds / means, sds):
        remedy = f"The spread grows with the mean: try {logs}, or else use {remedy}."
    else:
        remedy = f"Use {remedy}."
    notes.warn(
        "The variances are clearly unequal: the residual standard deviation is "
        f"{groups.sds[low]:.3g} in {listing([labels[low]])} and {groups.sds[high]:.3g} in "
        f"{listing([labels[high]])}, and the guarantee assumes one. {remedy}"
    )
    return True


def _bartlett(groups: Summary, df: float) -> tuple[float, int, int]:
    """Return Bartlett's p-value, and the groups that vary least and most; 1 if they are close."""
    sizes, sds = groups.sizes, groups.sds
    judged = np.flatnonzero(sizes > 1)
    if len(judged) < 2:
        return 1.0, 0, 0
    low, high = int(judged[sds[judged].argmin()]), int(judged[sds[judged].argmax()])
    if sds[high] <= CLEAR_SD_RATIO * sds[low]:
        return 1.0, low, high
    # Blocks and covariates take their degrees of freedom from all groups alike.
    shares = (sizes[judged] - 1) * df / np.sum(sizes - 1)
    # The floor keeps two or three values that tie after rounding from counting as proof.
    ratios = np.maximum(sds[judged] / pooled_sd(groups), 0.1)
    correction = 1 + (np.sum(1 / shares) - 1 / df) / (3 * (len(shares) - 1))
    statistic = max(0.0, -2 * float(shares @ np.log(ratios)) / correction)
    return float(chdtrc(len(shares) - 1, statistic)), low, high


def _is_steadier(spreads: Floats, others: Floats) -> bool:
    """Tell whether some spreads vary less than half as much as others, on the scale of logs."""
    first, second = (np.log(np.maximum(each / each.max(), 1e-3)) for each in (spreads, others))
    return bool(first.var() < second.var() / 2)


def check_equal_variances(model: Examined, notes: Notes) -> bool:
    """Compare the variances of the groups, and then those of the cells of a factorial."""
    rows = model.rows
    if rows.distribution != "normal" or rows.clusters is not None or rows.frequencies is not None:
        return False
    crossed = [name for name in model.factors if name in model.compared or model.interacts(name)]
    if rows.robust:
        return _check_tiny_groups(model, crossed, notes)
    remedy = model.advise("robust", True)
    if model.is_paired:
        remedy = remedy_for_paired_data(model, model.units[0])
    elif rows.random:
        remedy = _coarsest_clusters(model)
    for names in dict.fromkeys([tuple(model.compared), tuple(crossed or model.factors)]):
        cells = model.cells_of(names)
        groups, labels = _summary(model, cells), _labels(model, names, cells)
        if check_group_variances(groups, model.df, labels, remedy, _logs(model), notes):
            return True
    return False


def _check_tiny_groups(model: Examined, names: Sequence[Name], notes: Notes) -> bool:
    """Warn if a tiny group varies most: the df of robust errors, unlike Welch's, ignore that."""
    cells = model.cells_of(names)
    groups = _summary(model, cells)
    p, _, high = _bartlett(groups, model.df)
    if tiny := p < UNPROMPTED_P and groups.sizes[high] <= _TINY:
        notes.warn(
            f"Robust errors give too small p-values when a tiny group varies most, as "
            f"{listing([_labels(model, names, cells)[high]])} does with {groups.sizes[high]:.0f} "
            f"rows. Compare the cells with {option('test', 'welch')}, or transform the response."
        )
    return bool(tiny)


def _coarsest_clusters(model: Examined) -> str:
    return model.advise("cluster", min(model.rows.random, key=lambda term: term.size).factor)


def _summary(model: Examined, cells: Indices) -> Summary:
    """Return each cell's size, its mean response, and the standard deviation of its residuals."""
    sizes, unit = np.bincount(cells).astype(np.float64), float(np.abs(model.pearson).max())
    scaled = model.pearson / unit
    squares = np.bincount(cells, (scaled - (np.bincount(cells, scaled) / sizes)[cells]) ** 2)
    means = np.bincount(cells, model.rows.response / sizes[cells]).astype(np.float64)
    return Summary(sizes, 0.0, means, unit * np.sqrt(squares / np.maximum(sizes - 1, 1)))


def _labels(model: Examined, names: Sequence[Name], cells: Indices) -> list[Name]:
    """Name the cells of these factors."""
    rows = np.empty(int(cells.max()) + 1, dtype=np.intp)
    rows[cells] = np.arange(len(cells))
    factors = [model.factors[name] for name in names]
    parts = [[factor.labels[code] for code in factor.codes[rows]] for factor in factors]
    return (
        parts[0]
        if len(parts) == 1
        else [":".join(map(str, each)) for each in zip(*parts, strict=True)]
    )


def _logs(model: Examined) -> str:
    if model.link != "identity" or model.rows.response.min() <= 0:
        return ""
    if model.route == "keywords":
        return option("log", True)
    return either(f"log({quoted(model.response)})", "--log")


def check_sphericity(model: Examined, notes: Notes) -> bool:
    """Warn if the differences between two groups within a unit have clearly unequal variances."""
    rows, k = model.rows, int(model.cells.max()) + 1
    slopes = any(len(term.effects) > 1 for term in rows.random)
    if rows.distribution != "normal" or not model.units or slopes or k < 3:
        return False
    unit = model.units[0]
    blocks = _complete_blocks(unit.codes, model.cells, k)
    table = model.pearson[blocks] / np.abs(model.pearson).max()
    if len(table) < _LEAST_BLOCKS or not np.ptp(table, axis=0).any():
        return False
    covariance = np.cov(table - table.mean(axis=1, keepdims=True), rowvar=False)
    u, v = np.triu_indices(k, 1)
    variances = covariance[u, u] + covariance[v, v] - 2 * covariance[u, v]
    low, high = int(variances.argmin()), int(variances.argmax())
    close = variances[high] <= CLEAR_SD_RATIO**2 * variances[low]
    if close or _sphericity_p(covariance, len(table) - 1) >= STRICT_P:
        return False
    labels = _labels(model, model.compared, model.cells)
    most, least = (f"{labels[u[i]]} vs {labels[v[i]]}" for i in (high, low))
    named = " (sphericity fails)" if names_subjects(unit.name) else ""
    notes.warn(
        f"The paired differences within each {listing([unit.name])} have clearly unequal variances"
        f"{named}: they vary most in {most!r} and least in {least!r}. The guarantee assumes one "
        f"variance: use {remedy_for_paired_data(model, unit)}."
    )
    return True


def _complete_blocks(blocks: Indices, groups: Indices, k: int) -> Indices:
    """Return the rows of each block that holds every group exactly once, in the groups' order."""
    rows = np.flatnonzero(np.bincount(blocks)[blocks] == k)
    table = rows[np.argsort(blocks[rows] * k + groups[rows])].reshape(-1, k)
    return np.asarray(table[np.all(groups[table] == np.arange(k), axis=1)])


def _sphericity_p(covariance: Floats, df: int) -> float:
    """Return the p-value of Mauchly's test, or of John's where the blocks are too few for it."""
    roots = np.linalg.eigvalsh(covariance)[1:]  # the least belongs to the block's own mean
    d, shares = len(roots), np.maximum(roots / roots.mean(), 1e-12)
    if df >= 2 * d:
        statistic = -(df - (2 * d * d + d + 2) / (6 * d)) * np.log(shares).sum()
    else:
        statistic = df / 2 * np.sum((shares - 1) ** 2)
    return float(chdtrc(d * (d + 1) / 2 - 1, max(statistic, 0.0)))


def check_dispersion(model: Examined, notes: Notes) -> bool:
    """Warn if counts vary more than their distribution allows, by Pearson's statistic."""
    rows = model.rows
    if rows.robust or _is_binary(model) or DISTRIBUTIONS[rows.distribution].dispersed:
        return False
    if not rows.random:
        frequencies = 1.0 if rows.frequencies is None else rows.frequencies
        df, pearson = model.df, float(np.sum(frequencies * model.pearson**2))
    elif (space := model.space) is not None:
        df, pearson = space.df, space.df * space.dispersion
    else:
        return False
    if df < 1:
        notes.add("The model fits every row exactly, so overdispersion cannot be checked.")
        return False
    finding = Finding(float(chdtrc(df, pearson)), pearson / df, df)
    remedy = f"use {model.advise('robust', True)}"
    quasi = DISTRIBUTIONS[rows.distribution].if_overdispersed
    if rows.random:
        remedy = f"use {_coarsest_clusters(model)}, or add a random term with a label for each row"
    elif quasi and model.route == "formula":
        remedy += f", or {option('distribution', quasi)}"
    elif quasi:
        remedy += ", or fit(scale='X2')"
    if finding.is_clear:
        notes.warn(
            f"The data are overdispersed: they vary {pearson / df:.3g} times as much as the model "
            f"allows, so the p-values are too small and the guarantee fails: {remedy}."
        )
        return True
    if quasi:  # a negative binomial has estimated it
        assumption = (
            f"Pearson's dispersion is {pearson / df:.3g} on {df:,.0f} df; the model takes it as 1."
        )
        state_assumption(assumption, finding, remedy, notes)
    return False


def _is_binary(model: Examined) -> bool:
    return model.rows.trials is not None and bool(np.all(model.rows.trials == 1))


def check_variance_function(model: Examined, notes: Notes) -> bool:
    """Test whether the dispersion moves with the fitted mean, or with a proportion's trials."""
    rows, normal = model.rows, model.rows.distribution == "normal"
    # Without covariates, a normal model's means are those of cells, which Bartlett's test compares.
    if rows.robust or (normal and not model.covariates) or _is_binary(model):
        return False
    if (space := model.space) is None:
        return False
    size = (rows.response - rows.residuals if rows.trials is None else rows.trials)[space.rows]
    if np.ptp(size) <= 1e-8 * np.abs(size).max() or not (normal or size.min() > 0):
        return False
    finding, low, high = _dispersion_trend(space, size if normal else np.log(size))
    what = "fitted means" if rows.trials is None else "numbers of trials"
    remedy = f"use {_coarsest_clusters(model) if rows.random else model.advise('robust', True)}"
    if normal:
        clear = finding.p < STRICT_P and max(low, high) > CLEAR_SD_RATIO**2 * min(low, high)
        if high > low and (logs := _logs(model)):
            remedy = f"try {logs}, or else {remedy}"
    else:
        clear = finding.is_clear
    if clear:
        notes.warn(
            f"The variance does not follow the model: the dispersion at high {what} is "
            f"{high / low:.2g} times that at low ones, so some p-values are too small: {remedy}."
        )
    elif not normal and size.max() >= MANYFOLD * size.min():
        fold = size.max() / size.min()
        assumption = f"One dispersion is taken to hold for {what} that differ {fold:,.0f}-fold."
        state_assumption(assumption, finding, remedy, notes)
    return clear


def _dispersion_trend(space: ResidualSpace, size: Floats) -> tuple[Finding, float, float]:
    """Regress the squared residuals on `size`, as Koenker does.

    Also return the dispersions below and above the mean size, over that of all rows.
    """
    left = 1 - np.sum(space.basis**2, axis=1)  # the share of each error that its residual keeps
    free = left > 1e-6
    left, size = left[free], (size[free] - size.min()) / np.ptp(size)
    squares, upper = space.df * space.residuals[free] ** 2, size > size.mean()
    if space.df < 4 or np.ptp(size) < 1e-6 or np.ptp(squares / left) < 1e-6:
        return Finding(), 1.0, 1.0
    r = min(abs(float(np.corrcoef(size, squares / left)[0, 1])), 1 - 1e-12)
    p = 2 * float(stdtr(space.df - 2, -r * np.sqrt((space.df - 2) / (1 - r * r))))
    low, high = (max(float(squares[h].sum() / left[h].sum()), 1e-6) for h in (~upper, upper))
    # An estimate leans on the rows of most weight, such as the longest exposures.
    shares = space.weights[free] ** 2 / np.sum(space.weights[free] ** 2)
    df = min(left[upper if high > low else ~upper].sum(), 1 / np.sum(shares**2 / left))
    return Finding(p, max(low, high, float(shares @ (squares / left))), float(df)), low, high
