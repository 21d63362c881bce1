"""The columns that models draw on. Which of them are aliased is settled for each model."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from coursekit._design import Design
from coursekit._design.aliasing import independent_columns, triangle, upper_triangle
from coursekit._design.scaling import Scaling
from coursekit._selection.csslr import kernels

Terms = tuple[int, ...]  # sorted
_CLEARLY_APART = 1e-6  # the share of a column's length that the earlier ones must leave


class Pool:
    """The intercept, the design's columns, and those that an interaction needs without its parts.

    A model takes the design's own columns first, so it is coded as in the formula if it can be.
    """

    def __init__(self, design: Design) -> None:
        X, self.term_of, wide = design.X, design.term_of, design.spanning()
        if wide is not design:
            places = {name: term for term, name in enumerate(design.terms)}
            term_of = np.array([places.get(name, -1) for name in wide.terms])[wide.term_of]
            grown = [t for t in places.values() if np.sum(term_of == t) > np.sum(self.term_of == t)]
            extra = np.isin(term_of, grown)
            X = np.hstack([X, wide.X[:, extra]])
            self.term_of = np.concatenate([self.term_of, term_of[extra]])
        self.scaling, self._names = Scaling(X), design.terms
        self.columns_of = [
            (np.flatnonzero(self.term_of == term) + 1).tolist() for term in range(len(self._names))
        ]
        self._parts = design.margins().sum(axis=1).tolist()
        self._R = R = triangle(X, design.y)[:, :-1]
        self._is_full_rank = len(R) >= R.shape[1] and bool(
            np.all(np.abs(np.diagonal(R)) > _CLEARLY_APART * np.abs(R).max(axis=0))
        )

    def every_column(self, terms: Terms | list[int]) -> np.ndarray:
        return np.array([0] + [j for term in terms for j in self.columns_of[term]])

    def basis(self, terms: Terms) -> np.ndarray | None:
        """Independent columns that span the terms, or None if some term adds nothing."""
        every = self.every_column(terms)
        if self._is_full_rank or len(_independent(self._R, every)) == len(every):
            return every
        for term in terms:
            uses = _independent(self._R, self._deferring(terms, term))
            if term not in self.term_of[uses[1:] - 1]:
                return None
        return _independent(self._R, self._deferring(terms, -1))

    def term_statistics(self, terms: Terms, eta: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Each term's largest Wald |z|, VIF and width, on the rows, by the columns that it adds.

        A column that two terms share is the credit of neither.
        """
        every = self.every_column(terms)
        weights = 0.25 / np.cosh(np.clip(eta[rows], -700, 700) / 2) ** 2
        X = self.scaling.columns[np.ix_(every[1:], rows)].T
        R = np.zeros((min(len(X), len(every) + 1), len(self.term_of) + 2))
        R[:, [*every, -1]] = triangle(X, eta[rows], True, weights)
        out = np.tile([[0.0], [1.0], [1.0]], len(terms))
        for place, term in enumerate(terms):
            uses = _independent(R, self._deferring(terms, term))
            owners = self.term_of[uses[1:] - 1].tolist()
            if term in owners:
                root, beta = upper_triangle(R[:, [*uses, -1]])[: len(uses)], np.zeros(R.shape[1])
                beta[uses] = solve_triangular(root[:, :-1], root[:, -1])
                factor = np.ascontiguousarray(root[:, :-1].T)
                found = kernels.term_statistics(factor, beta, uses, self.term_of)
                z, vif = found[:, list(dict.fromkeys(owners)).index(term)]
                out[:, place] = z, vif, owners.count(term)
        return out

    def _deferring(self, terms: Terms, last: int) -> np.ndarray:
        """The terms' columns: parts before interactions, and `last` after its equals."""
        return self.every_column(
            sorted(terms, key=lambda term: (self._parts[term], term == last, self._names[term]))
        )


def _independent(R: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return columns[independent_columns(R[:, columns])[0]]
