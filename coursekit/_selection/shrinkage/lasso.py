"""The lasso and elastic-net path, for a numeric or a binary response."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import lapack

from coursekit._selection.shrinkage.copies import find_copies
from coursekit._selection.shrinkage.result import ShrinkageSelection
from coursekit._selection.shrinkage.ridge import ridge_path
from coursekit._selection.shrinkage.sample import Sample
from coursekit._selection.shrinkage.solver import Path, Solver
from coursekit._selection.shrinkage.spectrum import Spectrum
from coursekit._selection.shrinkage.task import GRID_POINTS, Task, penalty_grid
from coursekit._selection.shrinkage.tuning import tune

_LEAST_RATIO = 1e-3  # glmnet's stand-in for a ridge, where no penalty empties the model


def fit_lasso(
    task: Task, penalty: float | str, l1_ratio: float, penalties: Any, folds: Any, seed: int
) -> ShrinkageSelection:
    design = task.design
    top = _Net(task, task.sample, max(l1_ratio, _LEAST_RATIO)).emptying_penalty()
    span = 1e-4 if design.n > design.p else 1e-2
    grid = penalty_grid(penalty, penalties, top * np.geomspace(1, span, GRID_POINTS))
    ladder = _with_rungs(grid, top)
    wanted = np.isin(ladder, grid)

    def fit_path(sample: Sample) -> Path:
        if l1_ratio == 0:
            unit = sample.spread if task.family == "gaussian" else 1.0
            return ridge_path(task, sample, Spectrum(sample, task.kept), grid / unit)
        coefficients, converged = _Net(task, sample, l1_ratio).path(ladder)
        return Path(coefficients[wanted], converged)

    def describe(coefficients: np.ndarray) -> dict[str, np.ndarray]:
        return {"penalty": grid, "size": np.count_nonzero(coefficients[:, 1:], axis=1)}

    return tune(task, fit_path, describe, penalty, folds, seed, in_threads=True)


def _with_rungs(grid: np.ndarray, top: float) -> np.ndarray:
    """Fill the grid's wide gaps. A long leap is slow, and a leap to 0 would miss the limit."""
    rungs = top * 0.5 ** np.arange(27)
    rungs = rungs[rungs > grid[-1]]
    next_below = grid[np.searchsorted(-grid, -rungs)]
    return np.union1d(grid, rungs[next_below < 0.7 * rungs])[::-1]


class _Net:
    """The elastic net on one sample. Copies of a column are solved as one, and share its slope.

    As in glmnet, a numeric response is standardised, and the penalty with it.
    """

    def __init__(self, task: Task, sample: Sample, l1_ratio: float) -> None:
        self._sample, self._gaussian = sample, task.family == "gaussian"
        self._unit = sample.spread if self._gaussian else 1.0
        if self._gaussian:
            columns, y = _compressed(*sample.whitened, sample.spread)
            prices = task.prices
        else:
            columns, y, prices = sample.scaling.columns, sample.y, np.append(0.0, task.prices)
        first, signs = find_copies(columns)
        # An unpenalised column leaves nothing to its penalised copies.
        has_free = np.bincount(first, prices == 0)[first] > 0
        shares = np.where(has_free, prices == 0, 1.0)
        shares /= np.bincount(first, shares)[first]
        distinct, self._source = np.unique(first, return_inverse=True)
        self._shares = shares * signs if len(distinct) < len(first) else None
        if self._shares is not None:
            columns, prices = columns[distinct], np.where(has_free, 0.0, prices)[distinct]
        self._l1 = l1_ratio * prices
        l2 = (1 - l1_ratio) * prices / np.bincount(self._source)
        self._solver = Solver(sample, task.family, columns, y, self._l1, l2)

    def emptying_penalty(self) -> float:
        penalised = self._l1 > 0
        needed = np.abs(self._solver.null_scores()[penalised]) / self._l1[penalised]
        # A hair more, so that rounding cannot let the first slope in early.
        least = self._unit * needed.max(initial=0) * (1 + 1e-9)
        return float(max(least, 1e-9 * self._sample.spread))

    def path(self, penalties: np.ndarray) -> Path:
        slopes, converged = self._solver.path(penalties / self._unit)
        if self._shares is not None:
            slopes = slopes[:, self._source] * self._shares + 0.0  # and so no minus zero
        if not self._gaussian:
            return Path(slopes, converged)
        intercepts = np.full(len(slopes), self._sample.centre)
        return Path(np.column_stack([intercepts, slopes * self._unit]), converged)


def _compressed(columns: np.ndarray, y: np.ndarray, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """Standardise y, and swap many rows for a few with the same cross products."""
    (p, n), y = columns.shape, y / spread
    if n <= 2 * p:
        return columns, y
    gram = np.empty((p + 1, p + 1))
    gram[:p, :p], gram[p, p] = columns @ columns.T, y @ y
    gram[p, :p] = gram[:p, p] = columns @ y
    factor, pivots, rank, _ = lapack.dpstrf(gram, lower=1)
    root = np.zeros((p + 1, max(rank, 1)))
    root[pivots - 1, :rank] = np.tril(factor[:, :rank])
    return root[:p], root[p]
