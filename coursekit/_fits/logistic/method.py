"""Logistic regression, for two classes or more."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from coursekit._core.messages import check_choice, warn
from coursekit._design import Design, build_design, full_rank
from coursekit._fits.basis import orthogonal_basis
from coursekit._fits.covariance import CLASSICAL, Covariance, named_column, read_covariance
from coursekit._fits.fit import model_frames, with_intercept
from coursekit._fits.logistic.families import binary_model
from coursekit._fits.logistic.firth import firth_estimate
from coursekit._fits.logistic.multinomial import MultinomialFit, multinomial_fit
from coursekit._fits.logistic.newton import NewtonFitter, limit_of
from coursekit._fits.logistic.result import (
    COUNTS_NOTE,
    BinaryFit,
    LogitFit,
    LogitResults,
    ProbitResults,
    as_estimate,
)
from coursekit._fits.logistic.separation import failure, limit_note

_TITLES = {
    "logit": "Logistic regression",
    "probit": "Probit regression",
    "firth": "Firth's logistic regression",
}


def binary_fit(
    design: Design, probit: bool = False, notes: tuple[str, ...] = (), cov: Covariance = CLASSICAL
) -> BinaryFit:
    """Fit a design of full rank."""
    fit = _maximum(design, probit, notes, cov)
    if fit is None:
        raise failure(design)
    return fit


def limiting_fit(design: Design, probit: bool = False, notes: tuple[str, ...] = ()) -> BinaryFit:
    """Like `binary_fit`, but a level with one class only gives the fit's limit, not an error."""
    if (fit := _maximum(design, probit, notes, CLASSICAL)) is not None:
        return fit
    limit = limit_of(design, probit)
    if limit is None:
        raise failure(design)
    notes = (limit_note(design, limit.pure), *notes)
    fit = _as_fit(design, "probit" if probit else "logit", notes, limit.params, limit.covariance)
    fit._results._infinite = limit.infinite
    return fit


def firth_fit(design: Design) -> BinaryFit:
    estimate = firth_estimate(with_intercept(design, design.X), design.y, design.weights)
    fit = _as_fit(design, "firth", (), *estimate)
    fit._results.method = "Firth"
    return fit


def _maximum(
    design: Design, probit: bool, notes: tuple[str, ...], cov: Covariance
) -> BinaryFit | None:
    basis, back = orthogonal_basis(with_intercept(design, design.X))
    fitter = NewtonFitter(basis.T, design.y, probit, design.weights)
    best = fitter.fit(np.arange(len(back)))
    if not best.converged:
        return None
    root = solve_triangular(best.factor, back.T, lower=True)
    method = "probit" if probit else "logit"
    fit = _as_fit(design, method, notes, back @ best.beta, root.T @ root, cov)
    if cov.kind != "classical":
        rows = solve_triangular(best.factor, basis.T, lower=True).T
        slope, curvature = fitter.work[1:3]
        leverage = curvature * np.einsum("ij,ij->i", rows, rows)
        pulls = slope[:, None] * rows @ root
        cov.install(fit._results, cov.sandwich(pulls, leverage, is_linear=False))
    return fit


def _as_fit(
    design: Design,
    method: str,
    notes: tuple[str, ...],
    params: np.ndarray,
    inverse_information: np.ndarray,
    cov: Covariance = CLASSICAL,
) -> BinaryFit:
    probit, weights = method == "probit", design.weights
    model = binary_model(*model_frames(design), probit, weights)
    estimate = as_estimate(model, params, inverse_information)
    results = (ProbitResults if probit else LogitResults)(model, estimate)
    if (
        weights is not None
        and cov.kind == "classical"
        and not np.allclose(weights, weights.round(), atol=0)
    ):
        notes = (COUNTS_NOTE, *notes)
    results._describe(design, method, _TITLES[method], notes)
    results._event_text = design.event_text()
    return (BinaryFit if probit else LogitFit)(results)


def logit(
    formula: str,
    data: pd.DataFrame,
    weights: Any = None,
    cov: str = "classical",
    method: str = "ml",
    *,
    groups: Any = None,
    lags: int | None = None,
    missing: str = "drop",
) -> LogitFit:
    """Fit log(P / (1 - P)) = Xb by maximum likelihood, where P is the chance of the event.

    When the classes are separated no estimate exists, and the error names the terms that do it.

    Parameters
    ----------
    formula, data
        As in `ols`. The response holds 0 and 1, booleans, or two labels. The later label in sort
        order (or in a categorical's own order) is the event.
    weights
        A column's name, or one positive number for each row. Classical errors take a weight as a
        count of like rows, as R's ``glm`` does. For sampling weights, use ``cov="HC0"``.
    cov, groups, lags, missing
        As in `ols`. Tests and intervals use the normal distribution, but t with clusters.
    method
        ``"ml"``, or ``"firth"`` to maximise log L + ½ log det(information). Firth's estimates are
        less biased in small samples, and are finite under separation. Their errors are classical.

    Returns
    -------
    statsmodels logit results
        ``predict`` gives probabilities. ``odds_ratios(level=0.95)`` and ``n_dropped`` are added.

    Examples
    --------
    >>> fit = ck.logit("disease ~ age + sbp", ck.load("blood_pressure"))
    >>> fit.odds_ratios().round(2)
         odds_ratio   low  high
    age        1.12  1.00  1.26
    sbp        1.04  0.98  1.09

    References
    ----------
    James, Witten, Hastie and Tibshirani, An Introduction to Statistical Learning, section 4.3.
    Firth (1993), Biometrika 80.
    """
    check_choice("method", method, ("ml", "firth"))
    design, _ = full_rank(
        build_design(formula, data, weights, "binary", missing, not_in_dot=named_column(groups))
    )
    covariance = read_covariance(cov, groups, lags, data, design)
    if method == "firth" and cov != "classical":
        raise ValueError(
            "method='firth' takes only cov='classical': near separation the residuals vanish, and "
            f"sandwich errors with them. For cov={cov!r}, use method='ml'."
        )
    fit = firth_fit(design) if method == "firth" else binary_fit(design, cov=covariance)
    if COUNTS_NOTE in fit._notes:
        warn(COUNTS_NOTE)
    return cast(LogitFit, fit)


def multinomial_logit(formula: str, data: pd.DataFrame, *, missing: str = "drop") -> MultinomialFit:
    """Fit log(P_j / P_first) = X b_j for each class j after the first.

    Parameters
    ----------
    formula, data, missing
        As in `ols`. The response holds up to 50 classes. The baseline is the first in sort order;
        to choose another, make the column a categorical with that class first.

    Returns
    -------
    statsmodels multinomial results
        ``params``, ``bse``, ``tvalues``, ``pvalues`` and ``predict`` have a column for each class.

    Examples
    --------
    >>> fit = ck.multinomial_logit("housing ~ age_in_years", ck.load("german_credit"))
    >>> fit.predict({"age_in_years": [25, 60]}).round(2)
       for free   own  rent
    0      0.05  0.68  0.27
    1      0.30  0.67  0.03

    References
    ----------
    Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, section 4.4.
    """
    return multinomial_fit(
        full_rank(build_design(formula, data, kind="classes", missing=missing))[0]
    )
