"""The one maximum-likelihood fitter behind `logit`, `anova`, the searches and CSSLR.

It minimises the deviance, -2 Σ w log F(±Xb), over any subset of one matrix's columns. Newton's
method can fail because no estimate exists (the classes are *separated*), or merely because the
information is ill-conditioned. `NewtonFitter.fit` keeps the two apart, in three attempts:

1. On the scaled columns, from a neighbouring model's estimate. This nearly always ends it.
2. If that fails or is ill-conditioned, on an orthonormal basis of the model's columns.
3. If that fails too, some rows have been fitted perfectly. If the other rows have an estimate of
   their own, the classes overlap and those rows were only outliers, so the fit resumes from that
   estimate. Otherwise the classes are separated.

`LimitFitter` goes one step further. A level that holds one class only has an infinite
coefficient, and its rows are then predicted without error. What is left is the ordinary fit to
the other rows, whose deviance is the limit of the whole, and a search can compare that.

Source: Albert and Anderson (1984), Biometrika 71.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from coursekit._design import Design
from coursekit._design.aliasing import independent_columns, upper_triangle
from coursekit._design.scaling import Scaling
from coursekit._fits.basis import Basis
from coursekit._fits.logistic import kernels

# A Cholesky pivot of this relative size has lost half of its digits, so the basis takes over.
_LEAST_PIVOT = 1e-8
_PERFECT = 1e-7  # when Newton's method gives up, a separated row's residual is far below this
_MARGIN = 25.0  # stands for infinity: a logit's chance is then within 2e-11 of 0 or 1


class NewtonFit(NamedTuple):
    """How one fit ended. The statuses are listed in `kernels`."""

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
        """Whether the deviance can be compared with another model's."""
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
        """Fit the columns at these positions. `start` has a coefficient for every column."""
        beta = np.zeros(len(uses)) if start is None else start[uses]
        factor = np.zeros((len(uses), len(uses)))
        status, deviance = kernels.newton(
            self.columns, self.y, uses, beta, self._probit, self.work, factor, _LEAST_PIVOT
        )
        if status != kernels.CONVERGED:
            status, beta, factor = self._fit_on_basis(uses)
            deviance = self._evaluate(uses, beta)
        everything = np.zeros(len(self.columns))
        everything[uses] = beta
        return NewtonFit(status, deviance, everything, self.work[0], factor)

    def fit_holding_last(self, beta: np.ndarray) -> float:
        """Improve in place every column's coefficient but the last. Return the deviance, or NaN.

        Only the deviance is wanted, so a point where it is flat will do as well as its minimum.
        """
        uses, factor = np.arange(len(beta)), np.zeros((len(beta) - 1, len(beta) - 1))
        status, deviance = kernels.newton(
            self.columns, self.y, uses, beta, self._probit, self.work, factor, 0.0
        )
        unit = 1.0 if self.weights is None else self.weights.mean()
        score = self.columns[:-1] @ self.work[1]
        return (
            deviance
            if status == kernels.CONVERGED or np.all(np.abs(score) < 1e-8 * unit)
            else np.nan
        )

    def _evaluate(self, uses: np.ndarray, beta: np.ndarray) -> float:
        """Bring `work` up to date with these coefficients, and return their deviance."""
        return 2 * kernels.evaluate(self.columns, self.y, uses, beta, self._probit, self.work)

    def _of_rows(self, uses: np.ndarray, rows: np.ndarray) -> NewtonFitter:
        weights = None if self.weights is None else self.weights[rows]
        return NewtonFitter(self.columns[uses][:, rows], self.y[rows], self._probit, weights)

    def _perfect_rows(self) -> np.ndarray:
        """The rows that the latest coefficients predict with next to no error."""
        residuals = self.work[1] if self.weights is None else self.work[1] / self.weights
        return np.abs(residuals) < _PERFECT

    def _fit_on_basis(self, uses: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
        """The second and third attempts. Return the status, the coefficients and the factor."""
        X, zeros = self.columns[uses].T, np.zeros(len(uses))
        if len(_reduce(X.T)[0]) < len(uses):
            return kernels.ALIASED, zeros, np.zeros((len(uses), len(uses)))
        status, deviance, beta, factor = self._newton_on_basis(X, X, zeros)
        if status == kernels.CONVERGED:
            return status, beta, factor

        others = ~self._perfect_rows()
        if others.all():
            return kernels.STALLED, beta, factor
        if others.sum() <= len(uses):
            return kernels.DIVERGED, beta, factor
        status, start, _ = self._of_rows(uses, others)._fit_on_basis(np.arange(len(uses)))
        if status != kernels.CONVERGED:
            return kernels.DIVERGED, beta, factor
        status, resumed, new_beta, new_factor = self._newton_on_basis(X, X[others], start)
        if status == kernels.CONVERGED and resumed <= deviance * (1 + 1e-9):
            return status, new_beta, new_factor
        return kernels.STALLED, beta, factor

    def _newton_on_basis(
        self, X: np.ndarray, typical: np.ndarray, start: np.ndarray
    ) -> tuple[int, float, np.ndarray, np.ndarray]:
        """Newton's method, on columns that are orthogonal over the `typical` rows of X."""
        n, k = typical.shape
        basis, _ = Basis.with_coefficients(typical, np.full(n, 1 / n), np.zeros(n))
        columns = np.ascontiguousarray(basis.rows(X).T)
        theta, factor = basis.theta(start), np.zeros((k, k))
        status, deviance = kernels.newton(
            columns, self.y, np.arange(k), theta, self._probit, self.work, factor, 0.0
        )
        return status, deviance, basis.params(theta), basis.uncentred.T @ np.tril(factor)


class _Recession(NamedTuple):
    """A direction that improves the fit of the `pure` rows, and leaves the others as they are."""

    direction: np.ndarray
    pure: np.ndarray


class LimitFitter(NewtonFitter):
    """Gives the status LIMIT where levels, dummies or cells are all that is separated."""

    def __init__(
        self,
        columns: np.ndarray,
        y: np.ndarray,
        probit: bool = False,
        weights: np.ndarray | None = None,
        term_of: np.ndarray | None = None,
    ) -> None:
        super().__init__(columns, y, probit, weights)
        self._term_of = term_of
        self._known: dict[frozenset[int], _Recession] = {}  # by the columns that each one moves
        self._tried: set[bytes] = set()

    def fit(self, uses: np.ndarray, start: np.ndarray | None = None) -> NewtonFit:
        """As `NewtonFitter.fit`. A direction of recession, once found, serves every later model."""
        fit = self._fit_with_known_directions(uses, start)
        if fit.status != kernels.DIVERGED or not self._find_direction(uses):
            return fit
        return self._fit_with_known_directions(uses, start)

    @cached_property
    def _discrete(self) -> np.ndarray:
        return discrete_columns(self.columns, self._term_of)

    def _find_direction(self, uses: np.ndarray) -> bool:
        """Fit the dummies alone, see which rows are fitted perfectly, and check the direction."""
        dummies = np.sort(uses[self._discrete[uses]])
        if not len(dummies) or dummies.tobytes() in self._tried:
            return False
        self._tried.add(dummies.tobytes())
        alone = NewtonFitter(self.columns[dummies], self.y)
        fit = alone.fit(np.arange(len(dummies)))
        pure = alone._perfect_rows()
        if fit.status != kernels.DIVERGED or pure.all() or not pure.any():
            return False
        free = np.linalg.qr(relations(alone.columns[:, ~pure]))[0]  # moves no other row
        step = free @ (free.T @ fit.beta)
        step[np.abs(step) < 1e-9 * np.abs(step).max()] = 0.0
        margins = ((2 * self.y - 1) * (step @ alone.columns))[pure]
        if margins.min() < 1:
            return False
        direction = np.zeros(len(self.columns))
        direction[dummies] = step
        self._known[frozenset(np.flatnonzero(direction).tolist())] = _Recession(direction, pure)
        return True

    def _fit_with_known_directions(self, uses: np.ndarray, start: np.ndarray | None) -> NewtonFit:
        """Fit the rows that are not pure, and then move far along the directions of recession."""
        used = set(uses.tolist()) if self._known else set()
        recessions = [known for moved, known in self._known.items() if moved <= used]
        if not recessions:
            return super().fit(uses, start)
        pure = np.any([known.pure for known in recessions], axis=0)
        columns = self.columns[uses]
        if pure.all() or len(_reduce(columns)[0]) < len(uses):
            return super().fit(uses)

        kept, combinations = _reduce(columns[:, ~pure])
        rest_start = None if start is None else combinations @ start[uses]
        rest = self._of_rows(uses[kept], ~pure).fit(np.arange(len(kept)), rest_start)
        rest_beta = np.zeros(len(self.columns))
        rest_beta[uses[kept]] = rest.beta

        direction = np.sum([known.direction for known in recessions], axis=0)
        signed = columns[:, pure] * (2 * self.y[pure] - 1)
        length = np.max((_MARGIN - rest_beta[uses] @ signed) / (direction[uses] @ signed))
        beta = rest_beta + max(length, 0.0) * direction
        self._evaluate(uses, beta[uses])
        whole = rest._replace(beta=beta, eta=self.work[0])
        if not rest.converged:
            return whole
        return whole._replace(
            status=kernels.LIMIT, pure=pure, rest_uses=uses[kept], rest_beta=rest_beta
        )


def fitter_of(design: Design, probit: bool) -> LimitFitter:
    """A fitter of the design's scaled columns, with any intercept first."""
    if design.intercept:
        columns = Scaling(design.X).columns
    else:
        sizes = np.sqrt(np.mean(design.X**2, axis=0))
        columns = (design.X / np.where(sizes > 0, sizes, 1.0)).T
    return LimitFitter(columns, design.y, probit, design.weights, design.term_of)


def discrete_columns(columns: np.ndarray, term_of: np.ndarray | None) -> np.ndarray:
    """Mark the columns of two values, and those of a factor in any other coding."""
    low, high = columns.min(axis=1, keepdims=True), columns.max(axis=1, keepdims=True)
    discrete = np.all((columns == low) | (columns == high), axis=1)
    if term_of is not None:
        lead = len(columns) - len(term_of)
        for term in np.flatnonzero(np.bincount(term_of) > 1):
            block = lead + np.flatnonzero(term_of == term)
            if not discrete[block].all():
                discrete[block] |= np.unique(columns[block], axis=1).shape[1] <= len(block) + 1
    return discrete


def _reduce(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The independent columns, and the coefficients with which they make up every column."""
    R = upper_triangle(columns.T)
    kept, _ = independent_columns(R)
    R = upper_triangle(np.column_stack([R[:, kept], R]))[: len(kept)]
    return kept, solve_triangular(R[:, : len(kept)], R[:, len(kept) :])


def relations(columns: np.ndarray) -> np.ndarray:
    """For each column that the others reproduce, its difference from them, as coefficients."""
    kept, combinations = _reduce(columns)
    vectors = np.eye(len(columns))
    vectors[kept] -= combinations
    return np.delete(vectors, kept, axis=1)
