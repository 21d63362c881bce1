"""Many fits on subsets of one matrix, each started from a neighbour."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from coursekit._design import Design
from coursekit._design.aliasing import independent_columns, upper_triangle
from coursekit._design.scaling import Scaling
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


_MARGIN = 25.0  # stands for infinity: a logit's chance is then within 2e-11 of 0 or 1
_RUNAWAY = 1e-7  # when Newton's method gives up, a runaway row's residual is far below this
_UNKNOWN = 1e6  # the variance that stands for infinity, on standardised columns


class _Escape(NamedTuple):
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
        self._escapes: dict[frozenset[int], _Escape] = {}  # by the columns that each one moves
        self._tried: set[bytes] = set()

    def fit(self, uses: np.ndarray, start: np.ndarray | None = None) -> NewtonFit:
        fit = self._with_known_escapes(uses, start)
        if fit.status != kernels.DIVERGED or not self._find_escape(uses):
            return fit
        return self._with_known_escapes(uses, start)

    @cached_property
    def _discrete(self) -> np.ndarray:
        return discrete_columns(self.columns, self._term_of)

    def _find_escape(self, uses: np.ndarray) -> bool:
        """Fit the dummies alone, see which rows run away, and check that they really can."""
        dummies = np.sort(uses[self._discrete[uses]])
        if not len(dummies) or dummies.tobytes() in self._tried:
            return False
        self._tried.add(dummies.tobytes())
        alone = NewtonFitter(self.columns[dummies], self.y)
        fit = alone.fit(np.arange(len(dummies)))
        pure = np.abs(alone.work[1]) < _RUNAWAY
        if fit.status != kernels.DIVERGED or pure.all() or not pure.any():
            return False
        free = null_space(alone.columns[:, ~pure])
        step = free @ (free.T @ fit.beta)
        step[np.abs(step) < 1e-9 * np.abs(step).max()] = 0.0
        margins = ((2 * self.y - 1) * (step @ alone.columns))[pure]
        if margins.min() < 1:
            return False
        direction = np.zeros(len(self.columns))
        direction[dummies] = step
        self._escapes[frozenset(np.flatnonzero(direction).tolist())] = _Escape(direction, pure)
        return True

    def _with_known_escapes(self, uses: np.ndarray, start: np.ndarray | None) -> NewtonFit:
        used = set(uses.tolist()) if self._escapes else set()
        escapes = [escape for moved, escape in self._escapes.items() if moved <= used]
        if not escapes:
            return super().fit(uses, start)
        pure = np.any([escape.pure for escape in escapes], axis=0)
        columns = self.columns[uses]
        if pure.all() or len(_recipes(columns)[0]) < len(uses):
            return super().fit(uses)
        others = columns[:, ~pure]
        kept, recipes = _recipes(others)
        weights = None if self.weights is None else self.weights[~pure]
        rest = NewtonFitter(others[kept], self.y[~pure], self._probit, weights).fit(
            np.arange(len(kept)), None if start is None else recipes @ start[uses]
        )
        rest_beta = np.zeros(len(self.columns))
        rest_beta[uses[kept]] = rest.beta
        direction = np.sum([escape.direction for escape in escapes], axis=0)
        signed = columns[:, pure] * (2 * self.y[pure] - 1)
        length = np.max((_MARGIN - rest_beta[uses] @ signed) / (direction[uses] @ signed))
        beta = rest_beta + max(length, 0.0) * direction
        kernels.evaluate(self.columns, self.y, uses, beta[uses], self._probit, self.work)
        if not rest.converged:
            return NewtonFit(kernels.DIVERGED, rest.deviance, beta, self.work[0], rest.factor)
        limit = rest._replace(status=kernels.LIMIT, beta=beta, eta=self.work[0])
        return limit._replace(pure=pure, rest_uses=uses[kept], rest_beta=rest_beta)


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


def _recipes(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The independent columns, and the coefficients with which they make up every column."""
    R = upper_triangle(columns.T)
    kept, _ = independent_columns(R)
    R = upper_triangle(np.column_stack([R[:, kept], R]))[: len(kept)]
    return kept, solve_triangular(R[:, : len(kept)], R[:, len(kept) :])


def null_space(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the coefficients that these rows cannot tell from zero."""
    kept, recipes = _recipes(columns)
    vectors = np.eye(len(columns))
    vectors[kept] -= recipes
    return np.linalg.qr(np.delete(vectors, kept, axis=1))[0]


class Limit(NamedTuple):
    params: np.ndarray
    covariance: np.ndarray  # right for whatever the other rows determine, and huge for the rest
    infinite: np.ndarray
    pure: np.ndarray


def fitter_of(design: Design, probit: bool) -> tuple[LimitFitter, np.ndarray]:
    """A fitter on scaled columns, and the matrix that maps its coefficients to the design's."""
    if design.intercept:
        scaling = Scaling(design.X)
        columns, back = scaling.columns, scaling.original(np.eye(design.p + 1)).T
    else:
        size = np.sqrt(np.mean(design.X**2, axis=0))
        columns, back = (design.X / size).T, np.diag(1 / size)
    return LimitFitter(columns, design.y, probit, design.weights, design.term_of), back


def limit_of(design: Design, probit: bool) -> Limit | None:
    """None unless levels with one class are all that keeps the design from having an estimate."""
    fitter, back = fitter_of(design, probit)
    fit = fitter.fit(np.arange(len(back)))
    if fit.pure is None:
        return None
    root = solve_triangular(fit.factor, back[:, fit.rest_uses].T, lower=True)
    free = back @ null_space(fitter.columns[:, ~fit.pure])
    infinite = np.linalg.norm(free, axis=1) > 1e-8 * np.linalg.norm(back, axis=1)
    free[~infinite] = 0.0
    return Limit(back @ fit.beta, root.T @ root + _UNKNOWN * free @ free.T, infinite, fit.pure)
