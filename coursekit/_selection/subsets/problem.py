"""A least-squares problem, compressed to its triangle. A subset is a mask of terms."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from coursekit._design.aliasing import has_full_rank, scaled_columns, triangle, upper_triangle
from coursekit._selection.subsets import kernels
from coursekit._selection.subsets.criteria import GaussianCriteria

# Added to every RSS, as a share of the total sum of squares. Exact fits then tie, and the
# smallest wins; otherwise rounding error would choose among them.
_RSS_FLOOR = 1e-22


class Step(NamedTuple):
    """A model. Its size is its rank, without the intercept."""

    members: np.ndarray
    loss: float
    size: int
    term: int = -1  # the term that a stepwise walk added or dropped to get here
    pvalue: float = np.nan


class Solution(NamedTuple):
    columns: np.ndarray  # those of the model that are not aliased
    params: np.ndarray  # the intercept comes first
    loss: float


class GaussianProblem:
    """Subsets of the terms behind `R`, the triangle of [1, X, y]. Any columns may be aliased."""

    def __init__(self, R: np.ndarray, n: int, term_of: np.ndarray) -> None:
        self.R, self.n, self.term_of = R, n, term_of
        self.widths = np.bincount(term_of)
        self.starts = np.concatenate([[0], np.cumsum(self.widths)])
        self.tss = float(R[1:, -1] @ R[1:, -1])
        self.floor = max(_RSS_FLOOR * self.tss, 1e-28 * R[0, -1] ** 2, 1e-300)
        self._scaled = np.ascontiguousarray(scaled_columns(R[:, :-1]).T)
        self.full_rank = has_full_rank(self._scaled.T)
        self.whole = self.step(np.ones(len(self.widths), dtype=bool))
        df = n - self.whole.size - 1
        self.is_wide = df < 1
        variance = np.nan if self.is_wide else self.whole.loss / df
        self.criteria = GaussianCriteria(n, self.tss + self.floor, variance)

    @classmethod
    def of_rows(
        cls, X: np.ndarray, y: np.ndarray, weights: np.ndarray | None, term_of: np.ndarray
    ) -> GaussianProblem:
        return cls(triangle(X, y, True, weights), len(y), term_of)

    @property
    def linear(self) -> GaussianProblem:
        """The problem that settles what is aliased."""
        return self

    @cached_property
    def adding_vectors(self) -> np.ndarray:
        """The scaled columns and the response, centred; the floor is the response's last entry."""
        vectors = np.zeros((self.R.shape[1] - 1, len(self.R)))
        vectors[:-1, :-1] = self._scaled[1:, 1:]
        vectors[-1] = np.append(self.R[1:, -1], np.sqrt(self.floor))
        return vectors

    @cached_property
    def strength(self) -> np.ndarray:
        """What each term explains alone. It breaks ties, where the order of columns must not."""
        terms = np.arange(len(self.widths))
        gains = kernels.effects(self.adding_vectors, self.starts, terms, self.new_basis())[0]
        return np.round(gains / self.criteria.tss, 10)

    def new_basis(self) -> np.ndarray:
        """Room for the kernels to work on any one term."""
        return np.empty((self.widths.max(), len(self.R)))

    def vectors_given(self, members: np.ndarray) -> np.ndarray:
        """The adding vectors, with these terms projected out."""
        vectors = self.adding_vectors.copy()
        if members.any():
            basis = self._span(members)[1][1:, 1:]
            for _ in range(2):
                vectors[:, :-1] -= vectors[:, :-1] @ basis.T @ basis
        return vectors

    def independent(self, members: np.ndarray) -> np.ndarray:
        """The columns of a subset that `ols` would keep."""
        return members[self.term_of].nonzero()[0] if self.full_rank else self._span(members)[0]

    def size(self, members: np.ndarray) -> int:
        return len(self.independent(members))

    def step(self, members: np.ndarray) -> Step:
        columns, _, loss = self.solve(members)
        return Step(members, loss, len(columns))

    def solve(self, members: np.ndarray) -> Solution:
        columns = self.independent(members)
        k = len(columns) + 1
        R = self.R
        if k < R.shape[1] - 1:
            R = upper_triangle(R[:, np.concatenate([[0], columns + 1, [-1]])])
        params = lapack.dtrtrs(R[:k, :k], R[:k, -1])[0]
        return Solution(columns, params, float(R[k:, -1] @ R[k:, -1]) + self.floor)

    def _span(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kept = np.append(True, members[self.term_of])
        basis = np.empty((min(len(self.R), kept.sum()), len(self.R)))
        kernels.independent(self._scaled, kept, basis)
        return kept[1:].nonzero()[0], basis[: kept.sum()]
