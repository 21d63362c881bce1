"""Ordinary, weighted and feasible generalised least squares."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from coursekit._core.messages import listing, warn
from coursekit._design import build_design, full_rank
from coursekit._fits.covariance import named_column, read_covariance
from coursekit._fits.least_squares.result import LeastSquaresFit, is_exact, least_squares
from coursekit._fits.least_squares.variance_model import has_log, variance_model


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
        ``"drop"`` leaves out each row with a gap in a column that the formula uses. ``"fill"`` is
        Foster and Stine's rule: a numeric gap gets the column's mean and a 0/1 indicator, and a
        factor's gap is a level. It suits prediction, and can bias slopes. A row with no response
        is always dropped.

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
    design, _ = full_rank(
        build_design(formula, data, weights, missing=missing, not_in_dot=named_column(groups))
    )
    return least_squares(design, read_covariance(cov, groups, lags, data, design))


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
    design, _ = full_rank(
        build_design(formula, data, missing=missing, not_in_dot=named_column(groups))
    )
    covariance = read_covariance(cov, groups, lags, data, design)
    residuals = least_squares(design).resid.to_numpy()
    if is_exact(residuals, design.y):
        raise ValueError("The least-squares fit is exact, so there is no variance to model.")
    usable = has_log(residuals, design.y)
    notes: tuple[str, ...] = ()
    if not usable.all():
        rows = listing(design.index[~usable], 5)
        notes = (f"The residual is zero in row {rows}, so the variance model leaves it out.",)
        warn(notes[0])
    variance = variance_model(design.X, design.y, residuals)
    weighted = replace(design, weights=variance.weights(design.X))
    return least_squares(weighted, covariance, "Feasible GLS", notes, new_weights=variance)
