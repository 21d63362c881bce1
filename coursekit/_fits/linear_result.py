"""A least-squares fit as a statsmodels result.

`LeastSquaresResults` replaces the members that would be spoilt by weights, by clusters or by
ill-conditioned columns. Where statsmodels has the right method but needs well-conditioned
columns, it is run on the same fit to the orthonormal basis, `_on_basis`, and its answer is mapped
back. `LeastSquaresFit` is the labelled wrapper that the user gets.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc
from statsmodels.regression._prediction import PredictionResults
from statsmodels.regression.linear_model import OLS, OLSResults, RegressionResultsWrapper

from coursekit._core.display import number
from coursekit._core.messages import counted, warn
from coursekit._design import columns
from coursekit._fits.basis import Basis, Estimate, column_centres
from coursekit._fits.covariance import (
    TIME_ORDER_NOTE,
    Covariance,
    check_leverage,
    clustered,
    errors_text,
)
from coursekit._fits.diagnostics import LinearInfluence
from coursekit._fits.display import OneEquation
from coursekit._fits.fit import FromDesign, require_nested, require_rows
from coursekit._fits.variance import NewWeights, VarianceModel, checked_weights, column_weights

_HC_KINDS = ("HC0", "HC1", "HC2", "HC3")
# What statsmodels sets on a result to describe its covariance, where that kind needs it.
_COVARIANCE_FACTS = ("cov_type", "cov_kwds", "use_t", "scale", "df_resid_inference")
# statsmodels' search for nuisance parameters first moves each by 5% of its value. A value of
# 20 standard errors makes that move one standard error.
_SEARCH_ORIGIN = 20.0


class LeastSquaresResults(FromDesign, OLSResults):
    """The numbers of a least-squares fit, as plain arrays."""

    _new_weights: NewWeights | VarianceModel | None

    def __init__(self, model: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(model, *args, **kwargs)
        # statsmodels would work these out from Xb, whose terms may cancel.
        residuals = model._residuals / np.sqrt(model.weights)
        fitted = model.endog - residuals
        self._cache.update(wresid=model._residuals, resid=residuals, fittedvalues=fitted)

    @property
    def leverage(self) -> np.ndarray:
        """The diagonal of the hat matrix."""
        return self.model.leverage

    @property
    def effects(self) -> np.ndarray:
        """The whitened response, rotated so that the squares are the sequential sums of squares."""
        return self._estimate.theta.copy()

    @property
    def eigenvals(self) -> np.ndarray:
        """The eigenvalues of X'WX, largest first. They depend on the columns' units and origins."""
        return np.linalg.svd(self._estimate.basis.uncentred, compute_uv=False) ** 2

    @property
    def fvalue(self) -> float:
        """The F statistic of all the slopes together, by the fit's own covariance."""
        if self.cov_type == "nonrobust":
            return super().fvalue
        if not self.df_model or self.k_constant != self._design.intercept:
            return np.nan
        constant, slopes = np.hsplit(np.eye(len(self.params)), [self.k_constant])
        return self._estimate.wald_of_columns(constant, slopes) / self.df_model

    @property
    def f_pvalue(self) -> float:
        """The p-value of `fvalue`."""
        return fdtrc(self.df_model, self._df_of_tests, np.maximum(self.fvalue, 0.0))

    def get_influence(self) -> LinearInfluence:
        """Leverage, Cook's distance and the like, of the whitened rows if there are weights."""
        require_rows(self)
        return LinearInfluence(self)

    # Prediction.

    def get_prediction(
        self, exog: Any = None, transform: bool = True, weights: Any = None, row_labels: Any = None
    ) -> PredictionResults:
        """Predict with intervals: call `.summary_frame()` on the result.

        In a weighted fit, the interval for a new observation needs that row's weight. `weights`
        gives it, where the fit cannot find it for itself.
        """
        X, labels = self._rows_to_predict(exog, transform, row_labels)
        mean = X @ self.params
        variance = self._estimate.variances(self._estimate.mapped(X))
        weights = self._weights_to_predict(exog, transform, weights, X)
        if unknown := int(np.sum(np.isnan(weights) & np.isfinite(mean))):
            name = self._design.weights_name
            column = f", or give the rows their column {name!r}" if name else ""
            warn(
                f"The weight, and so the variance, is unknown for {counted(unknown, 'new row')}. "
                "The intervals for the mean stand, but those for an observation are NaN. Pass "
                f"weights= to get_prediction{column}."
            )
        distribution = "t" if self.use_t else "norm"
        return PredictionResults(
            mean, variance, self.scale / weights, self._df_of_tests, distribution, labels
        )

    def _weights_to_predict(self, exog: Any, transform: bool, given: Any, X: np.ndarray) -> Any:
        """The weights of the rows to be predicted; NaN where they are unknown."""
        has_table, n = exog is not None and transform, len(X)
        table = columns.as_table(exog) if has_table else pd.DataFrame(index=range(n))
        if given is not None:
            return checked_weights(given, table)
        if self._design.weights is None:
            return 1.0
        if exog is None:
            return self._design.weights
        found = self._weights_of(table, X) if has_table else None
        return np.full(n, np.nan) if found is None else found

    def _weights_of(self, table: pd.DataFrame, X: np.ndarray) -> np.ndarray | None:
        if self._new_weights is None:
            return column_weights(self._design, table)
        if isinstance(self._new_weights, VarianceModel):
            return self._new_weights.weights(X[:, int(self._design.intercept) :])
        return self._new_weights(table)

    # Other covariances.

    def _on_basis(self) -> OLSResults:
        """statsmodels' own fit of the whitened response to the orthonormal basis."""
        require_rows(self)
        _, Q = Basis.of(self.model.exog, self._design.weights)
        return OLS(self.model.wendog, Q, hasconst=False).fit()._results

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **kwargs: Any
    ) -> LeastSquaresResults:
        """The same fit with another covariance. As in statsmodels, its members are plain arrays."""
        require_rows(self)
        design, covariance = self._design, Covariance(cov_type)
        groups = kwargs.get("groups", 0)
        if cov_type.upper() in _HC_KINDS:
            check_leverage(self.leverage, design, cov_type.upper())
        elif cov_type.upper() == "HAC":
            covariance = Covariance("HAC", notes=(TIME_ORDER_NOTE,))
        elif cov_type == "cluster" and np.ndim(groups) == 1:
            if design.n_dropped and np.shape(groups) == (design.n,):  # for the fit's rows alone
                groups = np.asarray(groups)[np.cumsum(design.complete) - 1]
            covariance = clustered(np.asarray(groups), design.table_rows, design)
            kwargs["groups"] = covariance.groups
        use_t = self.use_t if use_t is None else use_t
        robust = self._on_basis().get_robustcov_results(cov_type, use_t, **kwargs)
        estimate = replace(self._estimate, covariance=robust.cov_params_default)

        other = LeastSquaresResults(self.model, self.params, self.normalized_cov_params)
        other._describe(
            design, estimate, self._method, self._title, self._notes, self._with_aliased
        )
        other._covariance, other._new_weights = covariance, self._new_weights
        other.cov_params_default = estimate.cov_params()
        for name in _COVARIANCE_FACTS:
            if hasattr(robust, name):
                setattr(other, name, getattr(robust, name))
        return other

    def _estimate_behind(self, cov_p: Any) -> Estimate | None:
        """`anova_lm` may also hand back one of `cov_HC0` to `cov_HC3`."""
        for kind in _HC_KINDS:
            if cov_p is not None and cov_p is self._cache.get(f"cov_{kind}"):
                return replace(self._estimate, covariance=getattr(self._on_basis(), f"cov_{kind}"))
        return super()._estimate_behind(cov_p)

    def _abat_diagonal(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        # statsmodels finds the leverages of HC2 and HC3 through the inverse of X'X, which
        # loses twice the digits that QR does.
        return self.leverage if a is self.model.wexog else super()._abat_diagonal(a, b)

    # Comparisons with a nested fit.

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
        require_nested(restricted, self)
        on_basis = self._on_basis()
        on_basis.cov_type, on_basis.cov_kwds = self.cov_type, self.cov_kwds
        on_basis._is_nested = lambda _: True  # statsmodels' own check depends on the units
        return on_basis.compare_lm_test(getattr(restricted, "_results", restricted), demean, use_lr)

    # Empirical likelihood.

    def el_test(
        self,
        b0_vals: Any,
        param_nums: Any,
        return_weights: int = 0,
        ret_params: int = 0,
        method: str = "nm",
        stochastic_exog: int = 1,
        **kwargs: Any,
    ) -> Any:
        """Test by empirical likelihood that the coefficients at these places have these values."""
        twin = self._for_empirical_likelihood(param_nums, stochastic_exog)
        changes = np.zeros(len(self.params))
        changes[twin.tested] = b0_vals - self.params[twin.order[twin.tested]]
        values = _SEARCH_ORIGIN + twin.basis.theta(changes)[twin.tested]
        options = return_weights, ret_params, method, stochastic_exog
        found = twin.fit.el_test(values, twin.tested, *options, **kwargs)
        if len(found) == 4 and found[3] is not None:  # the coefficients under the hypothesis
            changes = twin.basis.params(found[3] - _SEARCH_ORIGIN)
            found[3][twin.order] = self.params[twin.order, None] + changes
        return found

    def conf_int_el(
        self,
        param_num: int,
        sig: float = 0.05,
        upper_bound: float | None = None,
        lower_bound: float | None = None,
        method: str = "nm",
        stochastic_exog: bool = True,
    ) -> tuple[float, float]:
        """One coefficient's interval by empirical likelihood, sought between the bounds."""
        twin = self._for_empirical_likelihood([param_num], stochastic_exog)
        (place,) = twin.tested
        estimate, unit = self.params[param_num], 1 / twin.basis.R[place, place]
        upper, lower = (
            None if bound is None else _SEARCH_ORIGIN + (bound - estimate) / unit
            for bound in (upper_bound, lower_bound)
        )
        ends = twin.fit.conf_int_el(place, sig, upper, lower, method, stochastic_exog)
        low, high = estimate + unit * (np.array(ends) - _SEARCH_ORIGIN)
        return low, high

    def _for_empirical_likelihood(self, param_nums: Any, stochastic_exog: int) -> _Reparametrised:
        """A fit in which fixing some coefficients fixes these, and the others are easy to find."""
        require_rows(self)
        if self._design.weights is not None or self.cov_type in ("cluster", "HAC"):
            raise ValueError(
                "Empirical likelihood takes independent rows without weights. Use t_test or "
                "conf_int."
            )
        X, order = self.model.exog, np.arange(len(self.params))
        tested = order[param_nums]
        if stochastic_exog:  # a triangular basis, with the tested columns last
            order = np.append(np.delete(order, tested), tested)
            tested = np.arange(len(order))[-len(tested) :]
            basis, Z = Basis.of(X[:, order])
        else:  # this test also fixes each column's own moments, so columns must not be mixed
            centres = np.zeros(len(order)) if 0 in tested else column_centres(X)
            basis = Basis(centres, np.diag(np.linalg.norm(X - centres, axis=0)))
            Z = basis.rows(X)
        noise = np.sqrt(self.scale)
        y = self.wresid / noise + _SEARCH_ORIGIN * Z.sum(axis=1)
        fit = OLS(y, Z, hasconst=False).fit()._results
        return _Reparametrised(fit, Basis(basis.centres, basis.R / noise), order, tested)


class _Reparametrised(NamedTuple):
    """A fit with the same residuals, whose coefficients all equal `_SEARCH_ORIGIN`."""

    fit: OLSResults
    basis: Basis  # maps a change in its coefficients to a change in the user's
    order: np.ndarray  # the user's column behind each of its columns
    tested: np.ndarray  # where the tested columns now are


class LeastSquaresFit(OneEquation, RegressionResultsWrapper):
    """A least-squares fit: statsmodels' regression results, with `leverage` and `n_dropped`."""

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
