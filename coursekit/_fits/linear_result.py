"""The members of statsmodels' regression results that weights, clusters or gaps would spoil."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import qr
from scipy.special import fdtrc
from statsmodels.regression.linear_model import OLSResults, RegressionResultsWrapper

from coursekit._core.display import number
from coursekit._core.messages import counted, warn
from coursekit._design import columns
from coursekit._fits.covariance import (
    Covariance,
    check_leverage,
    clustered,
    errors_text,
    wald_statistic,
)
from coursekit._fits.diagnostics import Influence
from coursekit._fits.display import OneEquation
from coursekit._fits.fit import FromDesign, require_nested, require_rows
from coursekit._fits.variance import (
    NewWeights,
    VarianceModel,
    checked_weights,
    column_weights,
)


class LeastSquaresResults(FromDesign, OLSResults):
    _new_weights: NewWeights | VarianceModel | None

    @property
    def leverage(self) -> np.ndarray:
        """The diagonal of the hat matrix."""
        return self.model.leverage

    @property
    def effects(self) -> np.ndarray:
        """The whitened response, rotated so that the squares are the sequential sums of squares."""
        return qr(self.model.wexog, mode="economic")[0].T @ self.model.wendog

    @property
    def fvalue(self) -> float:
        """The F statistic of all the slopes together, by the fit's own covariance."""
        if self.cov_type == "nonrobust":
            return super().fvalue
        slopes = np.arange(len(self.params)) >= self.k_constant
        if not self.df_model or self.k_constant != self._design.intercept:
            return np.nan
        return wald_statistic(self, slopes) / self.df_model

    @property
    def f_pvalue(self) -> float:
        return fdtrc(self.df_model, self._df_of_tests, np.maximum(self.fvalue, 0.0))

    def get_prediction(
        self,
        exog: Any = None,
        transform: bool = True,
        weights: Any = None,
        row_labels: Any = None,
        **kwargs: Any,
    ) -> Any:
        """Predict with intervals: call `.summary_frame()` on the result.

        In a weighted fit, the interval for a new observation needs that row's weight. `weights`
        gives it, where the fit cannot find it for itself.
        """
        prediction = super().get_prediction(exog, transform, 1.0, row_labels, **kwargs)
        n = len(prediction.predicted_mean)
        has_table = exog is not None and transform
        table = columns.as_table(exog) if has_table else pd.DataFrame(index=range(n))
        if weights is not None:
            weights = checked_weights(weights, table)
        elif self._design.weights is None:
            weights = 1.0
        elif exog is None:
            weights = self._design.weights
        else:
            found = self._weights_of(table) if has_table else None
            weights = np.full(n, np.nan) if found is None else found
        if unknown := int(np.sum(np.isnan(weights) & np.isfinite(prediction.predicted_mean))):
            name = self._design.weights_name
            column = f", or give the rows their column {name!r}" if name else ""
            warn(
                f"The weight, and so the variance, is unknown for {counted(unknown, 'new row')}. "
                "The intervals for the mean stand, but those for an observation are NaN. Pass "
                f"weights= to get_prediction{column}."
            )
        prediction.var_resid = prediction.var_resid / weights
        return prediction

    def _weights_of(self, table: pd.DataFrame) -> np.ndarray | None:
        if self._new_weights is None:
            return column_weights(self._design, table)
        if isinstance(self._new_weights, VarianceModel):
            return self._new_weights.weights(self._design.encode(table)[0])
        return self._new_weights(table)

    def remove_data(self) -> None:
        """Forget the rows, to make a saved fit small. It still displays, and predicts new rows."""
        super().remove_data()
        if callable(self._new_weights):  # a selection's rule holds that selection's rows
            self._new_weights = None

    def get_influence(self) -> Influence:
        """Leverage, Cook's distance and the like, of the whitened rows if there are weights."""
        require_rows(self)
        return Influence(self)

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **kwargs: Any
    ) -> LeastSquaresResults:
        """The same fit with another covariance. As in statsmodels, its members are plain arrays."""
        require_rows(self)
        design, covariance = self._design, Covariance(cov_type)
        groups = kwargs.get("groups", 0)
        if cov_type.upper().startswith("HC"):
            check_leverage(self.leverage, design, cov_type.upper())
        if cov_type == "cluster" and np.ndim(groups) == 1:
            if design.n_dropped and np.shape(groups) == (design.n,):  # for the fit's rows alone
                groups = np.asarray(groups)[np.cumsum(design.complete) - 1]
            covariance = clustered(np.asarray(groups), design.table_rows, design)
            kwargs["groups"] = covariance.groups
        other = super().get_robustcov_results(cov_type, use_t, **kwargs)
        other._describe(design, self._method, self._title, self._notes)
        other._covariance, other._new_weights = covariance, self._new_weights
        return other

    def compare_f_test(self, restricted: Any) -> Any:
        """The F test of a fit nested in this one: the statistic, its p-value and its df."""
        require_nested(restricted, self)
        return super().compare_f_test(restricted)

    def compare_lr_test(self, restricted: Any, large_sample: bool = False) -> Any:
        """The likelihood-ratio test of a fit nested in this one."""
        require_nested(restricted, self)
        return super().compare_lr_test(restricted, large_sample)

    def compare_lm_test(self, restricted: Any, demean: bool = True, use_lr: bool = False) -> Any:
        """The score test of a fit nested in this one."""
        if self.cov_type == "cluster":  # statsmodels' statistic is too small by a factor of n
            raise ValueError("There is no score test with clusters. Use f_test or ck.anova.")
        return super().compare_lm_test(getattr(restricted, "_results", restricted), demean, use_lr)

    def _is_nested(self, restricted: Any) -> bool:
        # statsmodels' own answer depends on the units of the data.
        return require_nested(restricted, self) > 0

    def el_test(self, *args: Any, **kwargs: Any) -> Any:
        """Test coefficients by empirical likelihood."""
        if self._design.weights is not None or self.cov_type in ("cluster", "HAC"):
            raise ValueError(
                "Empirical likelihood takes independent rows without weights. Use t_test or "
                "conf_int."
            )
        return super().el_test(*args, **kwargs)

    def _abat_diagonal(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        # statsmodels finds the leverages of HC2 and HC3 through the inverse of X'X, which
        # loses twice the digits that QR does.
        return self.leverage if a is self.model.wexog else super()._abat_diagonal(a, b)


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
