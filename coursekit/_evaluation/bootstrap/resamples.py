"""Drawing resamples: how often each row is taken, or a new response for every row."""

from __future__ import annotations

import numpy as np

from coursekit._core.messages import listing, warn
from coursekit._fits.covariance import FULL_LEVERAGE
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.result import BinaryFit


class Resampler:
    """A unit is what is drawn whole: a cluster, or else a row."""

    def __init__(
        self, fit: LeastSquaresFit | BinaryFit, kind: str, clusters: np.ndarray | None
    ) -> None:
        design = fit._design
        self.kind, self.clusters = kind, clusters
        self._unit_of = np.arange(design.n) if clusters is None else clusters
        self.units = int(self._unit_of.max()) + 1
        self._copies = _copies_of_rows(fit) if clusters is None else None
        if isinstance(fit, LeastSquaresFit) and kind != "pairs":
            self._fitted = fit.fittedvalues.to_numpy()
            self._spread = 1.0 if design.weights is None else design.weights**-0.5
            self._noise = self._enlarged_residuals(fit)
        if kind == "residual":
            self._noise = self._noise - self._noise.mean()
            self._members = _members(self._unit_of)

    def counts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """For each resample, the multiple of each row's weight that it holds."""
        if self._copies is not None:
            total = self._copies.sum()
            return rng.multinomial(round(total), self._copies / total, size) / self._copies
        drawn = rng.integers(self.units, size=(size, self.units))
        drawn += self.units * np.arange(size)[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        return counts if self.clusters is None else counts[:, self.clusters]

    def responses(self, rng: np.random.Generator, size: int) -> np.ndarray:
        if self.kind == "wild":
            noise = rng.choice([-1.0, 1.0], (size, self.units))[:, self._unit_of] * self._noise
        else:
            drawn = rng.integers(self.units, size=(size, self.units))
            noise = np.empty((size, len(self._noise)))
            noise[:, self._members] = self._noise[self._members[drawn]]
        return self._fitted + self._spread * noise

    def _enlarged_residuals(self, fit: LeastSquaresFit) -> np.ndarray:
        """Residuals are smaller than the noise. These factors are HC2's, and the clusters'."""
        residuals, leverage = fit.wresid.to_numpy(), fit.leverage.to_numpy()
        is_fitted_exactly = leverage > FULL_LEVERAGE
        if self.kind == "wild" and is_fitted_exactly.any():
            warn(
                f"The leverage is 1 in row {listing(fit._design.index[is_fitted_exactly], 5)}, as "
                "when a level has a single row. The wild bootstrap takes such a row to be free "
                "of noise, so that level's error is too small. Merge the level with another."
            )
        if self.clusters is None:
            return residuals / np.sqrt(np.where(is_fitted_exactly, 1.0, 1 - leverage))
        factor = self.units / (self.units - 1) * (fit.nobs - 1) / fit.df_resid
        return residuals * np.sqrt(factor)


def _copies_of_rows(fit: LeastSquaresFit | BinaryFit) -> np.ndarray | None:
    """A logit with classical errors takes whole weights as counts of rows, each to be drawn."""
    weights = fit._design.weights
    if isinstance(fit, BinaryFit) and weights is not None and fit._covariance.kind == "classical":
        return weights if np.allclose(weights, weights.round(), atol=0) else None
    return None


def _members(unit_of: np.ndarray) -> np.ndarray:
    """Each unit's rows, in the table's order."""
    sizes = np.bincount(unit_of)
    if sizes.min() < sizes.max():
        raise ValueError(
            f"kind='residual' swaps whole clusters' residuals, so the clusters must be of one "
            f"size, and these have {sizes.min():,} to {sizes.max():,} rows. Use kind='wild'."
        )
    return np.argsort(unit_of, kind="stable").reshape(len(sizes), -1)
