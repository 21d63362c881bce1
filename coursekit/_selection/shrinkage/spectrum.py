"""The singular value decomposition behind ridge and the component methods."""

from __future__ import annotations

import numpy as np

from coursekit._design import triangle
from coursekit._selection.shrinkage.sample import Sample


class Spectrum:
    """Z = U diag(d) V', cut to its rank. `projections` is U'y.

    With `kept` columns, Z is what they leave of the others. Each row of `Vt` then also has the
    slopes that take them out, and the rows of `kept_Vt` span the kept columns themselves.
    """

    def __init__(self, sample: Sample, kept: np.ndarray) -> None:
        self.n, self._centre = sample.n, sample.centre
        columns, y = sample.whitened
        Z, varies = columns.T, sample.scaling.varies
        if sample.is_tall:
            R = triangle(Z, y, intercept=False)
            Z, y = R[:, :-1], R[:, -1]
        U, d, Vt = self._decompose(Z[:, kept])
        self.kept_Vt = np.zeros((len(d), len(kept)))
        self.kept_Vt[:, kept] = Vt * varies[kept]
        self._base = (y @ U / d) @ self.kept_Vt
        overlap = U.T @ Z[:, ~kept]
        recipes = (overlap.T / d) @ self.kept_Vt

        U, self.d, Vt = self._decompose(Z[:, ~kept] - U @ overlap)
        self.rank, self.projections = len(self.d), y @ U
        self.Vt = -Vt @ recipes
        self.Vt[:, ~kept] = Vt * varies[~kept]

    def _decompose(self, Z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        U, d, Vt = np.linalg.svd(Z, full_matrices=False)
        rank = min(int(np.sum(d > 1e-10 * d.max(initial=np.sqrt(self.n)))), self.n - 1)
        return U[:, :rank], d[:rank], Vt[:rank]

    def coefficients(self, shares: np.ndarray) -> np.ndarray:
        """Keep these shares of each direction's least-squares fit; a row for each row of shares."""
        slopes = self._base + (shares * self.projections / self.d) @ self.Vt
        return np.column_stack([np.full(len(slopes), self._centre), slopes])
