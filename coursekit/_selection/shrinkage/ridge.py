"""The ridge path, from one singular value decomposition."""

from __future__ import annotations

from typing import Any

import numpy as np

from coursekit._design import Design
from coursekit._design.scaling import Scaling
from coursekit._selection.shrinkage.result import ShrinkageSelection
from coursekit._selection.shrinkage.spectrum import Spectrum
from coursekit._selection.shrinkage.tuning import GRID_POINTS, penalty_grid, tune


def fit_ridge(
    design: Design, penalty: float | str, penalties: Any, folds: Any, seed: int
) -> ShrinkageSelection:
    scaling = Scaling(design.X)
    spectrum = Spectrum(scaling, design.y)
    largest, smallest = spectrum.d[[0, -1]] ** 2 / design.n
    default = np.geomspace(100 * largest, max(smallest / 100, 1e-10), GRID_POINTS)
    grid = penalty_grid(penalty, penalties, default)

    def shares(of: Spectrum) -> np.ndarray:
        return of.d**2 / (of.d**2 + of.n * grid[:, None])

    def fit_path(fold: Scaling, y: np.ndarray) -> np.ndarray:
        of_fold = Spectrum(fold, y)
        return of_fold.coefficients(shares(of_fold))

    table = {"penalty": grid, "df": shares(spectrum).sum(axis=1)}
    whole = spectrum.coefficients(shares(spectrum))
    return tune(
        design, scaling, fit_path, whole, table, penalty, method="Ridge", folds=folds, seed=seed
    )
