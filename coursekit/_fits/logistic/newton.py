"""Many fits on subsets of one matrix, each started from a neighbour."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._fits.logistic import kernels


class NewtonFit(NamedTuple):
    status: int
    deviance: float
    beta: np.ndarray  # one for every column, zero for those left out
    eta: np.ndarray
    factor: np.ndarray  # its lower triangle is the Cholesky factor of the information

    @property
    def converged(self) -> bool:
        return self.status == kernels.CONVERGED


class NewtonFitter:
    """`columns` is a well-scaled design, transposed. The next fit overwrites a fit's `eta`."""

    def __init__(self, columns: np.ndarray, y: np.ndarray, probit: bool = False) -> None:
        self.columns, self.y, self._probit = np.ascontiguousarray(columns), y, probit
        self.work = np.empty((3, len(y)))  # see kernels.evaluate

    def fit(self, uses: np.ndarray, start: np.ndarray | None = None) -> NewtonFit:
        beta = np.zeros(len(uses)) if start is None else start[uses]
        factor = np.zeros((len(uses), len(uses)))
        status, deviance = kernels.newton(
            self.columns, self.y, uses, beta, self._probit, self.work, factor
        )
        if status != kernels.CONVERGED and start is not None:  # the start may have been to blame
            return self.fit(uses)
        everything = np.zeros(len(self.columns))
        everything[uses] = beta
        return NewtonFit(status, deviance, everything, self.work[0], factor)
