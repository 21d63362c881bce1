"""Refitting one model on a block of resamples."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from coursekit._design import triangle
from coursekit._fits.basis import orthogonal_basis
from coursekit._fits.fit import with_intercept
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.firth import firth_estimate
from coursekit._fits.logistic.newton import NewtonFitter
from coursekit._fits.logistic.result import BinaryFit
from coursekit._fits.variance import is_exact, variance_model

LOST, SEPARATED = 1, 2  # a resample's fate; 0 when it has an estimate
_LEAST_EIGENVALUE = 1e-10


class Refitter:
    """Works on orthogonal columns, where the normal equations lose no digits."""

    def __init__(self, fit: LeastSquaresFit | BinaryFit) -> None:
        design = fit._design
        self._method, self._X, self._y = fit._method, design.X, design.y
        self._intercept = design.intercept
        # The weights of feasible GLS are estimates, which each resample makes afresh.
        is_given = design.weights is not None and fit._method != "fgls"
        self._weights = design.weights if is_given else np.ones(design.n)
        self._root = np.sqrt(self._weights)
        whitened = with_intercept(design, design.X) * self._root[:, None]
        basis, self._back = orthogonal_basis(whitened)
        self._columns = np.ascontiguousarray(basis.T)
        self._start = solve_triangular(self._back, fit.params.to_numpy())

    def on_rows(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients and fates, for resamples that take each row so many times."""
        k, n = self._columns.shape
        counted = (counts[:, None, :] * self._columns).reshape(-1, n)
        grams = (counted @ self._columns.T).reshape(-1, k, k)
        is_whole = np.linalg.eigvalsh(grams)[:, 0] > _LEAST_EIGENVALUE * n
        draws = np.full((len(counts), k), np.nan)
        if self._method == "ols":
            moments = (counted @ (self._root * self._y)).reshape(-1, k, 1)
            solved = np.linalg.solve(grams[is_whole], moments[is_whole])
            draws[is_whole] = solved[..., 0] @ self._back.T
        else:
            for i in np.flatnonzero(is_whole):
                draws[i] = self._refit(counts[i])
        return draws, self._fates(draws, is_whole)

    def on_responses(self, responses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients and fates, for resamples that keep the rows and change the response."""
        if self._method == "fgls":
            draws = np.array([self._fgls(self._X, y) for y in responses])
        else:
            draws = (responses * self._root) @ self._columns.T / len(self._y) @ self._back.T
        return draws, self._fates(draws, np.ones(len(draws), dtype=bool))

    def _fates(self, draws: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
        unsolved = LOST if self._method == "fgls" else SEPARATED
        return np.select([~is_whole, np.isnan(draws[:, 0])], [LOST, unsolved], 0)

    def _refit(self, counts: np.ndarray) -> np.ndarray | float:
        if self._method == "fgls":
            return self._fgls(np.repeat(self._X, counts, axis=0), np.repeat(self._y, counts))
        drawn = counts > 0
        columns = self._columns[:, drawn] / self._root[drawn]
        y, weights = self._y[drawn], (counts * self._weights)[drawn]
        if self._method == "firth":
            return self._back @ firth_estimate(columns.T, y, weights)[0]
        fitter = NewtonFitter(columns, y, self._method == "probit", weights)
        best = fitter.fit(np.arange(len(columns)), self._start)
        return self._back @ best.beta if best.converged else np.nan

    def _fgls(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        params = self._least_squares(X, y, None)
        residuals = y - X @ params[int(self._intercept) :] - (params[0] if self._intercept else 0)
        if is_exact(residuals, y):
            return np.full(len(params), np.nan)
        return self._least_squares(X, y, variance_model(X, y, residuals).weights(X))

    def _least_squares(
        self, X: np.ndarray, y: np.ndarray, weights: np.ndarray | None
    ) -> np.ndarray:
        R, k = triangle(X, y, self._intercept, weights), len(self._back)
        return solve_triangular(R[:k, :k], R[:k, -1], check_finite=False)
