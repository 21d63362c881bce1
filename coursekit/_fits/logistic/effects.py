"""A multinomial fit's predicted probabilities, with their uncertainty."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri, softmax

from coursekit._core.messages import check_between


@dataclass(frozen=True, eq=False)
class ClassPrediction:
    """`predicted` and its standard error `se` have a column for each class."""

    predicted: pd.DataFrame
    se: pd.DataFrame

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """A line for each row and class. Intervals are made on the log odds, as a logit's are."""
        check_between("alpha", alpha, 0, 1)
        chance, se = self.predicted.to_numpy().ravel(), self.se.to_numpy().ravel()
        variance = chance * (1 - chance)
        reach = ndtri(1 - alpha / 2) * se / np.where(variance > 0, variance, 1.0)
        low, high = expit(logit(chance) - reach), expit(logit(chance) + reach)
        index = pd.MultiIndex.from_product([self.predicted.index.to_flat_index(), self.se.columns])
        return pd.DataFrame(
            {"predicted": chance, "se": se, "ci_lower": low, "ci_upper": high}, index
        )


def predict_classes(
    rows: pd.DataFrame, params: np.ndarray, covariance: np.ndarray, classes: tuple[Any, ...]
) -> ClassPrediction:
    """The delta method. `covariance` takes the coefficients one equation after another."""
    X = rows.to_numpy(dtype=float)
    chances = softmax(np.column_stack([np.zeros(len(X)), X @ params]), axis=1)
    errors = np.empty_like(chances)
    for j, is_own in enumerate(np.eye(len(classes))):
        by_equation = chances[:, [j]] * (is_own - chances)[:, 1:]
        gradient = (by_equation[:, :, None] * X[:, None, :]).reshape(len(X), params.size)
        errors[:, j] = np.sqrt(np.einsum("ij,ij->i", gradient @ covariance, gradient))
    return ClassPrediction(
        *(pd.DataFrame(part, rows.index, list(classes)) for part in (chances, errors))
    )
