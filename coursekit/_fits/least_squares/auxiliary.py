"""The regression of a function of the residuals, whose columns may well be aliased."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from coursekit._design.aliasing import independent_columns, triangle, upper_triangle

FULL_LEVERAGE = 1 - 1e-10  # past this, a row's residual is zero whatever its response


class AuxiliaryFit(NamedTuple):
    fitted: np.ndarray
    slopes: int


def auxiliary_fit(X: np.ndarray, target: np.ndarray, rows: Any = slice(None)) -> AuxiliaryFit:
    """Regress `target` on an intercept and the given rows of X; predict for all rows."""
    R = triangle(X[rows], target)
    kept, _ = independent_columns(R[:, :-1])
    R = upper_triangle(R[:, [*kept, -1]])[: len(kept)]
    params = solve_triangular(R[:, :-1], R[:, -1])
    return AuxiliaryFit(params[0] + X[:, kept[1:] - 1] @ params[1:], len(kept) - 1)
