"""Ordinary, weighted and feasible generalised least squares: minimise Σ w (y - Xb)².

`ols` and `fgls` build the design, leave out its aliased columns, and call `least_squares`, which

1. factorises sqrt(W) X = QR, so that the coefficients on the basis are θ = Q' sqrt(W) y;
2. takes the residuals and the leverages from Q;
3. estimates the covariance of θ, as σ² I or by a sandwich;
4. hands all this to a statsmodels result (see `linear_result`).

statsmodels' own solvers judge the rank on unscaled columns and invert X'X, which ruins an
ill-conditioned fit.

Source: Golub and Van Loan, Matrix Computations, section 5.3.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS, WLS

from coursekit._core.arguments import SHARED, accepts
from coursekit._core.folds import named_columns
from coursekit._core.messages import counted, listing, warn
from coursekit._design import Design, build_design, full_rank
from coursekit._fits.basis import Basis, Estimate, require_columns
from coursekit._fits.covariance import (
    CLASSICAL,
    COV,
    LAGS,
    Covariance,
    check_leverage,
    read_covariance,
)
from coursekit._fits.fit import model_frames, spans_constant
from coursekit._fits.linear_result import LeastSquaresFit, LeastSquaresResults
from coursekit._fits.variance import NewWeights, VarianceModel, has_log, is_exact, variance_model


# The design checks the weights, since it can say how many the table needs.
@accepts(weights=SHARED["weights"].when_used(), cov=COV, lags=LAGS)
def ols(
    formula: str,
    data: pd.DataFrame,
    weights: Any = None,
    cov: str = "classical",
    *,
    groups: Any = None,
    lags: int | None = None,
    missing: str = "drop",
) -> LeastSquaresFit:
    """Fit a linear model by least squares, minimising Σ w (y - Xb)².

    Parameters
    ----------
    formula
        Such as ``"y ~ a + log(b)"``, or ``"y ~ ."`` for every other column.
    data
        The table.
    weights
        A column's name, or one positive number for each row, in proportion to 1 / variance.
        A new row's prediction interval takes its weight from that column.
    cov
        ``"classical"``; a sandwich estimator from ``"HC0"`` to ``"HC3"``; ``"cluster"``, for
        errors that are correlated within groups; or ``"HAC"`` (Newey-West), for rows in order of
        time. Tests and intervals use the t distribution in every case.
    groups
        With ``cov="cluster"``: a column's name, or a label for each row. A named column is left
        out of ``"y ~ ."``.
    lags
        With ``cov="HAC"``: how many rows apart two errors may be and still be correlated.
    missing
        ``"drop"`` leaves out each row in which a term of the formula is missing.
        ``"fill"`` is Foster and Stine's rule: a missing number gets the column's mean and a 0/1
        indicator, and a factor's missing values form a level. It suits prediction, and can bias
        slopes. A row with no response is always dropped.

    Returns
    -------
    statsmodels regression results
        With two more members, ``leverage`` and ``n_dropped``.

    Examples
    --------
    >>> fit = ck.ols("price ~ lotsize + sqrft + bdrms", ck.load("hprice1"), cov="HC1")
    >>> print(f"{fit.params['sqrft']:.4f} ± {fit.bse['sqrft']:.4f}")
    0.1228 ± 0.0177

    References
    ----------
    White (1980), Econometrica 48. MacKinnon and White (1985), Journal of Econometrics 29.
    Newey and West (1987), Econometrica 55. Liang and Zeger (1986), Biometrika 73.
    """
    given = build_design(formula, data, weights, missing=missing, not_in_dot=named_columns(groups))
    design, _ = full_rank(given)
    covariance = read_covariance(cov, groups, lags, data, design)
    return least_squares(design, covariance, with_aliased=given)


@accepts(cov=COV, lags=LAGS)
def fgls(
    formula: str,
    data: pd.DataFrame,
    cov: str = "classical",
    *,
    groups: Any = None,
    lags: int | None = None,
    missing: str = "drop",
) -> LeastSquaresFit:
    """Fit by feasible GLS: estimate how the variance moves, then weight by its inverse.

    The log of the squared least-squares residuals is regressed on the predictors, and each row
    is weighted by 1 / exp(fitted value). A residual of zero has no log, so its row is left out
    of that regression, with a warning; it still gets a weight.

    Parameters
    ----------
    formula, data, cov, groups, lags, missing
        As in `ols`. A sandwich ``cov`` guards against a wrong model of the variance.

    Returns
    -------
    statsmodels regression results
        The estimated weights are in ``.model.weights``. Prediction intervals take each new row's
        variance from the same model.

    Examples
    --------
    >>> fit = ck.fgls("price ~ lotsize + sqrft + bdrms", ck.load("hprice1"))
    >>> print(f"{fit.params['sqrft']:.4f}")
    0.0925

    References
    ----------
    Wooldridge, Introductory Econometrics, chapter 8.
    """
    given = build_design(formula, data, missing=missing, not_in_dot=named_columns(groups))
    design, _ = full_rank(given)
    covariance = read_covariance(cov, groups, lags, data, design)
    residuals = least_squares(design).resid.to_numpy()
    if is_exact(residuals, design.y):
        raise ValueError("The least-squares fit is exact, so there is no variance to model.")
    usable = has_log(residuals, design.y)
    notes: tuple[str, ...] = ()
    if not usable.all():
        rows = listing(design.index[~usable], 5)
        warn(f"The residual is zero in row {rows}, so the variance model leaves it out.")
        # The note outlives remove_data, so it names no row.
        count = counted(int(np.sum(~usable)), "row")
        notes = (f"The variance model leaves out {count}, where the residual is zero.",)
    variance = variance_model(design.X, design.y, residuals)
    weighted = replace(design, weights=variance.weights(design.X))
    return least_squares(
        weighted, covariance, "Feasible GLS", notes, new_weights=variance, with_aliased=given
    )


def least_squares(
    design: Design,
    cov: str | Covariance = CLASSICAL,
    title: str = "",
    notes: tuple[str, ...] = (),
    *,
    new_weights: NewWeights | VarianceModel | None = None,
    with_aliased: Design | None = None,
) -> LeastSquaresFit:
    """Fit a design of full rank.

    `new_weights` gives the weights of a table of new rows, for their prediction intervals. It
    must hold none of the fit's rows, since `remove_data` keeps it.
    `with_aliased` is the design before it was made of full rank, which `anova` needs.
    """
    model = _model(design)
    basis, Q = Basis.of(model.exog, design.weights)
    theta = Q.T @ model.wendog
    residuals = model.wendog - Q @ theta  # whitened, if there are weights
    leverage = np.einsum("ij,ij->i", Q, Q)

    covariance = Covariance(cov) if isinstance(cov, str) else cov
    if covariance.kind == "classical":
        matrix = residuals @ residuals / (design.n - len(theta)) * np.eye(len(theta))
    else:
        check_leverage(leverage, design, covariance.kind)
        matrix = covariance.sandwich(Q * residuals[:, None], leverage, is_linear=True)
    estimate = Estimate(basis, theta, matrix)

    _record_solution(model, basis, Q, residuals, leverage)
    results = LeastSquaresResults(model, estimate.params, model.normalized_cov_params, use_t=True)
    if is_exact(residuals, model.wendog):
        notes = (*notes, "The fit is exact, so standard errors and tests mean nothing.")
    title = title or ("Least squares" if design.weights is None else "Weighted least squares")
    method = "fgls" if isinstance(new_weights, VarianceModel) else "ols"
    results._describe(design, estimate, method, title, notes, with_aliased)
    results._new_weights = new_weights
    covariance.install(results)
    return LeastSquaresFit(results)


def _model(design: Design) -> WLS:
    y, X = model_frames(design)
    require_columns(X)
    if design.weights is None:
        return OLS(y, X, hasconst=spans_constant(design))
    return WLS(y, X, design.weights, hasconst=spans_constant(design))


def _record_solution(
    model: WLS, basis: Basis, Q: np.ndarray, residuals: np.ndarray, leverage: np.ndarray
) -> None:
    """Leave on the model what its own `fit` would have left, and two more arrays of ours."""
    model.rank = Q.shape[1]
    inverse = basis.inverse
    model.pinv_wexog = inverse @ Q.T
    model.normalized_cov_params = inverse @ inverse.T
    model.leverage, model._residuals = leverage, residuals
    model._data_attr += ["leverage", "_residuals", "pinv_wexog"]  # for remove_data
