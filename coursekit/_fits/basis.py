"""An orthonormal basis of a model's columns."""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr, solve_triangular


def orthogonal_basis(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal columns with X's span, and the matrix that maps their coefficients to X's.

    Newton's method keeps its digits on these, however collinear or ill-scaled X is.
    """
    if not X.shape[1]:
        raise ValueError("The formula leaves no coefficient to estimate. Add a predictor.")
    Q, R = qr(X, mode="economic", check_finite=False)
    return Q * np.sqrt(len(X)), solve_triangular(R, np.eye(len(R))) * np.sqrt(len(X))
