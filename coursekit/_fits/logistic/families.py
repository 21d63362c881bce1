"""The families of response: from a linear predictor η to a mean, an error and a likelihood.

A binary model says that the event has the chance F(η), where F is the logistic or the normal
distribution function. Both are symmetric, so a row's log-likelihood is log F(η) for an event and
log F(-η) otherwise. A `Link` holds F and the derivatives of log F, in forms that stay finite far
into the tails. `Logit` and `Probit` are statsmodels' models, rebuilt on those and given weights.

Source: McCullagh and Nelder, Generalized Linear Models, chapter 4.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfcx, expit, log_expit, log_ndtr, ndtr
from statsmodels.discrete import discrete_model

RESPONSE_KINDS = {"gaussian": "numeric", "binomial": "binary", "probit": "binary"}
_LEAST_CHANCE = 1e-5  # as in cv.glmnet, so that one confident miss cannot decide a comparison


def mean_of(eta: np.ndarray, family: str) -> np.ndarray:
    """The fitted mean, which for a binary response is the chance of the event."""
    if family == "gaussian":
        return eta
    return ndtr(eta) if family == "probit" else expit(eta)


def mean_error(eta: np.ndarray, y: np.ndarray, family: str) -> np.ndarray:
    """The mean squared error or mean deviance, over the last axis."""
    if family == "gaussian":
        return np.mean((y - eta) ** 2, axis=-1)
    chance = np.clip(mean_of(eta * (2 * y - 1), family), _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    return -2 * np.mean(np.log(chance), axis=-1)


class Link(NamedTuple):
    """A distribution function F, its log, and the first two derivatives of its log."""

    cdf: Callable[[np.ndarray], np.ndarray]
    log_cdf: Callable[[np.ndarray], np.ndarray]
    log_slope: Callable[[np.ndarray], np.ndarray]
    log_curvature: Callable[[np.ndarray], np.ndarray]

    def density(self, eta: np.ndarray) -> np.ndarray:
        """F', taken in the lower tail, where F has all its digits."""
        return self.cdf(-np.abs(eta)) * self.log_slope(-np.abs(eta))

    def density_slope(self, eta: np.ndarray) -> np.ndarray:
        """F'', likewise."""
        low = -np.abs(eta)
        return -np.sign(eta) * self.cdf(low) * (self.log_curvature(low) + self.log_slope(low) ** 2)

    def information(self, eta: np.ndarray) -> np.ndarray:
        """A row's expected information about η, which is F'² / (F (1 - F))."""
        return self.log_slope(eta) * self.log_slope(-eta)


def _mills_ratio(eta: np.ndarray) -> np.ndarray:
    """The normal density over the normal distribution function."""
    return np.sqrt(2 / np.pi) / erfcx(-eta / np.sqrt(2))


LOGISTIC = Link(expit, log_expit, lambda eta: expit(-eta), lambda eta: -expit(eta) * expit(-eta))
NORMAL = Link(
    ndtr, log_ndtr, _mills_ratio, lambda eta: -_mills_ratio(eta) * (_mills_ratio(eta) + eta)
)


class _Weighted:
    """Mixed into a statsmodels binary model, ahead of it. Each row counts `weights` times."""

    family_link: Link
    endog: np.ndarray
    exog: np.ndarray

    def __init__(
        self: Any, endog: Any, exog: Any, weights: np.ndarray | None = None, **kwargs: Any
    ) -> None:
        super().__init__(endog, exog, **kwargs)  # type: ignore[call-arg]
        self.weights = np.ones(len(endog)) if weights is None else weights
        self._init_keys.append("weights")
        self._data_attr.append("weights")

    def cdf(self, X: np.ndarray) -> np.ndarray:
        return self.family_link.cdf(X)

    def pdf(self, X: np.ndarray) -> np.ndarray:
        return self.family_link.density(X)

    def _margins(self, params: np.ndarray) -> np.ndarray:
        """η, signed so that more is better for each row's own class."""
        return (2 * self.endog - 1) * (self.exog @ params)

    def loglikeobs(self: Any, params: np.ndarray) -> np.ndarray:
        return self.weights * self.family_link.log_cdf(self._margins(params))

    def loglike(self, params: np.ndarray) -> float:
        return self.loglikeobs(params).sum()

    def score_factor(self: Any, params: np.ndarray) -> np.ndarray:
        return (
            self.weights * (2 * self.endog - 1) * self.family_link.log_slope(self._margins(params))
        )

    def score_obs(self, params: np.ndarray) -> np.ndarray:
        return self.score_factor(params)[:, None] * self.exog

    def score(self, params: np.ndarray) -> np.ndarray:
        return self.score_factor(params) @ self.exog

    def hessian_factor(self: Any, params: np.ndarray) -> np.ndarray:
        return self.weights * self.family_link.log_curvature(self._margins(params))

    def hessian(self, params: np.ndarray) -> np.ndarray:
        return (self.hessian_factor(params) * self.exog.T) @ self.exog


class Logit(_Weighted, discrete_model.Logit):
    family_link = LOGISTIC


class Probit(_Weighted, discrete_model.Probit):
    family_link = NORMAL
