"""Binary fits as statsmodels results."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.discrete import discrete_model

from coursekit._core.messages import check_between
from coursekit._design import Design
from coursekit._fits.additions import FromDesign, ShortDisplay, model_frames
from coursekit._fits.logistic.newton import NewtonFitter
from coursekit._fits.logistic.separation import failure


class LogitResults(FromDesign, discrete_model.LogitResults):
    pass


class ProbitResults(FromDesign, discrete_model.ProbitResults):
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
    y, X = model_frames(design)
    basis, back = orthogonal_basis(X.to_numpy())
    fit = NewtonFitter(basis.T, design.y, probit).fit(np.arange(X.shape[1]))
    if not fit.converged:
        raise failure(design)
    root = solve_triangular(fit.factor, back.T, lower=True)
    model = (discrete_model.Probit if probit else discrete_model.Logit)(y, X, check_rank=False)
    estimate = as_estimate(model, back @ fit.beta, root.T @ root)
    results = (ProbitResults if probit else LogitResults)(model, estimate)
    results._design, results._notes = design, notes
    results._title = "Probit regression" if probit else "Logistic regression"
    return (BinaryFit if probit else LogitFit)(results)
