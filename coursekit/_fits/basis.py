"""An orthonormal basis of a model's columns, on which every test and interval is computed.

The variance of a combination c'b of the coefficients is c'Vc. For a cubic in calendar years, the
terms of that sum are 1e18 times its total, so a matrix V in the user's units has no right digit
left. The cure is a change of coordinates. Centre the columns, and factorise them as

    X = ZR,   with Z'WZ = I and R triangular,

where W holds the fit's weights. Then Xb = Zθ with θ = Rb, and c'b = d'θ with R'd = c. The
covariance of θ is close to a multiple of the identity, whatever the units and origins of X, so
d' cov(θ) d loses nothing. Only the triangular solve loses digits, and half as many as V does.

`Basis` is the change of coordinates. `Estimate` is θ with its covariance; it gives the variances
of combinations, and Wald's test.

Source: Golub and Van Loan, Matrix Computations, section 5.3.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular

from coursekit._design import triangle

# A variance this far below the largest is rounding error, as when clusters are too few.
_NEGLIGIBLE_VARIANCE = 1e-13


def require_columns(X: np.ndarray) -> None:
    if not X.shape[1]:
        raise ValueError("The formula leaves no coefficient to estimate. Add a predictor.")


def column_centres(X: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The columns' means, if the first column is an intercept that can absorb them; else zeros.

    Subtracting a mean is exact just when it matters, which is when the values lie close to it.
    """
    if not X.shape[1] or not (X[:, 0] == 1).all():
        return np.zeros(X.shape[1])
    centres = X.mean(axis=0) if weights is None else weights @ X / weights.sum()
    centres[0] = 0.0
    return centres


@dataclass(frozen=True, eq=False)
class Basis:
    """X - centres = ZR. X includes any intercept, and R has a positive diagonal."""

    centres: np.ndarray
    R: np.ndarray

    @classmethod
    def of(cls, X: np.ndarray, weights: np.ndarray | None = None) -> tuple[Basis, np.ndarray]:
        """The basis of independent columns, and Q = sqrt(W) Z, whose columns are orthonormal."""
        centres = column_centres(X, weights)
        whitened = np.subtract(X, centres, order="F")
        if weights is not None:
            whitened *= np.sqrt(weights)[:, None]
        Q, R = qr(whitened, mode="economic", overwrite_a=True, check_finite=False)
        signs = np.where(np.diagonal(R) < 0, -1.0, 1.0)
        Q *= signs
        return cls(centres, signs[:, None] * R), Q

    @classmethod
    def with_coefficients(
        cls, X: np.ndarray, weights: np.ndarray | None, fitted: np.ndarray
    ) -> tuple[Basis, np.ndarray]:
        """The basis, and the θ for which Zθ = `fitted`. This is quicker, since it needs no Q."""
        centres, k = column_centres(X, weights), X.shape[1]
        R = triangle(X - centres, fitted, False, weights)[:k]
        R *= np.where(np.diagonal(R) < 0, -1.0, 1.0)[:, None]
        return cls(centres, R[:, :k]), R[:, k]

    @property
    def uncentred(self) -> np.ndarray:
        """The triangle of the columns as they were given: X = Z @ uncentred."""
        return self.R + np.outer(self.R[:, 0], self.centres)

    @cached_property
    def inverse(self) -> np.ndarray:
        """Z = X @ inverse. Row j is the combination of θ that gives coefficient j."""
        return self.params(np.eye(len(self.R)))

    def rows(self, X: np.ndarray) -> np.ndarray:
        """Map rows of X to rows of Z. The weights c of a combination c'b are mapped alike."""
        centred = X - X[:, :1] * self.centres
        return lapack.dtrtrs(self.R, centred.T, trans=1)[0].T

    def params(self, theta: np.ndarray) -> np.ndarray:
        """Map coefficients of Z to coefficients of X. A matrix has one set in each column."""
        params = lapack.dtrtrs(self.R, theta)[0]
        params[0] -= self.centres @ params
        return params

    def theta(self, params: np.ndarray) -> np.ndarray:
        """Map coefficients of X to coefficients of Z."""
        centred = np.array(params, dtype=float)
        centred[0] += self.centres @ centred
        return self.R @ centred


