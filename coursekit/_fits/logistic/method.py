"""Logistic regression for two classes: maximise Σ w log F(±Xb).

`logit` builds the design and calls `binary_fit` or `firth_fit`. A search's chosen model comes
through `limiting_fit`, which also accepts a level that holds one class only. Each of them

1. finds the linear predictor η at the maximum (see `newton` and `firth`);
2. takes the basis on which the information at η is the identity, with the covariance there;
3. hands this estimate to a statsmodels result (see `result`).

Source: McCullagh and Nelder, Generalized Linear Models, chapter 4.
"""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import pandas as pd

from coursekit._core.arguments import accepts, one_of
from coursekit._core.folds import named_columns
from coursekit._core.messages import warn
from coursekit._design import Design, build_design, full_rank
from coursekit._fits.basis import Basis, Estimate, require_columns
from coursekit._fits.covariance import (
    CLASSICAL,
    COV,
    LAGS,
    Covariance,
    read_covariance,
)
from coursekit._fits.fit import model_frames, spans_constant, with_intercept
from coursekit._fits.logistic import kernels
from coursekit._fits.logistic.families import Logit, Probit
from coursekit._fits.logistic.firth import firth_estimate
from coursekit._fits.logistic.newton import LimitFitter, NewtonFit, fitter_of
from coursekit._fits.logistic.result import (
    COUNTS_NOTE,
    BinaryFit,
    BinaryResults,
    LogitFit,
    as_optimum,
)
from coursekit._fits.logistic.separation import NO_CONVERGENCE, failure, limit_note, limit_of

_TITLES = {
    "logit": "Logistic regression",
    "probit": "Probit regression",
    "firth": "Firth's logistic regression",
}
_UNKNOWN = 1e8  # the variance that stands for infinity, on an orthonormal basis


@accepts(cov=COV, method=one_of("ml", "firth"), lags=LAGS)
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
        ``predict`` gives probabilities. ``odds_ratios(level=0.95)``, ``leverage``, the deviance
        residuals ``resid``, ``conf_int(method="profile")`` and ``n_dropped`` are added.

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
    given = build_design(
        formula, data, weights, "binary", missing, not_in_dot=named_columns(groups)
    )
    design, _ = full_rank(given)
    covariance = read_covariance(cov, groups, lags, data, design)
    if method == "firth" and cov != "classical":
        raise ValueError(
            "method='firth' takes only cov='classical': near separation the residuals vanish, and "
            f"sandwich errors with them. For cov={cov!r}, use method='ml'."
        )
    if method == "firth":
        fit = firth_fit(design, with_aliased=given)
    else:
        fit = binary_fit(design, cov=covariance, with_aliased=given)
    if COUNTS_NOTE in fit._notes:
        warn(COUNTS_NOTE)
    return cast(LogitFit, fit)


def binary_fit(
    design: Design,
    probit: bool = False,
    notes: tuple[str, ...] = (),
    cov: Covariance = CLASSICAL,
    *,
    with_aliased: Design | None = None,
) -> BinaryFit:
    """Fit a design of full rank. `with_aliased` is the design before it was made so."""
    fitter, best = _maximise(design, probit)
    if not best.converged:
        raise failure(design)
    estimate = _estimate(design, fitter, cov)
    return _as_fit(design, estimate, "probit" if probit else "logit", notes, cov, with_aliased)


def limiting_fit(
    design: Design,
    probit: bool = False,
    notes: tuple[str, ...] = (),
    *,
    with_aliased: Design | None = None,
) -> BinaryFit:
    """Like `binary_fit`, but a level with one class only gives the fit's limit, not an error."""
    fitter, best = _maximise(design, probit)
    if not best.usable:
        raise failure(design)
    infinite: np.ndarray | bool = False
    if best.pure is None:
        estimate = _estimate(design, fitter, CLASSICAL)
    else:
        estimate, infinite = _estimate_at_limit(design, fitter, best)
        notes = (limit_note(design, best.pure), *notes)
    fit = _as_fit(design, estimate, "probit" if probit else "logit", notes, CLASSICAL, with_aliased)
    fit._results._infinite = infinite
    if best.pure is not None:
        fit._results._limit = limit_of(design, best.pure, design.columns)
    return fit


def firth_fit(design: Design, *, with_aliased: Design | None = None) -> BinaryFit:
    """Fit a design of full rank with Firth's penalty."""
    estimate = firth_estimate(with_intercept(design, design.X), design.y, design.weights)
    fit = _as_fit(design, estimate, "firth", (), CLASSICAL, with_aliased)
    fit._results.method = "Firth"
    return fit


def _maximise(design: Design, probit: bool) -> tuple[LimitFitter, NewtonFit]:
    """Fit all the columns. The fitter is left with each row's slope and curvature."""
    fitter = fitter_of(design, probit)
    require_columns(fitter.columns.T)
    best = fitter.fit(np.arange(len(fitter.columns)))
    if best.status == kernels.STALLED:
        raise ValueError(NO_CONVERGENCE)
    return fitter, best


def _estimate(design: Design, fitter: LimitFitter, cov: Covariance) -> Estimate:
    X, (eta, slope, curvature) = with_intercept(design, design.X), fitter.work[:3]
    basis, theta = Basis.with_coefficients(X, curvature, eta)
    if cov.kind == "classical":
        return Estimate(basis, theta, np.eye(len(theta)))
    Z = basis.rows(X)
    leverage = curvature * np.einsum("ij,ij->i", Z, Z)
    return Estimate(basis, theta, cov.sandwich(slope[:, None] * Z, leverage, is_linear=False))


def _estimate_at_limit(
    design: Design, fitter: LimitFitter, limit: NewtonFit
) -> tuple[Estimate, np.ndarray]:
    """The estimate, and which coefficients are infinite.

    The pure rows carry no information, so some directions have none. They get a huge variance,
    and a coefficient is infinite if it moves along one of them.
    """
    assert limit.pure is not None and limit.rest_uses is not None
    X, weights = with_intercept(design, design.X), design.weights
    basis, theta = Basis.with_coefficients(X, weights, limit.eta)
    Z, curvature = basis.rows(X), np.where(limit.pure, 0.0, fitter.work[2])
    information, axes = np.linalg.eigh((Z.T * curvature) @ Z)
    unknown = len(theta) - len(limit.rest_uses)
    information[:unknown] = 1 / _UNKNOWN
    contrasts = basis.inverse
    movement = np.linalg.norm(contrasts @ axes[:, :unknown], axis=1)
    infinite = movement > 1e-6 * np.linalg.norm(contrasts, axis=1)
    return Estimate(basis, theta, (axes / information) @ axes.T), infinite


def _as_fit(
    design: Design,
    estimate: Estimate,
    method: str,
    notes: tuple[str, ...],
    cov: Covariance,
    with_aliased: Design | None,
) -> BinaryFit:
    probit, weights = method == "probit", design.weights
    model = (Probit if probit else Logit)(
        *model_frames(design), weights, check_rank=False, hasconst=spans_constant(design)
    )
    is_classical, root = cov.kind == "classical", estimate.basis.inverse
    inverse_information = root @ estimate.covariance @ root.T if is_classical else root @ root.T
    if is_classical and weights is not None and not np.allclose(weights, weights.round(), atol=0):
        notes = (COUNTS_NOTE, *notes)
    results = BinaryResults(model, as_optimum(model, estimate.params, inverse_information))
    results._describe(design, estimate, method, _TITLES[method], notes, with_aliased)
    results._event_text = design.event_text()
    cov.install(results)
    return (BinaryFit if probit else LogitFit)(results)
