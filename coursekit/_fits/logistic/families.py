"""From a linear predictor to a mean and an error, for each family."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, ndtr
from statsmodels.discrete import discrete_model

RESPONSE_KINDS = {"gaussian": "numeric", "binomial": "binary", "probit": "binary"}
_LEAST_CHANCE = 1e-5  # as in cv.glmnet, so that one confident miss cannot decide a comparison


def mean_of(eta: np.ndarray, family: str) -> np.ndarray:
    if family == "gaussian":
        return eta
    return ndtr(eta) if family == "probit" else expit(eta)


def mean_error(eta: np.ndarray, y: np.ndarray, family: str) -> np.ndarray:
    """The mean squared error or mean deviance, over the last axis."""
    if family == "gaussian":
        return np.mean((y - eta) ** 2, axis=-1)
    chance = np.clip(mean_of(eta * (2 * y - 1), family), _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    return -2 * np.mean(np.log(chance), axis=-1)


class Logit(discrete_model.Logit):
    def cdf(self, X: np.ndarray) -> np.ndarray:
        return expit(X)

    def pdf(self, X: np.ndarray) -> np.ndarray:
        return expit(X) * expit(-np.asarray(X))

    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        return log_expit((2 * self.endog - 1) * (self.exog @ params))

    def loglike(self, params: np.ndarray) -> float:
        return self.loglikeobs(params).sum()


class Probit(discrete_model.Probit):
    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        return log_ndtr((2 * self.endog - 1) * (self.exog @ params))

    def loglike(self, params: np.ndarray) -> float:
        return self.loglikeobs(params).sum()


class _Weighted:
    """Mixed into a binary model, ahead of it. Each row counts `weights` times."""

    def __init__(self: Any, endog: Any, exog: Any, weights: np.ndarray, **kwargs: Any) -> None:
        super().__init__(endog, exog, **kwargs)  # type: ignore[call-arg]
        self.weights = weights
        self._init_keys.append("weights")
        self._data_attr.append("weights")

    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        return self.weights * super().loglikeobs(params)  # type: ignore[misc]

    def score_factor(self, params: np.ndarray) -> np.ndarray:
        return self.weights * super().score_factor(params)  # type: ignore[misc]

    def hessian_factor(self, params: np.ndarray) -> np.ndarray:
        return self.weights * super().hessian_factor(params)  # type: ignore[misc]

    def _deriv_score_obs_dendog(self, params: np.ndarray) -> np.ndarray:
        return self.weights[:, None] * super()._deriv_score_obs_dendog(params)  # type: ignore[misc]

    def score_obs(self: Any, params: np.ndarray) -> np.ndarray:
        return self.score_factor(params)[:, None] * self.exog

    def score(self: Any, params: np.ndarray) -> np.ndarray:
        return self.score_factor(params) @ self.exog

    def hessian(self: Any, params: np.ndarray) -> np.ndarray:
        return (self.hessian_factor(params) * self.exog.T) @ self.exog


class WeightedLogit(_Weighted, Logit):
    pass


class WeightedProbit(_Weighted, Probit):
    pass


def binary_model(y: Any, X: Any, probit: bool, weights: np.ndarray | None) -> Any:
    if weights is None:
        return (Probit if probit else Logit)(y, X, check_rank=False)
    return (WeightedProbit if probit else WeightedLogit)(y, X, weights, check_rank=False)
