"""A logit or probit fit as a statsmodels result.

`BinaryResults` adds the members that R's `glm` has and statsmodels lacks, and replaces those that
weights, Firth's penalty, an infinite coefficient or ill-conditioned columns would spoil. A member
that has no meaning for a fit is refused, with the way out. `BinaryFit` and `LogitFit` are the
labelled wrappers that the user gets.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.discrete import discrete_model
from statsmodels.iolib.summary import Summary

from coursekit._core.arguments import LEVEL, SWITCH, accepts, one_of
from coursekit._fits.basis import Basis
from coursekit._fits.covariance import errors_text
from coursekit._fits.diagnostics import BinaryInfluence
from coursekit._fits.display import OneEquation
from coursekit._fits.fit import FromDesign, require_rows, spanning_columns
from coursekit._fits.logistic.effects import Margins, binary_prediction
from coursekit._fits.logistic.firth import penalised_ratio
from coursekit._fits.logistic.profile import profile_intervals

COUNTS_NOTE = (
    "The weights are not whole numbers, yet classical errors and likelihood ratios take each as a "
    "count of rows. For sampling weights, use logit with cov='HC0'."
)


def as_optimum(model: Any, params: np.ndarray, covariance: np.ndarray) -> Any:
    """What statsmodels' own optimiser would have handed to a results class."""
    estimate = LikelihoodModelResults(model, params, covariance, scale=1.0)
    estimate.mle_retvals, estimate.mle_settings = {"converged": True}, {"optimizer": "newton"}
    return estimate


