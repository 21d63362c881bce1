"""The ridge path, from one singular value decomposition."""

from __future__ import annotations

from typing import Any

import numpy as np

from coursekit._selection.shrinkage.result import ShrinkageSelection
from coursekit._selection.shrinkage.sample import Sample
from coursekit._selection.shrinkage.solver import Path, Solver
from coursekit._selection.shrinkage.spectrum import Spectrum
from coursekit._selection.shrinkage.task import GRID_POINTS, Task, penalty_grid
from coursekit._selection.shrinkage.tuning import tune


def fit_ridge(
    task: Task, penalty: float | str, penalties: Any, folds: Any, seed: int
) -> ShrinkageSelection:
    whole, gaussian = Spectrum(task.sample, task.kept), task.family == "gaussian"
    variances = whole.d[[0, -1]] ** 2 / whole.n if whole.rank else np.ones(2)
    curvature = 1.0 if gaussian else task.sample.spread**2
    largest, smallest = variances * curvature / task.prices.max()
    default = np.geomspace(100 * largest, max(smallest / 100, 1e-10), GRID_POINTS)
    grid = penalty_grid(task, penalty, penalties, default)

    def fit_path(sample: Sample) -> Path:
        spectrum = Spectrum(sample, task.kept) if sample.is_fold else whole
        return ridge_path(task, sample, spectrum, grid)

    table = {"penalty": grid}
    if gaussian:
        table["df"] = len(whole.kept_Vt) + _shares(task, whole, grid).sum(axis=1)
    return tune(task, fit_path, lambda _: table, penalty, folds, seed, in_threads=not gaussian)


def _shares(task: Task, spectrum: Spectrum, grid: np.ndarray) -> np.ndarray:
    return spectrum.d**2 / (spectrum.d**2 + spectrum.n * task.prices.max() * grid[:, None])


def ridge_path(task: Task, sample: Sample, spectrum: Spectrum, grid: np.ndarray) -> Path:
    if task.family == "gaussian":
        return Path(spectrum.coefficients(_shares(task, spectrum, grid)))
    # The penalty is the same after a rotation, which leaves no more columns than rows.
    lengths = spectrum.d / np.sqrt(sample.n)
    directions = np.vstack([spectrum.kept_Vt, spectrum.Vt / lengths[:, None]])
    columns = np.vstack([np.ones(sample.n), directions @ sample.scaling.columns[1:]])
    l2 = np.append(np.zeros(1 + len(spectrum.kept_Vt)), task.prices.max() / lengths**2)
    strictness = np.sqrt(len(l2))  # so that the conditions hold for the columns as they were
    solver = Solver(sample, task.family, columns, sample.y, np.zeros(len(l2)), l2, strictness)
    rotated, converged = solver.path(grid)
    return Path(np.column_stack([rotated[:, 0], rotated[:, 1:] @ directions]), converged)
