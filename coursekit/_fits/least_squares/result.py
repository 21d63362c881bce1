"""Solving least squares by QR, and handing the solution to statsmodels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular
from statsmodels.regression.linear_model import OLS, WLS, OLSResults, RegressionResultsWrapper

from coursekit._core.display import number
from coursekit._core.messages import listing, warn
from coursekit._design import Design
from coursekit._fits.additions import FromDesign, ShortDisplay, model_frames
from coursekit._fits.least_squares.auxiliary import FULL_LEVERAGE

COVARIANCES = ("classical", "HC0", "HC1", "HC2", "HC3")


class LeastSquaresResults(FromDesign, OLSResults):
    _new_weights: Callable[[pd.DataFrame], np.ndarray] | None

    @property
    def leverage(self) -> np.ndarray:
        """The diagonal of the hat matrix."""
        return self.model.leverage

    def _abat_diagonal(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        # statsmodels finds the leverages of HC2 and HC3 through the inverse of X'X, which
        # loses twice the digits that QR does.
        return self.leverage if a is self.model.wexog else super()._abat_diagonal(a, b)


class LeastSquaresFit(ShortDisplay, RegressionResultsWrapper):
    """A least-squares fit: statsmodels' regression results, with `leverage` and `n_dropped`."""

    leverage: pd.Series
    resid: pd.Series
    rsquared: float
    rsquared_adj: float
    fvalue: float
    f_pvalue: float
    scale: float
    ssr: float

    _wrap_attrs = {**RegressionResultsWrapper._wrap_attrs, "leverage": "rows"}  # noqa: RUF012

    def _facts(self) -> list[str]:
        errors = "classical" if self.cov_type == "nonrobust" else self.cov_type
        return [
            f"{self._design.rows_text()}; R² {self.rsquared:.4f}; residual standard deviation "
            f"{number(float(np.sqrt(self.scale)))}; {errors} standard errors"
        ]


def is_exact(residuals: np.ndarray, y: np.ndarray) -> bool:
    """Whether the residuals are nothing but rounding error."""
    return bool(np.abs(residuals).max() <= 1e-13 * np.abs(y).max())


def least_squares(
    design: Design,
    cov: str = "classical",
    title: str = "",
    notes: tuple[str, ...] = (),
    *,
    new_weights: Callable[[pd.DataFrame], np.ndarray] | None = None,
) -> LeastSquaresFit:
    """Fit a design of full rank.

    statsmodels' own solvers judge the rank on unscaled columns and invert X'X, which ruins
    ill-conditioned fits. So the factorisation is done here, and statsmodels does the inference.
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
    if cov != "classical":
        _check_leverage(model.leverage, design, cov)

    results = LeastSquaresResults(
        model,
        params,
        normalized_cov_params=model.normalized_cov_params,
        cov_type="nonrobust" if cov == "classical" else cov,
        use_t=True,
    )
    if is_exact(results.wresid, model.wendog):
        notes = (*notes, "The fit is exact, so standard errors and tests mean nothing.")
    results._design, results._notes = design, notes
    results._new_weights = new_weights
    results._title = title or (
        "Least squares" if design.weights is None else "Weighted least squares"
    )
    return LeastSquaresFit(results)


def _check_leverage(leverage: np.ndarray, design: Design, cov: str) -> None:
    rows = design.index[leverage > FULL_LEVERAGE]
    if not len(rows):
        return
    cause = (
        f"The leverage is 1 in row {listing(rows, 5)}: the fit passes through it whatever its "
        "response is, as when a level has a single row."
    )
    way_out = "Merge that level with another, or drop the row."
    if cov in ("HC2", "HC3"):
        raise ValueError(f"{cause} {cov} divides by 1 - leverage, so it is undefined. {way_out}")
    warn(f"{cause} {cov} takes such a row to be free of noise. {way_out}")
