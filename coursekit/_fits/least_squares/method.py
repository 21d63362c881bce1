"""Ordinary, weighted and feasible generalised least squares."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import check_choice, listing, warn
from coursekit._design import build_design, full_rank
from coursekit._fits.least_squares.auxiliary import auxiliary_fit
from coursekit._fits.least_squares.result import (
    COVARIANCES,
    LeastSquaresFit,
    is_exact,
    least_squares,
)


def ols(
    formula: str, data: pd.DataFrame, weights: Any = None, cov: str = "classical"
) -> LeastSquaresFit:
    """Fit a linear model by least squares, minimising Σ w (y - Xb)².

    Parameters
    ----------
    formula
        Such as ``"y ~ a + log(b)"``, or ``"y ~ ."`` for every other column.
    data
        The table. Rows with a missing value in a column that the formula uses are dropped.
    weights
        A column's name, or one positive number for each row, in proportion to 1 / variance.
    cov
        ``"classical"``, or a sandwich estimator from ``"HC0"`` to ``"HC3"``. Tests and intervals
        use the t distribution in every case.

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
    """
    check_choice("cov", cov, COVARIANCES)
    design, _ = full_rank(build_design(formula, data, weights))
    return least_squares(design, cov)


def fgls(formula: str, data: pd.DataFrame, cov: str = "classical") -> LeastSquaresFit:
    """Fit by feasible GLS: estimate how the variance moves, then weight by its inverse.

    The log of the squared least-squares residuals is regressed on the predictors, and each row
    is weighted by 1 / exp(fitted value). A residual of zero has no log, so its row is left out
    of that regression, with a warning; it still gets a weight.

    Parameters
    ----------
    formula, data, cov
        As in `ols`. A sandwich ``cov`` guards against a wrong model of the variance.

    Returns
    -------
    statsmodels regression results
        The estimated weights are in ``.model.weights``.

    Examples
    --------
    >>> fit = ck.fgls("price ~ lotsize + sqrft + bdrms", ck.load("hprice1"))
    >>> print(f"{fit.params['sqrft']:.4f}")
    0.0925

    References
    ----------
    Wooldridge, Introductory Econometrics, chapter 8.
    """
    check_choice("cov", cov, COVARIANCES)
    design, _ = full_rank(build_design(formula, data))
    residuals = np.abs(least_squares(design).resid.to_numpy())
    if is_exact(residuals, design.y):
        raise ValueError("The least-squares fit is exact, so there is no variance to model.")
    usable = residuals > max(1e-10 * residuals.mean(), 1e-14 * np.abs(design.y).max())
    notes: tuple[str, ...] = ()
    if not usable.all():
        rows = listing(design.index[~usable], 5)
        notes = (f"The residual is zero in row {rows}, so the variance model leaves it out.",)
        warn(notes[0])
    log_variance = auxiliary_fit(design.X, 2 * np.log(residuals[usable]), usable).fitted
    weighted = replace(design, weights=np.exp(-log_variance))
    return least_squares(weighted, cov, "Feasible GLS", notes)
