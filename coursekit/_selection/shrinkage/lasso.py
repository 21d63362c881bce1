"""The lasso path, for a numeric or a binary response."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from coursekit._core.messages import warn
from coursekit._design import Design
from coursekit._design.scaling import Scaling
from coursekit._fits.logistic.result import binary_fit
from coursekit._selection.shrinkage import kernels
from coursekit._selection.shrinkage.result import ShrinkageSelection
from coursekit._selection.shrinkage.tuning import GRID_POINTS, penalty_grid, tune

# The optimality conditions hold to this share of the response's standard deviation.
_TOLERANCE = 1e-10
_BINARY_FOLD_TOLERANCE = 1e-6  # far finer than an error curve can show, and one step cheaper
_BURST = 200_000_000  # rough multiplications between returns to Python, for the stop button


def fit_lasso(
    design: Design, penalty: float | str, family: str, penalties: Any, folds: Any, seed: int
) -> ShrinkageSelection:
    if penalty == 0 and family != "gaussian":
        binary_fit(design, family == "probit")  # raises if the classes are separated
    scaling = Scaling(design.X)
    span = 1e-4 if design.n > design.p else 1e-2
    default = _emptying_penalty(scaling, design.y, family) * np.geomspace(1, span, GRID_POINTS)
    grid = penalty_grid(penalty, penalties, default)
    settled = []

    def fit_path(on: Scaling, y: np.ndarray) -> np.ndarray:
        is_exact = family == "gaussian" or on is scaling
        path, converged = _path(
            on, y, family, grid, _TOLERANCE if is_exact else _BINARY_FOLD_TOLERANCE
        )
        settled.append(converged)
        return path

    whole = fit_path(scaling, design.y)
    table = {"penalty": grid, "size": np.count_nonzero(whole[:, 1:], axis=1)}
    result = tune(
        design, scaling, fit_path, whole, table, penalty,
        method="Lasso", family=family, folds=folds, seed=seed,
    )  # fmt: skip
    if not all(settled):
        note = (
            "No convergence at some penalties, so the path is approximate there. Use larger "
            "penalties, or drop nearly collinear columns."
        )
        result._notes.append(note)
        result._tuning.notes.append(note)
        warn(note)
    return result


def _emptying_penalty(scaling: Scaling, y: np.ndarray, family: str) -> float:
    share = y.mean()
    penalty = np.abs((y - share) @ scaling.Z).max() / len(y)
    if family == "probit":
        penalty *= np.exp(-(ndtri(share) ** 2) / 2) / np.sqrt(2 * np.pi) / (share * (1 - share))
    # A hair more, so that rounding cannot let the first slope in early.
    return float(max(penalty * (1 + 1e-9), 1e-9 * y.std()))


def _path(
    scaling: Scaling, y: np.ndarray, family: str, grid: np.ndarray, precision: float
) -> tuple[np.ndarray, bool]:
    k, n = scaling.columns.shape
    out, converged = np.zeros((len(grid), k)), True
    share, tolerance = y.mean(), precision * y.std() * n
    if family == "gaussian":
        gram, score, beta = scaling.Z.T @ scaling.Z, (y - share) @ scaling.Z, np.zeros(k - 1)
        out[:, 0] = share
        support = kernels.empty_support(k - 1)
        step = max(1, _BURST // (10 * k * min(n, k)))
        for first in range(0, len(grid), step):
            rows = slice(first, first + step)
            converged &= kernels.gaussian_path(
                gram, score, beta, n * grid[rows], tolerance, support, out[rows]
            )
        return out, converged
    out[0, 0] = ndtri(share) if family == "probit" else np.log(share / (1 - share))
    step = max(1, _BURST // (n * k * min(n, k)))
    for first in range(0, len(grid), step):
        end = min(first + step, len(grid))
        converged &= kernels.binary_path(
            scaling.columns, y, family == "probit", n * grid, first, end, tolerance, out
        )
    return out, converged
