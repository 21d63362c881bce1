"""Standardising columns, and taking coefficients back to the original scale."""

from __future__ import annotations

import numpy as np

from coursekit._design.aliasing import varies


class Scaling:
    """Mean 0 and variance 1. A constant column becomes all zeros, and so gets no slope.

    `weights` must have mean 1.
    """

    def __init__(self, X: np.ndarray, ddof: int = 0, weights: np.ndarray | None = None) -> None:
        self.mean = X.mean(axis=0) if weights is None else np.einsum("i,ij->j", weights, X) / len(X)
        # Transposed, with the intercept's ones first, as the kernels want it.
        self.columns = np.empty((X.shape[1] + 1, len(X)))
        self.columns[0] = 1.0
        centred = np.subtract(X.T, self.mean[:, None], out=self.columns[1:])
        weighted = centred if weights is None else centred * weights
        spread = np.sqrt(np.einsum("ij,ij->i", weighted, centred) / (len(X) - ddof))
        self.varies = spread > 1e-6 * np.abs(self.mean)  # only the others need a closer look
        self.varies[~self.varies] = varies(X[:, ~self.varies])
        if not np.all(np.isfinite(spread) & ((spread > 0) | ~self.varies)):
            raise ValueError("A column's values are too large or too small to square. Rescale it.")
        self.scale = np.where(self.varies, spread, np.inf)
        centred /= self.scale[:, None]

    @property
    def Z(self) -> np.ndarray:
        return self.columns[1:].T

    def original(self, params: np.ndarray) -> np.ndarray:
        """Map coefficients, with the intercept first on the last axis."""
        mapped = params / np.append(1.0, self.scale)
        mapped[..., :1] -= mapped[..., 1:] @ self.mean[:, None]
        return mapped
