"""Variance inflation factors."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.outliers_influence import OLSInfluence

from coursekit._fits.covariance import FULL_LEVERAGE
from coursekit._fits.fit import require_rows


def vif(fit: Any, *, adjusted: bool = False) -> pd.Series:
    """Say how many times each term's variance is inflated by its overlap with the others.

    For one column this is 1 / (1 - R²), from its regression on the other columns. A factor gets
    one number, the generalised VIF, which does not depend on how its levels are coded.

    Parameters
    ----------
    fit
        A least-squares or logistic fit with an intercept, from coursekit or statsmodels.
    adjusted
        True gives VIF^(1 / (2 df)), the inflation of a standard error, which can be compared
        between terms of different widths.

    Returns
    -------
    Series
        One value for each term; for a fit made by statsmodels itself, for each column.

    Examples
    --------
    >>> ck.vif(ck.ols("Balance ~ Age + Rating + Limit", ck.load("credit"))).round(1).to_dict()
    {'Age': 1.0, 'Rating': 160.7, 'Limit': 160.6}

    References
    ----------
    Fox and Monette (1992), Journal of the American Statistical Association 87.
    """
    if not hasattr(fit, "normalized_cov_params") or np.ndim(fit.params) != 1:
        raise ValueError(
            "vif takes a linear or binary fit, such as ck.ols(formula, data), not a "
            f"{type(fit).__name__}."
        )
    require_rows(fit)
    X = fit.model.exog
    varies = np.ptp(X, axis=0) > 0
    if varies.all():
        raise ValueError("Variance inflation is defined only for a fit with an intercept.")
    if fit.df_model < varies.sum():
        raise ValueError("This fit has aliased columns. Refit with ck.ols, which leaves them out.")
    weights = _row_weights(fit)
    centred = X[:, varies] - np.average(X[:, varies], axis=0, weights=weights)
    information = centred.T @ (weights[:, None] * centred)
    covariance = np.asarray(fit.normalized_cov_params)[np.ix_(varies, varies)]
    if hasattr(fit, "_design"):
        names, term_of = fit._design.terms, fit._design.term_of
    else:
        names, term_of = np.array(fit.model.exog_names)[varies], np.arange(varies.sum())
    blocks = (np.ix_(term_of == term, term_of == term) for term in range(len(names)))
    inflation = [np.linalg.det(covariance[block] @ information[block]) for block in blocks]
    infinite = np.broadcast_to(getattr(fit, "_infinite", False), varies.shape)[varies]
    for term in term_of[infinite]:
        inflation[term] = np.nan
    power = 0.5 / np.bincount(term_of) if adjusted else 1
    return pd.Series(np.array(inflation) ** power, index=list(names), name="vif", dtype=float)


def _row_weights(fit: Any) -> np.ndarray:
    """The weights w for which the fit's covariance is the inverse of X' diag(w) X."""
    if hasattr(fit, "wresid"):
        return np.broadcast_to(getattr(fit.model, "weights", 1.0), len(fit.model.exog))
    return np.abs(fit.model.hessian_factor(np.asarray(fit.params)))


class Influence(OLSInfluence):
    """statsmodels' measures, on the whitened rows. A row of leverage 1 gets NaN."""

    def __init__(self, results: Any) -> None:
        super().__init__(results)
        self.exog = results.model.wexog
        self.resid = np.where(results.leverage > FULL_LEVERAGE, np.nan, results.wresid)

    @property
    def hat_matrix_diag(self) -> np.ndarray:
        return np.minimum(self.results.leverage, np.nextafter(1, 0))  # 1 - h is a divisor

    @property
    def cov_ratio(self) -> np.ndarray:
        return (self.sigma2_not_obsi / self.scale) ** self.k_vars / (1 - self.hat_matrix_diag)

    @cached_property
    def _res_looo(self) -> dict[str, np.ndarray]:
        # statsmodels refits once for each row, without the weights. No refit is needed.
        fit, missed = self.results, self.resid / (1 - self.hat_matrix_diag)
        variance = np.maximum(fit.ssr - self.resid * missed, 0.0) / (fit.df_resid - 1)
        with np.errstate(over="ignore", divide="ignore"):
            log_volume = self.k_vars * np.log(variance) - np.log1p(-self.hat_matrix_diag)
            volume = np.exp(log_volume + np.linalg.slogdet(fit.normalized_cov_params)[1])
        return {
            "params": fit.params - fit.model.pinv_wexog.T * missed[:, None],
            "mse_resid": variance,
            "det_cov_params": volume,
        }
