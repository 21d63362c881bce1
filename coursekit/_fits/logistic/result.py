"""Binary fits as statsmodels results."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.discrete import discrete_model

from coursekit._core.messages import check_between
from coursekit._design import Design
from coursekit._fits.additions import model_frames, with_intercept
from coursekit._fits.covariance import CLASSICAL, Covariance, errors_text
from coursekit._fits.display import OneEquation
from coursekit._fits.logistic.firth import firth_estimate
from coursekit._fits.logistic.levels import limit_note
from coursekit._fits.logistic.limit import limit_of
from coursekit._fits.logistic.members import LogitResults, Margins, ProbitResults
from coursekit._fits.logistic.models import binary_model
from coursekit._fits.logistic.newton import NewtonFitter, orthogonal_basis
from coursekit._fits.logistic.separation import failure

COUNTS_NOTE = (
    "The weights are not whole numbers, yet classical errors and likelihood ratios take each as a "
    "count of rows. For sampling weights, use logit with cov='HC0'."
)
_TITLES = {
    "logit": "Logistic regression",
    "probit": "Probit regression",
    "firth": "Firth's logistic regression",
}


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


def binary_fit(
    design: Design, probit: bool = False, notes: tuple[str, ...] = (), cov: Covariance = CLASSICAL
) -> BinaryFit:
    """Fit a design of full rank."""
    fit = _maximum(design, probit, notes, cov)
    if fit is None:
        raise failure(design)
    return fit


def limiting_fit(design: Design, probit: bool = False, notes: tuple[str, ...] = ()) -> BinaryFit:
    """Like `binary_fit`, but a level with one class only gives the fit's limit, not an error."""
    if (fit := _maximum(design, probit, notes, CLASSICAL)) is not None:
        return fit
    limit = limit_of(design, probit)
    if limit is None:
        raise failure(design)
    notes = (limit_note(design, limit.pure), *notes)
    fit = _as_fit(design, "probit" if probit else "logit", notes, limit.params, limit.covariance)
    fit._results._infinite = limit.infinite
    return fit


def firth_fit(design: Design) -> BinaryFit:
    estimate = firth_estimate(with_intercept(design, design.X), design.y, design.weights)
    fit = _as_fit(design, "firth", (), *estimate)
    fit._results.method = "Firth"
    return fit


def _maximum(
    design: Design, probit: bool, notes: tuple[str, ...], cov: Covariance
) -> BinaryFit | None:
    basis, back = orthogonal_basis(with_intercept(design, design.X))
    fitter = NewtonFitter(basis.T, design.y, probit, design.weights)
    best = fitter.fit(np.arange(len(back)))
    if not best.converged:
        return None
    root = solve_triangular(best.factor, back.T, lower=True)
    method = "probit" if probit else "logit"
    fit = _as_fit(design, method, notes, back @ best.beta, root.T @ root, cov)
    if cov.kind != "classical":
        rows = solve_triangular(best.factor, basis.T, lower=True).T
        slope, curvature = fitter.work[1:3]
        leverage = curvature * np.einsum("ij,ij->i", rows, rows)
        pulls = slope[:, None] * rows @ root
        cov.install(fit._results, cov.sandwich(pulls, leverage, is_linear=False))
    return fit


def _as_fit(
    design: Design,
    method: str,
    notes: tuple[str, ...],
    params: np.ndarray,
    inverse_information: np.ndarray,
    cov: Covariance = CLASSICAL,
) -> BinaryFit:
    probit, weights = method == "probit", design.weights
    model = binary_model(*model_frames(design), probit, weights)
    estimate = as_estimate(model, params, inverse_information)
    results = (ProbitResults if probit else LogitResults)(model, estimate)
    if (
        weights is not None
        and cov.kind == "classical"
        and not np.allclose(weights, weights.round(), atol=0)
    ):
        notes = (COUNTS_NOTE, *notes)
    results._describe(design, method, _TITLES[method], notes)
    results._event_text = design.event_text()
    return (BinaryFit if probit else LogitFit)(results)
