"""Solving least squares by QR, and handing the solution to statsmodels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular
from statsmodels.regression.linear_model import OLS, WLS, RegressionResultsWrapper

from coursekit._core.display import number
from coursekit._design import Design
from coursekit._fits.additions import model_frames
from coursekit._fits.covariance import (
    CLASSICAL,
    Covariance,
    check_leverage,
    errors_text,
)
from coursekit._fits.display import OneEquation
from coursekit._fits.least_squares.members import LeastSquaresResults
from coursekit._fits.least_squares.variance_model import (
    NewWeights,
    VarianceModel,
)


class LeastSquaresFit(OneEquation, RegressionResultsWrapper):
    """A least-squares fit: statsmodels' regression results, with `leverage` and `n_dropped`."""

    leverage: pd.Series
    resid: pd.Series
    rsquared: float
    rsquared_adj: float
    fvalue: float
    f_pvalue: float
    scale: float
    ssr: float
    ess: float
    mse_resid: float
    wresid: pd.Series
    condition_number: float
    outlier_test: Callable[..., pd.DataFrame]
    compare_f_test: Callable[..., tuple[float, float, float]]
    get_robustcov_results: Callable[..., LeastSquaresResults]

    _wrap_attrs = {**RegressionResultsWrapper._wrap_attrs, "leverage": "rows"}  # noqa: RUF012

    def _facts(self) -> list[str]:
        return [
            f"{self._rows_text}; R² {self.rsquared:.4f}; residual standard deviation "
            f"{number(float(np.sqrt(self.scale)))}; {errors_text(self)}"
        ]


def is_exact(residuals: np.ndarray, y: np.ndarray) -> bool:
    """Whether the residuals are nothing but rounding error."""
    return bool(np.abs(residuals).max() <= 1e-13 * np.abs(y).max())


def least_squares(
    design: Design,
    cov: str | Covariance = CLASSICAL,
    title: str = "",
    notes: tuple[str, ...] = (),
    *,
    new_weights: NewWeights | VarianceModel | None = None,
) -> LeastSquaresFit:
    """Fit a design of full rank.

    statsmodels' own solvers judge the rank on unscaled columns and invert X'X, which ruins
    ill-conditioned fits. So the factorisation is done here, and statsmodels does the inference.
    `new_weights` gives the weights of a table of new rows, for their prediction intervals.
    """
    y, X = model_frames(design)
    if not X.shape[1]:
        raise ValueError("The formula leaves no coefficient to estimate. Add a predictor.")
    constant = True if design.intercept else None
    if design.weights is None:
        model = OLS(y, X, hasconst=constant)
    else:
        model = WLS(y, X, design.weights, hasconst=constant)
    Q, R = qr(model.wexog, mode="economic", check_finite=False)
    params = solve_triangular(R, Q.T @ model.wendog)
    inverse = solve_triangular(R, np.eye(len(R)))
    model.pinv_wexog = inverse @ Q.T
    model.normalized_cov_params = inverse @ inverse.T
    model.wexog_singular_values = np.linalg.svd(R, compute_uv=False)
    model.rank = len(R)
    model.leverage = np.einsum("ij,ij->i", Q, Q)
    model._data_attr += ["leverage", "pinv_wexog"]

    results = LeastSquaresResults(model, params, model.normalized_cov_params, use_t=True)
    if is_exact(results.wresid, model.wendog):
        notes = (*notes, "The fit is exact, so standard errors and tests mean nothing.")
    title = title or ("Least squares" if design.weights is None else "Weighted least squares")
    method = "fgls" if isinstance(new_weights, VarianceModel) else "ols"
    results._describe(design, method, title, notes)
    results._new_weights = new_weights
    covariance = Covariance(cov) if isinstance(cov, str) else cov
    if covariance.kind != "classical":
        check_leverage(model.leverage, design, covariance.kind)
        pulls = (model.pinv_wexog * results.wresid).T
        covariance.install(results, covariance.sandwich(pulls, model.leverage, is_linear=True))
    return LeastSquaresFit(results)
