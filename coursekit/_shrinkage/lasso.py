"""The lasso, for a numeric or a binary response."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from coursekit._logistic.families import RESPONSE_KINDS
from coursekit._logistic.result import binary_fit
from coursekit._messages import check_choice, warn
from coursekit._scaling import Scaling
from coursekit._shrinkage import kernels
from coursekit._shrinkage.result import ShrinkageSelection
from coursekit._shrinkage.tuning import GRID_POINTS, penalised_design, penalty_grid, tune

# The optimality conditions hold to this share of the response's standard deviation.
_TOLERANCE = 1e-10
_BINARY_FOLD_TOLERANCE = 1e-6  # far finer than an error curve can show, and one step cheaper
_BURST = 200_000_000  # rough multiplications between returns to Python, for the stop button


def lasso(
    formula: str,
    data: pd.DataFrame,
    penalty: float | str = "cv",
    family: str = "gaussian",
    *,
    penalties: Any = None,
    folds: Any = 10,
    seed: int = 0,
) -> ShrinkageSelection:
    """Shrink the slopes and set some to zero, by minimising RSS / (2n) + penalty Σ |b|.

    The slopes b are those of columns standardised with divisor n, and the intercept is free. For
    a binary response, -log L / n replaces RSS / (2n). The penalty is glmnet's lambda and
    scikit-learn's alpha; the textbook's λ in RSS + λ Σ |b| is 2n times it.

    Each dummy of a factor is penalised alone, as in glmnet. The factor counts as selected when
    any of its slopes is not zero.

    Parameters
    ----------
    formula, data, penalty, folds, seed
        As in `ridge`. Random folds share out a binary response's classes evenly.
    family
        ``"gaussian"``, ``"binomial"`` (logit) or ``"probit"``. The last two are cross-validated
        by mean deviance.
    penalties
        The grid of the path. By default 100 values, from the least penalty that zeroes every
        slope down to 0.0001 of it (0.01 when p ≥ n).

    Returns
    -------
    result with ``penalty``, ``selected``, ``params``, ``path``, ``coefficients``, ``by``,
    ``fit``, ``predict`` and ``plot``
        The path's ``size`` counts the slopes that are not zero.

    Examples
    --------
    >>> ck.lasso("default ~ .", ck.load("default"), penalty=0.002, family="binomial").selected
    ['student', 'balance']

    References
    ----------
    Tibshirani (1996), Journal of the Royal Statistical Society B 58. Friedman, Hastie and
    Tibshirani (2010), Journal of Statistical Software 33.
    """
    check_choice("family", family, RESPONSE_KINDS)
    design = penalised_design("lasso", formula, data, penalty, family)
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
