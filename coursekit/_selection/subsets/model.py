"""One least-squares model, which moves through the subsets a term at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from coursekit._design.aliasing import upper_triangle
from coursekit._selection.subsets import kernels
from coursekit._selection.subsets.problem import GaussianProblem

_DOUBTFUL = 1e-12  # a column whose square shrinks to this may be nothing but rounding error


class Moves(NamedTuple):
    """What adding or dropping each of some terms would do."""

    losses: np.ndarray  # NaN where there is no estimate
    df: np.ndarray  # the change in rank


def toggled(members: np.ndarray, term: int) -> np.ndarray:
    changed = members.copy()
    changed[term] ^= True
    return changed


class GaussianModel:
    """A run of steps in one direction costs one projection each. Turning round starts afresh."""

    members: np.ndarray
    loss: float
    size: int
    _adding: np.ndarray | None
    _dropping: _Dropping | None

    def __init__(self, problem: GaussianProblem, members: np.ndarray) -> None:
        self.problem, self._basis = problem, problem.new_basis()
        self._start_at(members.copy())

    def adding(self, terms: np.ndarray) -> Moves:
        problem = self.problem
        if self._adding is None:
            self._adding = problem.vectors_given(self.members)
        gains, df, least = kernels.effects(self._adding, problem.starts, terms, self._basis)
        losses = np.maximum(self.loss - gains, problem.floor)
        if not problem.full_rank:
            for i in np.flatnonzero(least < _DOUBTFUL):
                step = problem.step(toggled(self.members, terms[i]))
                losses[i], df[i] = step.loss, max(0, step.size - self.size)
        return Moves(losses, df)

    def dropping(self, terms: np.ndarray) -> Moves:
        if self._dropping is None:
            self._dropping = _Dropping(self.problem, self.members)
        rises, df = self._dropping.effects(terms)
        return Moves(self.loss + rises, df)

    def toggle(self, term: int) -> None:
        problem = self.problem
        self.members[term] ^= True
        if self.members[term] and self._adding is not None:
            others = (~self.members).nonzero()[0]
            df, least = kernels.project(self._adding, problem.starts, term, others, self._basis)
            if problem.full_rank or least >= _DOUBTFUL:
                self.loss, self.size = float(self._adding[-1] @ self._adding[-1]), self.size + df
                self._dropping = None
                return
        elif not self.members[term] and self._dropping and not self._dropping.has_aliases:
            rise, df = self._dropping.drop(term, self.members)
            self.loss, self.size, self._adding = self.loss + rise, self.size - df, None
            return
        self._start_at(self.members)

    def _start_at(self, members: np.ndarray) -> None:
        step = self.problem.step(members)
        self.members, self.loss, self.size = members, step.loss, step.size
        self._adding = self._dropping = None


class _Dropping:
    """The dropping vectors of a model's independent columns."""

    def __init__(self, problem: GaussianProblem, members: np.ndarray) -> None:
        kept = problem.independent(members)
        in_model = members[problem.term_of]
        in_model[kept] = False
        aliased, k = in_model.nonzero()[0], len(kept)
        R = upper_triangle(problem.adding_vectors[np.concatenate([kept, aliased, [-1]])].T)
        inverse = lapack.dtrtri(R[:k, :k])[0] if k else np.empty((0, 0))
        lengths = np.linalg.norm(inverse, axis=1, keepdims=True)
        self._vectors = np.ascontiguousarray(np.vstack([inverse / lengths, R[:k, -1]]))
        self._starts = np.searchsorted(kept, problem.starts)
        self._basis = np.empty((problem.widths.max(), k))
        self.has_aliases = len(aliased) > 0
        # Rounding error in an aliased column grows with the recipe that reproduces it.
        recipes = np.abs(inverse @ R[:k, k:-1]).max(axis=0, initial=1.0)
        self._aliased, self._owners = R[:k, k:-1] / recipes, problem.term_of[aliased]

    def effects(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rises, df, _ = kernels.effects(self._vectors, self._starts, terms, self._basis)
        if self.has_aliases:
            for i in df.nonzero()[0]:
                rises[i], df[i] = self._despite_aliases(terms[i], rises[i])
        return rises, df

    def drop(self, term: int, others: np.ndarray) -> tuple[float, int]:
        rises, df = self.effects(np.array([term]))
        kernels.project(self._vectors, self._starts, term, others.nonzero()[0], self._basis)
        return float(rises[0]), int(df[0])

    def _despite_aliases(self, term: int, rise: float) -> tuple[float, int]:
        """Other terms' aliased columns may still span some of the directions that a term held."""
        first, end = self._starts[term : term + 2]
        directions = self._basis[
            : kernels.orthonormalise(self._vectors, first, end, self._basis)[0]
        ]
        overlaps = (directions @ self._aliased)[:, self._owners != term]
        if not (np.abs(overlaps) > 1e-11).any():
            return rise, len(directions)
        turn, strengths, _ = np.linalg.svd(overlaps)
        lost = turn[:, np.sum(strengths > 1e-11) :].T @ (directions @ self._vectors[-1])
        return float(lost @ lost), len(lost)
