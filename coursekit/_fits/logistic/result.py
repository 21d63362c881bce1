"""Binary fits as statsmodels results."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.discrete import discrete_model

from coursekit._core.messages import check_between
from coursekit._design import Design
from coursekit._fits.additions import FromDesign, ShortDisplay, model_frames, with_intercept
from coursekit._fits.logistic.levels import limit_note
from coursekit._fits.logistic.limit import limit_of
from coursekit._fits.logistic.newton import NewtonFitter
from coursekit._fits.logistic.separation import failure


class _Binary(FromDesign):
    _infinite: np.ndarray | bool = False  # which coefficients have no finite estimate

    @property
    def bse(self: Any) -> np.ndarray:
        return np.where(self._infinite, np.nan, np.sqrt(np.diag(self.cov_params())))


class LogitResults(_Binary, discrete_model.LogitResults):
    pass


class ProbitResults(_Binary, discrete_model.ProbitResults):
    pass


class BinaryFit(ShortDisplay, discrete_model.BinaryResultsWrapper):
    """A logit or probit fit: statsmodels' binary results, with `n_dropped`."""

    prsquared: float
    llr_pvalue: float

    def _facts(self) -> list[str]:
        fit = f"log-likelihood {self.llf:.3f}; AIC {self.aic:.1f}"
        return [f"{self._design.rows_text()}; {fit}", self._design.event_text()]


class LogitFit(BinaryFit):
    """A logit fit, which also has `odds_ratios`."""

    def odds_ratios(self, level: float = 0.95) -> pd.DataFrame:
        """The factor by which each slope multiplies the odds, with its Wald interval."""
        check_between("level", level, 0, 1)
        table = pd.concat([self.params, self.conf_int(1 - level)], axis=1)
        table.columns = ["odds_ratio", "low", "high"]
        with np.errstate(over="ignore"):
            return np.exp(table.iloc[int(self._design.intercept) :])


def orthogonal_basis(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal columns with X's span, and the matrix that maps their coefficients to X's.

    Newton's method keeps its digits on these, however collinear or ill-scaled X is.
    """
    if not X.shape[1]:
        raise ValueError("The formula leaves no coefficient to estimate. Add a predictor.")
    Q, R = qr(X, mode="economic", check_finite=False)
    return Q * np.sqrt(len(X)), solve_triangular(R, np.eye(len(R))) * np.sqrt(len(X))


def as_estimate(model: Any, params: np.ndarray, covariance: np.ndarray) -> Any:
    """What statsmodels' own optimiser would have handed to a results class."""
    estimate = LikelihoodModelResults(model, params, covariance, scale=1.0)
    estimate.mle_retvals, estimate.mle_settings = {"converged": True}, {"optimizer": "newton"}
    return estimate


def binary_fit(design: Design, probit: bool = False, notes: tuple[str, ...] = ()) -> BinaryFit:
    """Fit a design of full rank."""
    estimate = _maximum(design, probit)
    if estimate is None:
        raise failure(design)
    return _as_fit(design, probit, notes, *estimate)


def limiting_fit(design: Design, probit: bool = False, notes: tuple[str, ...] = ()) -> BinaryFit:
    """Like `binary_fit`, but a level with one class only gives the fit's limit, not an error."""
    if (estimate := _maximum(design, probit)) is not None:
        return _as_fit(design, probit, notes, *estimate)
    limit = limit_of(design, probit)
    if limit is None:
        raise failure(design)
    notes = (limit_note(design, limit.pure), *notes)
    fit = _as_fit(design, probit, notes, limit.params, limit.covariance)
    fit._results._infinite = limit.infinite
    return fit


def _maximum(design: Design, probit: bool) -> tuple[np.ndarray, np.ndarray] | None:
    basis, back = orthogonal_basis(with_intercept(design, design.X))
    fit = NewtonFitter(basis.T, design.y, probit, design.weights).fit(np.arange(len(back)))
    if not fit.converged:
        return None
    root = solve_triangular(fit.factor, back.T, lower=True)
    return back @ fit.beta, root.T @ root


def _as_fit(
    design: Design, probit: bool, notes: tuple[str, ...], params: np.ndarray, covariance: np.ndarray
) -> BinaryFit:
    y, X = model_frames(design)
    model = (discrete_model.Probit if probit else discrete_model.Logit)(y, X, check_rank=False)
    if design.weights is not None:
        model.loglike = partial(_weighted_likelihood, model, design.weights)
    results = (ProbitResults if probit else LogitResults)(
        model, as_estimate(model, params, covariance)
    )
    results._design, results._notes = design, notes
    results._title = "Probit regression" if probit else "Logistic regression"
    return (BinaryFit if probit else LogitFit)(results)


def _weighted_likelihood(model: Any, weights: np.ndarray, params: np.ndarray) -> float:
    return weights @ model.loglikeobs(params)
