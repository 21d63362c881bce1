"""From a linear predictor to a mean and an error, for each family."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, ndtr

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
