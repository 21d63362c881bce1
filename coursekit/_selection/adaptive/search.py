"""Forward search over products that are never stored.

Σ v x_j x_k, for all pairs at once, is the matrix X' diag(v) X. One such product a step keeps up
every candidate's fall in RSS and a bound on its guarded t; the pooled t under weights needs a
second. Those only rank and rule out candidates: whatever is reported or chosen is worked out from
the rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

STANDARD_ERRORS = ("guarded", "conservative", "pooled", "sandwich")

_ROWS = 2048  # at a time, in a product
_BATCH_CELLS = 1_000_000  # of candidates built at once
_DOUBTFUL = 1e-8  # below this share of its first length, a running sum has lost too many digits
_ALIASED = 1e-20
_SLACK = 1.001  # covers the rounding of the running sums
_TIE = 1 - 1e-9


class Candidate(NamedTuple):
    number: int
    t: float


class ProductSearch:
    """Holds an orthonormal basis of the model, with every row scaled by the root of its weight."""

    def __init__(
        self, X: np.ndarray, y: np.ndarray, weights: np.ndarray | None, interactions: bool, se: str
    ) -> None:
        n, m = X.shape
        self._se, self._interactions = se, interactions
        self._base = np.ones((m + 1, n))
        np.divide(X.T, np.maximum(X.max(axis=0), -X.min(axis=0))[:, None], out=self._base[1:])
        first, second = (
            np.triu_indices(m + 1) if interactions else (np.zeros(m + 1, int), np.arange(m + 1))
        )
        self.pairs = np.column_stack([first, second])[1:]
        self._w = np.ones(n) if weights is None else weights / weights.mean()
        self._weight_scale = 1.0 if weights is None else float(weights.mean())
        self._root = np.sqrt(self._w)
        self._tracks_pooled = np.ptp(self._w) > 0 and se == "pooled"

        self._basis = (self._root / np.linalg.norm(self._root))[None, :]
        self._residuals = self._root * (y - np.average(y, weights=self._w))
        self._total = self._residuals @ self._residuals
        self._first_length = self._sums(self._w, squared=True)
        self._length = self._first_length.copy()  # Σ w z², with the model projected out of z
        self._spread = self._sums(self._w**2, squared=True) if self._tracks_pooled else self._length
        self._first_spread = self._spread.copy()  # Σ w² z²
        self._overlap = self._sums(self._root * self._residuals)  # Σ w z e
        self._alive = self._first_length > 0
        self._pending: tuple[np.ndarray, float] | None = (self._basis[0], 0.0)

    @property
    def rss(self) -> float:
        return float(self._residuals @ self._residuals) * self._weight_scale

    @property
    def is_exact(self) -> bool:
        return bool(self._residuals @ self._residuals <= _ALIASED * self._total)

    def statistic(self, number: int) -> float:
        """One candidate's t, or NaN if the model already spans it."""
        return float(self._exact(np.array([number]))[1][0])

    def best(self, by: str, threshold: float = 0.0) -> Candidate | None:
        """Of the candidates with |t| above the threshold, the best by "gain" or by "t"."""
        gain_bound, t_bound = self._bounds()
        bound = gain_bound if by == "gain" else t_bound
        queue = np.flatnonzero(self._alive & (t_bound > threshold**2))
        queue = queue[np.argsort(-bound[queue], kind="stable")]
        found: list[tuple[float, Candidate]] = []
        top, size = 0.0, 4
        while len(queue) and bound[queue[0]] >= _TIE * top:
            batch, queue = queue[:size], queue[size:]
            gains, t = self._exact(batch)
            merits = np.where(np.abs(t) > threshold, gains if by == "gain" else t**2, -1.0)
            top = max(top, merits.max())
            found += [
                (merits[i], Candidate(int(batch[i]), float(t[i])))
                for i in np.flatnonzero(merits >= _TIE * top)
            ]
            size = min(2 * size, max(4, _BATCH_CELLS // len(self._w)))
        # Among copies, such as a dummy and its square, the first has the simplest name.
        return min((candidate for merit, candidate in found if merit >= _TIE * top), default=None)

    def add(self, number: int) -> None:
        self._catch_up()
        direction = self._projected(np.array([number]))[0]
        direction -= (self._basis @ direction) @ self._basis  # twice, to stay orthogonal
        direction /= np.linalg.norm(direction)
        slope = direction @ self._residuals
        self._residuals = self._residuals - slope * direction
        self._basis = np.vstack([self._basis, direction])
        self._alive[number] = False
        self._pending = (direction, slope)

    def _catch_up(self) -> None:
        """Take the newest direction out of the running sums."""
        if self._pending is None:
            return
        (direction, slope), self._pending = self._pending, None
        along = self._sums(self._root * direction)
        if self._tracks_pooled:
            weighted, earlier = self._w * direction, self._basis[:-1]
            cross = self._sums(self._root * (weighted - (earlier @ weighted) @ earlier))
            self._spread += along * (along * (direction @ weighted) - 2 * cross)
        self._length -= along**2
        self._overlap -= slope * along

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Upper bounds on each candidate's gain and squared t."""
        self._catch_up()
        sure = (self._length > _DOUBTFUL * self._first_length) & (
            self._spread > _DOUBTFUL * self._first_spread
        )
        squares = (
            _SLACK * np.abs(self._overlap) + 1e-13 * np.sqrt(self._total * self._first_length)
        ) ** 2
        gain = np.divide(squares, self._length, out=np.full(len(sure), np.inf), where=sure)
        t = np.full(len(sure), np.inf)
        if self._se == "pooled":
            np.divide(squares, self._variance * self._spread, out=t, where=sure)
        elif self._se == "guarded":
            t = gain / self._guard
        return gain, t

    @property
    def _variance(self) -> float:
        return float(self._residuals @ self._residuals) / len(self._w)

    @property
    def _guard(self) -> float:
        """Σ w² e² / Σ w: unlike the pooled variance, it keeps each weight with its own residual."""
        return float(self._w @ self._residuals**2) / len(self._w)

    def _projected(self, numbers: np.ndarray) -> np.ndarray:
        Z = self._base[self.pairs[numbers, 0]]
        Z *= self._base[self.pairs[numbers, 1]]
        Z *= self._root
        Z -= (Z @ self._basis.T) @ self._basis
        return Z

    def _exact(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gains and t statistics of a few candidates."""
        Z, e = self._projected(numbers), self._residuals
        overlap, squares = Z @ e, Z * Z
        sums = squares @ np.column_stack([np.ones(len(e)), self._variance * self._w, e * e])
        length, pooled, conservative = sums.T
        spanned = length <= _ALIASED * self._first_length[numbers]
        self._alive[numbers[spanned]] = False
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = np.where(spanned, np.nan, overlap / length)
            if self._se == "sandwich":
                variance = np.einsum("ij,ij->i", squares, (e - slopes[:, None] * Z) ** 2)
            else:
                guarded = np.maximum(self._guard * length, conservative)
                variance = {"pooled": pooled, "conservative": conservative, "guarded": guarded}[
                    self._se
                ]
            # A gain that is rounding error has no t, even over a variance that is rounding error.
            gains = slopes * overlap
            t = np.where(gains > _ALIASED * self._total, overlap / np.sqrt(variance), 0.0)
        return gains, np.where(spanned, np.nan, t)

    def _sums(self, v: np.ndarray, squared: bool = False) -> np.ndarray:
        """Σ v z, or Σ v z², for every candidate z."""
        if not self._interactions:
            return (self._base[1:] ** 2 if squared else self._base[1:]) @ v
        total = np.zeros((len(self._base), len(self._base)))
        for start in range(0, len(v), _ROWS):
            block, part = self._base[:, start : start + _ROWS], v[start : start + _ROWS]
            # A matrix times its own transpose takes half the work, but needs v of one sign.
            for rows, combine in ((part > 0, np.add), (part < 0, np.subtract)):
                scaled = np.compress(rows, block, axis=1)
                if squared:
                    scaled *= scaled
                scaled *= np.sqrt(np.abs(part[rows]))
                combine(total, scaled @ scaled.T, out=total)
        return total[self.pairs[:, 0], self.pairs[:, 1]]
