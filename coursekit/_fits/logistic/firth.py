"""Firth's logit, which maximises log L + ½ log det(information) and always has an estimate.

The penalty adds h (½ - p) to each row's residual y - p in the score, where h is the row's
leverage. `maximise` solves that by Newton's method. It can hold the linear predictor to some
columns and an offset while the penalty stays that of the whole model, which is what a test
(`penalised_ratio`) and a profile interval need.

Sources: Firth (1993), Biometrika 80. Heinze and Schemper (2002), Statistics in Medicine 21.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from coursekit._fits.basis import Basis, Estimate, orthogonal_basis

_CHEAP_STEPS = 20  # these ignore most of the penalty's curvature, and usually suffice
_MOST_STEPS = 500
_MOST_HALVINGS = 100


class Point(NamedTuple):
    """Some coefficients, and the penalised log-likelihood there."""

    beta: np.ndarray
    penalised: float
    chance: np.ndarray
    Q: np.ndarray  # an orthonormal basis of the rows scaled by their information


def firth_estimate(X: np.ndarray, y: np.ndarray, weights: np.ndarray | None) -> Estimate:
    """The estimate, with the inverse information as covariance. X includes any intercept."""
    columns, _ = orthogonal_basis(X)
    eta = columns @ maximise(columns, columns, y, weights).beta
    information = (1.0 if weights is None else weights) * expit(eta) * expit(-eta)
    return Estimate(*Basis.with_coefficients(X, information, eta), np.eye(X.shape[1]))


def penalised_ratio(
    smaller: np.ndarray, larger: np.ndarray, y: np.ndarray, weights: np.ndarray | None
) -> float:
    """Twice the gain in penalised log-likelihood, where both models bear the larger's penalty.

    Each model's own penalty would depend on its columns' units (Heinze and Schemper, 2002).
    """
    basis, _ = orthogonal_basis(larger)
    free = orthogonal_basis(smaller)[0] if smaller.shape[1] else smaller
    low, high = (maximise(columns, basis, y, weights).penalised for columns in (free, basis))
    return max(0.0, 2 * (high - low))


def maximise(
    X: np.ndarray,
    whole: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray | None,
    offset: np.ndarray | float = 0.0,
    start: np.ndarray | None = None,
) -> Point:
    """Newton's method on the columns X, with the penalty of the columns `whole`."""
    counts = np.ones(len(y)) if weights is None else weights

    def at(beta: np.ndarray) -> Point:
        eta = offset + X @ beta
        Q, R = np.linalg.qr(np.sqrt(counts * expit(eta) * expit(-eta))[:, None] * whole)
        with np.errstate(divide="ignore"):
            penalty = np.log(np.abs(np.diag(R))).sum()
        return Point(beta, counts @ log_expit((2 * y - 1) * eta) + penalty, expit(eta), Q)

    point = at(np.zeros(X.shape[1]) if start is None else start)
    for steps in range(_MOST_STEPS):
        leverage, chance = np.einsum("ij,ij->i", point.Q, point.Q), point.chance
        score = (counts * (y - chance) + leverage * (0.5 - chance)) @ X
        curvature = (X.T * ((counts + leverage) * chance * (1 - chance))) @ X
        if steps >= _CHEAP_STEPS:
            exact = _exact_curvature(X, counts, leverage, point)
            curvature = exact if np.linalg.eigvalsh(exact)[0] > 0 else curvature
        step = np.linalg.solve(curvature, score)
        if step @ score < 1e-18 * counts.mean() or np.abs(step).max() < 1e-10:
            return point
        floor = point.penalised - 1e-13 * (counts.mean() + abs(point.penalised))
        trials = (at(point.beta + step / 2**halvings) for halvings in range(_MOST_HALVINGS))
        better = next((trial for trial in trials if trial.penalised >= floor), None)
        if better is None:
            break
        point = better
    raise ValueError(
        "Firth's fit did not converge. Nearly collinear columns or wild outliers are the usual "
        "cause: drop a column, or transform one."
    )


def _exact_curvature(
    X: np.ndarray, counts: np.ndarray, leverage: np.ndarray, point: Point
) -> np.ndarray:
    """Minus the Hessian of the penalised log-likelihood, with the changes in the leverages."""
    variance, skew = point.chance * (1 - point.chance), 1 - 2 * point.chance
    changes = np.array([((point.Q.T * (skew * column)) @ point.Q).ravel() for column in X.T])
    diagonal = counts * variance - leverage * (0.5 - 3 * variance)
    return (X.T * diagonal) @ X + 0.5 * changes @ changes.T
