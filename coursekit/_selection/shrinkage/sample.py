"""The rows that one path is fitted on: all of them, or a fold's training rows."""

from __future__ import annotations

from functools import cached_property
from threading import Event

import numpy as np

from coursekit._design.scaling import Scaling


class Sample:
    """The weights, if there are any, have mean 1. `stop` is set when the fit is not wanted."""

    def __init__(
        self,
        X: np.ndarray,
        y: np.ndarray,
        weights: np.ndarray | None,
        held: np.ndarray | None = None,
        stop: Event | None = None,
    ) -> None:
        self.is_fold, self.stop = held is not None, stop or Event()
        if held is not None:
            X, y = X.T.compress(~held, axis=1).T, y[~held]
            weights = None if weights is None else weights[~held]
        self.n, self.y, self.is_tall = len(y), y, len(y) > 2 * X.shape[1]
        self.weights = None if weights is None else weights / weights.mean()
        self.scaling = Scaling(X, weights=self.weights)
        self.centre = float(np.average(y, weights=self.weights))
        with np.errstate(over="ignore"):
            variance = np.average((y - self.centre) ** 2, weights=self.weights)
        if not np.isfinite(variance) or (variance == 0 and np.ptp(y) > 0):
            raise ValueError("The response is too large or too small to square. Rescale it.")
        self.spread = float(np.sqrt(variance)) or 1.0  # a fold's response may be constant

    @cached_property
    def whitened(self) -> tuple[np.ndarray, np.ndarray]:
        """The standardised columns, transposed, and the centred response, times root weights."""
        columns, y = self.scaling.columns[1:], self.y - self.centre
        if self.weights is None:
            return columns, y
        root = np.sqrt(self.weights)
        return columns * root, y * root

    @cached_property
    def gram(self) -> np.ndarray:
        return self.cross_products(slice(None))

    def cross_products(self, rows: slice | np.ndarray) -> np.ndarray:
        """Of the ones, the standardised columns and the standardised response, on these rows."""
        columns, y = self.scaling.columns[:, rows], (self.y[rows] - self.centre) / self.spread
        if self.weights is not None:
            root = np.sqrt(self.weights[rows])
            columns, y = columns * root, y * root
        border = columns @ y
        return np.block([[columns @ columns.T, border[:, None]], [border, y @ y]])
