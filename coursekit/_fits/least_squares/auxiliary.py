"""The regression of a function of the residuals, whose columns may well be aliased."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from coursekit._design.aliasing import independent_columns, triangle, upper_triangle


class AuxiliaryFit(NamedTuple):
    fitted: np.ndarray
    slopes: int
    params: np.ndarray  # the intercept first, and zero for an aliased column


def auxiliary_fit(X: np.ndarray, target: np.ndarray, rows: Any = slice(None)) -> AuxiliaryFit:
    """Regress `target` on an intercept and the given rows of X; predict for all rows."""
    R = triangle(X[rows], target)
    kept, _ = independent_columns(R[:, :-1])
    R = upper_triangle(R[:, [*kept, -1]])[: len(kept)]
    params = np.zeros(X.shape[1] + 1)
    params[kept] = solve_triangular(R[:, :-1], R[:, -1])
    return AuxiliaryFit(params[0] + X @ params[1:], len(kept) - 1, params)