class MaximumLikelihood(FromDesign):
    """What the binary and the multinomial results share."""

    @property
    def im_ratio(self) -> np.ndarray:
        """The sandwich covariance times the information; near the identity in a true model."""
        estimate, equations = self._estimate, np.eye(self.params.size // len(self.params))
        to_theta = np.kron(equations, estimate.basis.uncentred)
        return estimate.param_rows @ self._on_basis("im_ratio").im_ratio @ to_theta

    def info_criteria(self, crit: str, dk_params: int = 0) -> Any:
        """One of "aic", "bic", "tic" and "gbic"."""
        if crit.lower() in ("tic", "gbic"):  # these need the information
            return self._on_basis(f"The criterion {crit!r}").info_criteria(crit, dk_params)
        return super().info_criteria(crit, dk_params)  # type: ignore[misc]

    def _on_basis(self, member: str) -> Any:
        """The same fit to the columns of its basis, as statsmodels' own result."""
        raise NotImplementedError


class BinaryResults(MaximumLikelihood, discrete_model.BinaryResults):
    """The numbers of a logit or probit fit, as plain arrays."""

    _infinite: np.ndarray | bool = False  # which coefficients have no finite estimate

    @property
    def bse(self) -> np.ndarray:
        """The standard errors; NaN for a coefficient that is infinite."""
        return np.where(self._infinite, np.nan, super().bse)

    @property
    def llnull(self) -> float:
        """The log-likelihood of the model with an intercept alone."""
        if "llnull" not in self._cache:  # statsmodels' cache, which `set_null_options` can fill
            totals = np.bincount(self._design.y.astype(int), self.model.weights)
            self._cache["llnull"] = xlogy(totals, totals / totals.sum()).sum()
        return self._cache["llnull"]

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic against that model; penalised, for Firth's fit."""
        if self._method != "firth":
            return 2 * (self.llf - self.llnull)
        design, X = self._design, self.model.exog
        if "llr" not in self._cache and design.intercept:
            self._cache["llr"] = penalised_ratio(X[:, :1], X, design.y, design.weights)
        return self._cache.get("llr", np.nan)

    def _profile_intervals(self, alpha: float) -> np.ndarray:
        self._require_finite("A profile interval")
        if self.cov_type != "nonrobust":
            raise ValueError(
                f"A profile interval rests on the likelihood, and cannot follow "
                f"cov={self.cov_type!r}. Use conf_int() as it is, or fit with cov='classical'."
            )
        return profile_intervals(self._design, self._estimate, self._method, alpha)

    # Residuals and influence.

    @property
    def resid(self) -> np.ndarray:
        """The deviance residuals, as in R. Their squares add up to the deviance."""
        require_rows(self)
        return (2 * self._design.y - 1) * np.sqrt(-2 * self.model.loglikeobs(self.params))

    resid_dev = resid

    @property
    def resid_pearson(self) -> np.ndarray:
        """The response less its chance, over its standard deviation."""
        require_rows(self)
        counts = self.model.weights
        odds_against = np.expm1(-self.model.loglikeobs(self.params) / counts)
        return (2 * self._design.y - 1) * np.sqrt(counts * odds_against)

    @property
    def resid_generalized(self) -> np.ndarray:
        """The slope of each row's log-likelihood along its linear predictor."""
        require_rows(self)
        return self.model.score_factor(self.params) / self.model.weights

    @property
    def leverage(self) -> np.ndarray:
        """The diagonal of the hat matrix of the rows weighted by their information, as in R."""
        require_rows(self)
        information = self.model.weights * self.model.family_link.information(self.fittedvalues)
        Q = Basis.of(self.model.exog, information)[1]
        return np.einsum("ij,ij->i", Q, Q)

    def get_influence(self) -> BinaryInfluence:
        """Leverage, Cook's distance and the like. Only DFBETAS and DFFITS depend on `cov`."""
        self._require_maximum("get_influence")
        return BinaryInfluence(self)

    # Predictions and effects.

    def pred_table(self, threshold: float = 0.5) -> np.ndarray:
        """Count the rows, by their weights: the truth goes down, and the prediction across."""
        require_rows(self)
        cells = 2 * self._design.y.astype(int) + (self.predict() > threshold)
        return np.bincount(cells, self.model.weights, minlength=4).reshape(2, 2)

    @accepts(which=one_of("mean", "linear", "var"), average=SWITCH)
    def get_prediction(
        self,
        exog: Any = None,
        transform: bool = True,
        which: str = "mean",
        row_labels: Any = None,
        average: bool = False,
        agg_weights: Any = None,
        *,
        offset: Any = None,
    ) -> Any:
        """Predict with intervals: call `.summary_frame()` on the result.

        `which` is "mean" for the chance, "linear" for the linear predictor, or "var". With
        `average`, the result is the mean over the rows, each multiplied by its `agg_weights`.
        """
        X, labels = self._rows_to_predict(exog, transform, row_labels)
        shares = None
        if average:
            shares = (
                np.ones(len(X)) / len(X) * np.asarray(1 if agg_weights is None else agg_weights)
            )
        return binary_prediction(self, X, labels, which, 0.0 if offset is None else offset, shares)

    def get_distribution(self, exog: Any = None, transform: bool = True, **kwargs: Any) -> Any:
        """The Bernoulli distribution of each row's response."""
        return super().get_distribution(self._new_rows(exog, transform), False, **kwargs)

    @accepts(dummy=SWITCH, count=SWITCH)
    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Any = None,
        dummy: bool = False,
        count: bool = False,
    ) -> Margins:
        """How the chance of the event moves with each column: call `.summary()` on the result."""
        self._require_finite("get_margeff")
        if self._design.weights is not None and at in ("overall", "mean", "median"):
            raise ValueError(
                "get_margeff would average the rows without their weights. Use at='all', and "
                "average its .margeff with np.average(..., axis=0, weights=fit.model.weights)."
            )
        return Margins(self, (at, method, atexog, dummy, count))

    # Tests that need the information.

    def score_test(
        self,
        exog_extra: Any = None,
        params_constrained: Any = None,
        hypothesis: str = "joint",
        *args: Any,
        **kwargs: Any,
    ) -> Any:
        """The score test of further columns, given as `exog_extra`."""
        self._require_maximum("score_test")
        if self.cov_type not in ("nonrobust", "HC0"):
            raise ValueError(
                f"There is no score test with cov={self.cov_type!r}. Add the terms to the formula, "
                "and use ck.anova."
            )
        on_basis = self._on_basis("score_test")
        if params_constrained is not None:
            params_constrained = self._estimate.basis.theta(params_constrained)
        if exog_extra is not None:
            exog_extra = self._new_directions(exog_extra, jointly=hypothesis == "joint")
        return on_basis.score_test(exog_extra, params_constrained, hypothesis, *args, **kwargs)

    def _new_directions(self, extra: Any, jointly: bool) -> np.ndarray:
        """What further columns add to the fit's basis: all together, or each by itself."""
        X, information = self.model.exog, -self.model.hessian_factor(self.params)
        k, both = X.shape[1], np.column_stack([X, np.asarray(extra, dtype=float)])
        if not np.isfinite(both).all() or len(spanning_columns(both)) < both.shape[1]:
            raise ValueError(
                "exog_extra has a missing value, or a column that the others reproduce. Give "
                "complete columns that are new to the model."
            )
        sets = [both] if jointly else [both[:, [*range(k), j]] for j in range(k, both.shape[1])]
        return np.hstack([Basis.of(each, information)[0].rows(each)[:, k:] for each in sets])

    def _on_basis(self, member: str) -> Any:
        self._require_finite(member)
        model, estimate = self.model, self._estimate
        Z = estimate.basis.rows(model.exog)
        model = type(model)(model.endog, Z, model.weights, check_rank=False, hasconst=False)
        results = discrete_model.BinaryResults(
            model, as_optimum(model, estimate.theta, estimate.covariance)
        )
        results.cov_type = self.cov_type
        return results

    def summary(self, *args: Any, **kwargs: Any) -> Summary:
        """The full statsmodels summary."""
        summary = super().summary(*args, **kwargs)
        if self._method == "firth":  # drop statsmodels' warning that the estimate may not exist
            summary.extra_txt = "\n".join(self._summary_notes()) or None
        return summary

    def _require_finite(self, member: str) -> None:
        require_rows(self)
        if np.any(self._infinite):
            raise ValueError(
                f"{member} needs finite coefficients, and a level of this fit has one class only. "
                "Merge that level with another."
            )

    def _require_maximum(self, member: str) -> None:
        self._require_finite(member)
        if self._method == "firth":
            raise ValueError(f"{member} needs a fit by maximum likelihood. Use method='ml'.")


