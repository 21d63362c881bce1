"""Ridge regression."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coursekit._scaling import Scaling
from coursekit._shrinkage.result import ShrinkageSelection
from coursekit._shrinkage.spectrum import Spectrum
from coursekit._shrinkage.tuning import GRID_POINTS, penalised_design, penalty_grid, tune


def ridge(
    formula: str,
    data: pd.DataFrame,
    penalty: float | str = "cv",
    *,
    penalties: Any = None,
    folds: Any = 10,
    seed: int = 0,
) -> ShrinkageSelection:
    """Shrink every slope, by minimising RSS / (2n) + penalty Σ b² / 2.

    The slopes b are those of columns standardised with divisor n, and the intercept is free.
    The textbook's λ in RSS + λ Σ b², and scikit-learn's alpha, are n times this penalty.

    Parameters
    ----------
    formula, data
        As in `ols`. There may be more columns than rows.
    penalty
        A number; ``"cv"`` for the least cross-validation error; or ``"cv1se"`` or ``"cv2se"``
        for the largest penalty within one or two standard errors of that.
    penalties
        The grid of the path. By default 100 values, from almost no fit to almost no shrinkage.
    folds
        Their number, or a label for each row of ``data``. Scaling is learned inside each fold.
    seed
        For the random folds.

    Returns
    -------
    result with ``penalty``, ``params``, ``path``, ``coefficients``, ``by``, ``predict``, ``plot``
        The path's ``df`` is the effective number of slopes.

    Examples
    --------
    >>> fit = ck.ridge("Balance ~ Limit + Rating", ck.load("credit"), penalty=0.1)
    >>> fit.params[1:].round(2).to_dict()
    {'Limit': 0.08, 'Rating': 1.25}

    References
    ----------
    Hoerl and Kennard (1970), Technometrics 12.
    """
    design = penalised_design("ridge", formula, data, penalty, "gaussian")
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
