"""How much each row moves a least-squares fit."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.stats.outliers_influence import OLSInfluence

from coursekit._fits.covariance import FULL_LEVERAGE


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