class BinaryFit(OneEquation, discrete_model.BinaryResultsWrapper):
    """A logit or probit fit: statsmodels' binary results, with a few more members."""

    prsquared: float
    llnull: float
    llr: float
    llr_pvalue: float
    resid_dev: pd.Series
    resid_pearson: pd.Series
    resid_response: pd.Series
    pred_table: Callable[..., np.ndarray]
    get_margeff: Callable[..., Margins]

    _wrap_attrs = {**discrete_model.BinaryResultsWrapper._wrap_attrs, "leverage": "rows"}  # noqa: RUF012

    @accepts(alpha=LEVEL, method=one_of("wald", "profile"))
    def conf_int(
        self, alpha: float = 0.05, *args: Any, method: str = "wald", **kwargs: Any
    ) -> pd.DataFrame:
        """The two limits of each coefficient's interval, at the level 1 - alpha.

        ``method="wald"`` gives the estimate plus or minus a multiple of its standard error.
        ``"profile"`` gives the values that a likelihood-ratio test does not reject, as R's
        ``confint`` does; for Firth's fit the likelihood is the penalised one. Profile intervals
        are the better in small samples and near separation. They need ``cov="classical"``.
        """
        if method == "wald":
            return super().conf_int(alpha, *args, **kwargs)
        return pd.DataFrame(self._results._profile_intervals(alpha), self.params.index)

    def _facts(self) -> list[str]:
        facts = [self._rows_text, f"log-likelihood {self.llf:.3f}", f"AIC {self.aic:.1f}"]
        if self._design.weights is not None:
            facts.insert(1, "weighted")
        if self.cov_type != "nonrobust":
            facts.append(errors_text(self))
        return ["; ".join(facts), self._event_text]


class LogitFit(BinaryFit):
    """A logit fit, which also has `odds_ratios`."""

    @accepts(level=LEVEL)
    def odds_ratios(self, level: float = 0.95) -> pd.DataFrame:
        """The factor by which each slope multiplies the odds, with its Wald interval."""
        table = pd.concat([self.params, self.conf_int(1 - level)], axis=1)
        table.columns = ["odds_ratio", "low", "high"]
        with np.errstate(over="ignore"):
            return np.exp(table.iloc[int(self._design.intercept) :])
