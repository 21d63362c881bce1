"""The singular value decomposition behind ridge and principal components."""

from __future__ import annotations

import numpy as np

from coursekit._design import triangle
from coursekit._design.scaling import Scaling


class Spectrum:
    """Z = U diag(d) V', cut to its rank. `projections` is U'y."""

    def __init__(self, scaling: Scaling, y: np.ndarray) -> None:
        self.n, self.mean = len(y), y.mean()
        Z, centred = scaling.Z, y - self.mean
        if self.n > 2 * Z.shape[1]:
            R = triangle(Z, centred, intercept=False)
            Z, centred = R[:, :-1], R[:, -1]
        U, d, Vt = np.linalg.svd(Z, full_matrices=False)
        self.rank = min(int(np.sum(d > 1e-10 * d[0])), self.n - 1)
        self.d, self.Vt = d[: self.rank], Vt[: self.rank] * scaling.varies
        self.projections = centred @ U[:, : self.rank]

    def coefficients(self, shares: np.ndarray) -> np.ndarray:
        """Keep these shares of each direction's least-squares fit; a row for each row of shares."""
        slopes = (shares * self.projections / self.d) @ self.Vt
        return np.column_stack([np.full(len(slopes), self.mean), slopes])