def orthogonal_basis(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal columns of mean square 1, and the triangle that maps their coefficients to X's.

    Newton's method keeps its digits on these, however collinear or ill-scaled X is.
    """
    require_columns(X)
    basis, Q = Basis.of(X)
    length = np.sqrt(len(X))
    return Q * length, basis.inverse * length


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit's coefficients on its basis, and their covariance there. It holds no rows.

    A multinomial's `theta` has a column for each equation. Its covariance, and any contrasts,
    take the coefficients one equation after another.
    """

    basis: Basis
    theta: np.ndarray
    covariance: np.ndarray

    @property
    def params(self) -> np.ndarray:
        """The coefficients in the user's units."""
        return self.basis.params(self.theta)

    @property
    def param_rows(self) -> np.ndarray:
        """The combination of θ that gives each of the user's coefficients."""
        inverse = self.basis.inverse
        return inverse if self.theta.ndim == 1 else np.kron(np.eye(self.theta.shape[1]), inverse)

    def mapped(self, contrasts: np.ndarray) -> np.ndarray:
        """Turn each combination of the user's coefficients into the same combination of θ."""
        by_equation = contrasts.reshape(-1, len(self.theta))
        return self.basis.rows(by_equation).reshape(contrasts.shape)

    def variances(self, mapped: np.ndarray) -> np.ndarray:
        """The variance of each combination of θ."""
        variances = np.einsum("ij,ij->i", mapped @ self.covariance, mapped)
        # A variance that is truly zero may have been rounded to either side.
        rounding = self._negligible * np.einsum("ij,ij->i", mapped, mapped)
        return np.where(variances > -rounding, np.abs(variances), variances)

    def covariance_of(self, mapped: np.ndarray) -> np.ndarray:
        """The covariance matrix of these combinations of θ."""
        matrix = mapped @ self.covariance @ mapped.T
        matrix = (matrix + matrix.T) / 2
        np.fill_diagonal(matrix, self.variances(mapped))
        return matrix

    def cov_params(self) -> np.ndarray:
        """The covariance in the user's units: right entry by entry, but unfit for further sums."""
        return self.covariance_of(self.param_rows)

    def wald_of_contrasts(self, contrasts: np.ndarray, values: np.ndarray) -> float:
        """Wald's chi-squared for the hypothesis that independent contrasts take these values.

        Mapped contrasts can be nearly parallel, so they are replaced by orthonormal ones.
        """
        directions, lengths = qr(self.mapped(contrasts).T, mode="economic")
        expected = solve_triangular(lengths, values, trans="T")
        misses = directions.T @ self.theta.ravel("F") - expected
        return self._chi_squared(misses, directions.T @ self.covariance @ directions)

    def wald_of_columns(self, kept: np.ndarray, added: np.ndarray) -> float:
        """Wald's chi-squared for what some columns add to others. Both are given as Z'W X.

        The directions that neither spans are those of terms to be left out of both models, such
        as a:b in the test of a. Leaving them out conditions on their estimates (Fox and Weisberg,
        An R Companion to Applied Regression, chapter 5).
        """
        axes = qr(np.hstack([kept, added]))[0][:, kept.shape[1] :]
        tested, left_out = np.hsplit(axes, [added.shape[1]])
        if left_out.size:
            with_left_out = self.covariance @ left_out
            inverse = np.linalg.pinv(left_out.T @ with_left_out, _NEGLIGIBLE_VARIANCE, True)
            tested = tested - left_out @ inverse @ with_left_out.T @ tested
        return self._chi_squared(tested.T @ self.theta, tested.T @ self.covariance @ tested)

    def _chi_squared(self, misses: np.ndarray, covariance: np.ndarray) -> float:
        """NaN if the covariance is singular."""
        variances, axes = np.linalg.eigh(covariance)
        if not variances[0] > self._negligible:
            return np.nan
        return float(np.sum((axes.T @ misses) ** 2 / variances))

    @property
    def _negligible(self) -> float:
        return _NEGLIGIBLE_VARIANCE * np.diagonal(self.covariance).max()
