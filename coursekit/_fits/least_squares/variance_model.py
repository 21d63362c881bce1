"""The variance of a row, as feasible GLS estimates it and as prediction intervals need it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coursekit._design import Design, columns
from coursekit._fits.least_squares.auxiliary import auxiliary_fit

NewWeights = Callable[[pd.DataFrame], np.ndarray]


class VarianceModel(NamedTuple):
    """The log of the variance is linear in the predictors, with an intercept first."""

    params: np.ndarray

    def weights(self, X: np.ndarray) -> np.ndarray:
        return np.exp(-self.params[0] - X @ self.params[1:])


def has_log(residuals: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Mark the residuals that are more than rounding error."""
    sizes = np.abs(residuals)
    return sizes > max(1e-10 * sizes.mean(), 1e-14 * np.abs(y).max())


def variance_model(X: np.ndarray, y: np.ndarray, residuals: np.ndarray) -> VarianceModel:
    """Regress the log of the squared least-squares residuals on X, which has no intercept."""
    usable = has_log(residuals, y)
    return VarianceModel(auxiliary_fit(X, 2 * np.log(np.abs(residuals[usable])), usable).params)


def column_weights(design: Design, table: pd.DataFrame) -> np.ndarray | None:
    """New rows' weights, from the column that weighted the fit, if they have it."""
    name = design.weights_name
    return checked_weights(name, table) if name in table.columns else None


def checked_weights(weights: Any, table: pd.DataFrame) -> np.ndarray:
    """A column's name, one number, or one for each row by position. A gap stays NaN."""
    if not isinstance(weights, str):
        weights = np.asarray(weights)
        weights = np.full(len(table), weights.item()) if weights.size == 1 else weights
    given = columns.per_row("weights", weights, table)
    known, values = given.notna().to_numpy(), np.full(len(table), np.nan)
    values[known] = columns.read_weights(given, table, known)
    return values
