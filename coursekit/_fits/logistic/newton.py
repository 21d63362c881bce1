"""Many fits on subsets of one matrix, each started from a neighbour."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from coursekit._fits.logistic import kernels


class NewtonFit(NamedTuple):
    status: int
    deviance: float
    beta: np.ndarray  # one for every column, zero for those left out
    eta: np.ndarray
    factor: np.ndarray  # its lower triangle is the Cholesky factor of the information
    # At a limit, `factor` belongs to the ordinary fit of the rows that are not `pure`.
    pure: np.ndarray | None = None
    rest_uses: np.ndarray | None = None
    rest_beta: np.ndarray | None = None

    @property
    def usable(self) -> bool:
        return self.status in (kernels.CONVERGED, kernels.LIMIT)

    @property
    def converged(self) -> bool:
        return self.status == kernels.CONVERGED


class NewtonFitter:
    """`columns` is a well-scaled design, transposed. The next fit overwrites a fit's `eta`."""

    def __init__(
        self,
        columns: np.ndarray,
        y: np.ndarray,
        probit: bool = False,
        weights: np.ndarray | None = None,
    ) -> None:
        self.columns, self.y, self._probit = np.ascontiguousarray(columns), y, probit
        self.weights = weights
        self.work = np.empty((3 if weights is None else 4, len(y)))  # see kernels.evaluate
        if weights is not None:
            self.work[3] = weights

    def fit(self, uses: np.ndarray, start: np.ndarray | None = None) -> NewtonFit:
        beta = np.zeros(len(uses)) if start is None else start[uses]
        factor = np.zeros((len(uses), len(uses)))
        status, deviance = kernels.newton(
            self.columns, self.y, uses, beta, self._probit, self.work, factor
        )
        if status != kernels.CONVERGED and start is not None:  # the start may have been to blame
            return NewtonFitter.fit(self, uses)
        everything = np.zeros(len(self.columns))
        everything[uses] = beta
        return NewtonFit(status, deviance, everything, self.work[0], factor)


def orthogonal_basis(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal columns with X's span, and the matrix that maps their coefficients to X's.

    Newton's method keeps its digits on these, however collinear or ill-scaled X is.
    """
    if not X.shape[1]:
        raise ValueError("The formula leaves no coefficient to estimate. Add a predictor.")
    Q, R = qr(X, mode="economic", check_finite=False)
    return Q * np.sqrt(len(X)), solve_triangular(R, np.eye(len(R))) * np.sqrt(len(X))
