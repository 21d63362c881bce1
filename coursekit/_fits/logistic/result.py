"""The members of statsmodels' binary results that weights, a penalty or a limit would spoil."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.discrete import discrete_model
from statsmodels.discrete.discrete_margins import DiscreteMargins
from statsmodels.iolib.summary import Summary
from statsmodels.stats.outliers_influence import MLEInfluence

from coursekit._core.messages import check_between
from coursekit._fits.covariance import errors_text
from coursekit._fits.display import EscapedSummary, OneEquation
from coursekit._fits.fit import FromDesign, require_rows
from coursekit._fits.logistic.firth import penalised_ratio


class Margins(DiscreteMargins):
    def summary(self, alpha: float = 0.05) -> Summary:
        return EscapedSummary(super().summary(alpha))


class _Binary(FromDesign, discrete_model.BinaryResults):
    _infinite: np.ndarray | bool = False  # which coefficients have no finite estimate

    @property
    def _counts(self) -> np.ndarray:
        weights = self._design.weights
        return np.ones(self._design.n) if weights is None else weights

    @property
    def bse(self) -> np.ndarray:
        return np.where(self._infinite, np.nan, np.sqrt(np.diag(self.cov_params())))

    @property
    def llnull(self) -> float:
        if "llnull" not in self._cache:  # statsmodels' cache, which `set_null_options` can fill
            totals = np.bincount(self._design.y.astype(int), self._counts)
            self._cache["llnull"] = xlogy(totals, totals / totals.sum()).sum()
        return self._cache["llnull"]

    @property
    def llr(self) -> float:
        if self._method != "firth":
            return 2 * (self.llf - self.llnull)
        design, X = self._design, self.model.exog
        if "llr" not in self._cache and design.intercept:
            self._cache["llr"] = penalised_ratio(X[:, :1], X, design.y, design.weights)
        return self._cache.get("llr", np.nan)

    @property
    def resid_dev(self) -> np.ndarray:
        return (2 * self._design.y - 1) * np.sqrt(-2 * self.model.loglikeobs(self.params))

    @property
    def resid_pearson(self) -> np.ndarray:
        odds_against = np.expm1(-self.model.loglikeobs(self.params) / self._counts)
        return (2 * self._design.y - 1) * np.sqrt(self._counts * odds_against)

    @property
    def im_ratio(self) -> np.ndarray:
        self._require_finite("im_ratio")
        return super().im_ratio

    def summary(self, *args: Any, **kwargs: Any) -> Summary:
        """The full statsmodels summary."""
        summary = super().summary(*args, **kwargs)
        if self._method == "firth":  # drop statsmodels' warning that the estimate may not exist
            summary.extra_txt = "\n".join(self._summary_notes()) or None
        return summary

    def pred_table(self, threshold: float = 0.5) -> np.ndarray:
        """Count the rows, by their weights: the truth goes down, and the prediction across."""
        cells = 2 * self._design.y.astype(int) + (self.predict() > threshold)
        return np.bincount(cells, self._counts, minlength=4).reshape(2, 2)

    def get_prediction(
        self, exog: Any = None, transform: bool = True, *args: Any, **kwargs: Any
    ) -> Any:
        """Predict with intervals: call `.summary_frame()` on the result."""
        require_rows(self)
        prediction = super().get_prediction(exog, transform, *args, **kwargs)
        if getattr(prediction, "linpred", None) is not None:
            prediction.func = self.model.cdf  # statsmodels' own overflows on a wide interval
        return prediction

    def get_distribution(self, exog: Any = None, transform: bool = True, **kwargs: Any) -> Any:
        """The Bernoulli distribution of each row's response."""
        return super().get_distribution(self._new_rows(exog, transform), False, **kwargs)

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

    def get_influence(self) -> MLEInfluence:
        """Leverage, Cook's distance and the like. They do not depend on `cov`."""
        self._require_maximum("get_influence")
        return MLEInfluence(self, cov_params=self.normalized_cov_params)

    def score_test(self, *args: Any, **kwargs: Any) -> Any:
        """The score test of further columns, given as `exog_extra`."""
        self._require_maximum("score_test")
        if self.cov_type not in ("nonrobust", "HC0"):
            raise ValueError(
                f"There is no score test with cov={self.cov_type!r}. Add the terms to the formula, "
                "and use ck.anova."
            )
        return super().score_test(*args, **kwargs)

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


class LogitResults(_Binary, discrete_model.LogitResults):
    pass


class ProbitResults(_Binary, discrete_model.ProbitResults):
    pass


COUNTS_NOTE = (
    "The weights are not whole numbers, yet classical errors and likelihood ratios take each as a "
    "count of rows. For sampling weights, use logit with cov='HC0'."
)


class BinaryFit(OneEquation, discrete_model.BinaryResultsWrapper):
    """A logit or probit fit: statsmodels' binary results, with `n_dropped`."""

    prsquared: float
    llnull: float
    llr: float
    llr_pvalue: float
    resid_dev: pd.Series
    resid_pearson: pd.Series
    resid_response: pd.Series
    pred_table: Callable[..., np.ndarray]
    get_margeff: Callable[..., Margins]

    def _facts(self) -> list[str]:
        facts = [self._rows_text, f"log-likelihood {self.llf:.3f}", f"AIC {self.aic:.1f}"]
        if self._design.weights is not None:
            facts.insert(1, "weighted")
        if self.cov_type != "nonrobust":
            facts.append(errors_text(self))
        return ["; ".join(facts), self._event_text]


class LogitFit(BinaryFit):
    """A logit fit, which also has `odds_ratios`."""

    def odds_ratios(self, level: float = 0.95) -> pd.DataFrame:
        """The factor by which each slope multiplies the odds, with its Wald interval."""
        check_between("level", level, 0, 1)
        table = pd.concat([self.params, self.conf_int(1 - level)], axis=1)
        table.columns = ["odds_ratio", "low", "high"]
        with np.errstate(over="ignore"):
            return np.exp(table.iloc[int(self._design.intercept) :])


def as_estimate(model: Any, params: np.ndarray, covariance: np.ndarray) -> Any:
    """What statsmodels' own optimiser would have handed to a results class."""
    estimate = LikelihoodModelResults(model, params, covariance, scale=1.0)
    estimate.mle_retvals, estimate.mle_settings = {"converged": True}, {"optimizer": "newton"}
    return estimate
