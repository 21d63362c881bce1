"""A least-squares problem compressed to its triangle, and a model that moves through it."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from coursekit._design.aliasing import fold_columns, upper_triangle
from coursekit._selection.subsets import kernels
from coursekit._selection.subsets.criteria import GaussianCriteria

# Added to every RSS, as a share of the total sum of squares. Exact fits then tie, and the
# smallest wins; otherwise rounding error would choose among them.
_RSS_FLOOR = 1e-22


class GaussianProblem:
    """Subsets of the terms behind `R`, the triangle of [1, X, y]. A subset is a mask of terms."""

    def __init__(
        self, R: np.ndarray, n: int, term_of: np.ndarray, n_terms: int, columns: np.ndarray
    ) -> None:
        self.R, self.n, self.term_of, self.columns = R, n, term_of, columns
        self.widths = np.bincount(term_of, minlength=n_terms)
        self.starts = np.concatenate([[0], np.cumsum(self.widths)])
        self.is_wide = n <= len(term_of) + 1
        self.tss = float(R[1:, -1] @ R[1:, -1])
        self.floor = max(_RSS_FLOOR * self.tss, 1e-28 * R[0, -1] ** 2, 1e-300)
        df = n - len(term_of) - 1
        variance = np.nan if self.is_wide else (R[-1, -1] ** 2 + self.floor) / df
        self.criteria = GaussianCriteria(n, self.tss + self.floor, variance)

    @classmethod
    def of_rows(cls, X: np.ndarray, y: np.ndarray, term_of: np.ndarray) -> GaussianProblem:
        kept, R = fold_columns(X, y)
        return cls(R, len(y), term_of[kept], term_of[-1] + 1, kept)

    @cached_property
    def adding_vectors(self) -> np.ndarray:
        """Unit columns and the response, centred; the floor is the response's last entry."""
        vectors = np.zeros((self.R.shape[1] - 1, len(self.R)))
        vectors[:, :-1] = self.R[1:, 1:].T
        vectors[:-1] /= np.abs(vectors[:-1]).max(axis=1, keepdims=True)  # squares may overflow
        vectors[:-1] /= np.linalg.norm(vectors[:-1], axis=1, keepdims=True)
        vectors[-1, -1] = np.sqrt(self.floor)
        return vectors

    def solve(self, members: np.ndarray) -> tuple[np.ndarray, float]:
        """A subset's coefficients, intercept first, and its RSS."""
        columns = np.flatnonzero(members[self.term_of]) + 1
        R = upper_triangle(self.R[:, np.concatenate([[0], columns, [-1]])])
        k = len(columns) + 1
        return lapack.dtrtrs(R[:k, :k], R[:k, -1])[0], float(R[k:, -1] @ R[k:, -1]) + self.floor

    def held_out_error(self, members: np.ndarray, X: np.ndarray, y: np.ndarray) -> float:
        params, _ = self.solve(members)
        predicted = params[0] + X[:, self.columns[members[self.term_of]]] @ params[1:]
        return float(np.mean((y - predicted) ** 2))

    def model(self, members: np.ndarray) -> GaussianModel:
        return GaussianModel(self, members)


def dropping_vectors(R: np.ndarray) -> np.ndarray:
    """Unit rows of the inverse, and the response, from the triangle of centred [X, y]."""
    p = R.shape[1] - 1
    inverse = lapack.dtrtri(R[:p, :p])[0]
    return np.vstack([inverse / np.linalg.norm(inverse, axis=1, keepdims=True), R[:p, -1]]).copy()


class GaussianModel:
    """One subset, which can say what adding or dropping each term would do to its RSS.

    A run of steps in one direction costs one projection each. Turning round rebuilds the vectors.
    """

    def __init__(self, problem: GaussianProblem, members: np.ndarray) -> None:
        self.problem, self.members = problem, members.copy()
        self._adding: np.ndarray | None = None
        self._dropping: np.ndarray | None = None
        self.loss = problem.solve(members)[1]

    def losses_adding(self, terms: np.ndarray) -> np.ndarray:
        if self._adding is None:
            self._adding = self.problem.adding_vectors.copy()
            outside = self.problem.widths > 0
            for term in np.flatnonzero(self.members & outside).tolist():
                outside[term] = False
                self._project(self._adding, self.problem.starts, term, outside)
        gains = self._effects(self._adding, self.problem.starts, terms)
        return np.maximum(self.loss - gains, self.problem.floor)

    def losses_dropping(self, terms: np.ndarray) -> np.ndarray:
        if self._dropping is None:
            rows = np.append(self.members[self.problem.term_of], True)
            self._dropping = dropping_vectors(upper_triangle(self.problem.adding_vectors[rows].T))
            self._own_starts = np.concatenate([[0], np.cumsum(self.problem.widths * self.members)])
        return self.loss + self._effects(self._dropping, self._own_starts, terms)

    def toggle(self, term: int) -> None:
        """Add or drop a term whose loss has just been asked for."""
        if self.members[term]:
            assert self._dropping is not None
            self.loss = float(self.losses_dropping(np.array([term]))[0])
            self.members[term], self._adding = False, None
            self._project(self._dropping, self._own_starts, term, self.members)
        else:
            assert self._adding is not None
            self.members[term], self._dropping = True, None
            self._project(self._adding, self.problem.starts, term, ~self.members)
            self.loss = float(self._adding[-1] @ self._adding[-1])

    def _basis(self, vectors: np.ndarray) -> np.ndarray:
        return np.zeros((self.problem.widths.max(), vectors.shape[1]))

    def _project(
        self, vectors: np.ndarray, starts: np.ndarray, term: int, others: np.ndarray
    ) -> None:
        kernels.project(vectors, vectors, starts, term, others.nonzero()[0], self._basis(vectors))

    def _effects(self, vectors: np.ndarray, starts: np.ndarray, terms: np.ndarray) -> np.ndarray:
        out = np.empty(len(self.members))
        kernels.effects(vectors, starts, terms, self._basis(vectors), out)
        return out[terms]
