"""Leaving out one cluster at a time, and the parts of a model for which that cannot be done.

Such a part, like a firm's own intercept, rests on one cluster alone. Neither drawing clusters nor
leaving them out says how it would vary.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coursekit._fits.covariance import FULL_LEVERAGE, Covariance

_ROUNDING = 1e-6  # a coefficient that moves by less than this share does not move


@dataclass(frozen=True, eq=False, kw_only=True)
class Jackknife(Covariance):
    """Clustered errors from leaving out each cluster in turn (CR3).

    A fit leans towards each cluster, so the residuals, and the usual clustered errors, are too
    small. On the fit's basis the information is I. Without a cluster whose share of that is H and
    whose total score is t, the estimate moves by (I - H)⁻¹ t: exactly for least squares, and to
    one Newton step for a logit. The covariance is (G - 1) / G times those moves' sum of squares.

    Source: MacKinnon, Nielsen and Webb (2023), Journal of Applied Econometrics 38.
    """

    rows: np.ndarray  # the design's, on the fit's basis

    def sandwich(self, scores: np.ndarray, leverage: np.ndarray, is_linear: bool) -> np.ndarray:
        assert self.groups is not None
        # Weighted so that a row's squared length is its leverage, and H is a sum of squares.
        weighted = self.rows * (np.sqrt(leverage) / np.linalg.norm(self.rows, axis=1))[:, None]
        ends = np.cumsum(np.bincount(self.groups))[:-1]
        moves = []
        for members in np.split(np.argsort(self.groups), ends):
            _, lengths, Vt = np.linalg.svd(weighted[members], full_matrices=False)
            is_shared = lengths**2 <= FULL_LEVERAGE  # along the others, the total score is 0
            Vt, shares = Vt[is_shared], lengths[is_shared] ** 2
            moves.append(Vt @ scores[members].sum(axis=0) / (1 - shares) @ Vt)
        return (len(moves) - 1) / len(moves) * np.transpose(moves) @ moves


def own_directions(Q: np.ndarray, clusters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Combinations of orthonormal columns that are zero outside one cluster, and those clusters.

    Q v has length 1 for any unit vector v, so it lies within a cluster exactly when the
    cluster's rows of Q have a singular value of 1 along v. The combinations are orthonormal.
    """
    leverage = np.bincount(clusters, np.einsum("ij,ij->i", Q, Q))
    directions: list[np.ndarray] = []
    owners: list[int] = []
    for cluster in np.flatnonzero(leverage > FULL_LEVERAGE):  # at most one for each column
        _, lengths, Vt = np.linalg.svd(Q[clusters == cluster], full_matrices=False)
        own = Vt[lengths**2 > FULL_LEVERAGE]
        directions.extend(own)
        owners += [int(cluster)] * len(own)
    return np.reshape(directions, (-1, Q.shape[1])).T, np.array(owners, dtype=int)


def moved_by(directions: np.ndarray, back: np.ndarray) -> np.ndarray:
    """Mark the coefficients that these directions change. `back` maps Q's to the model's."""
    return np.linalg.norm(back @ directions, axis=1) > _ROUNDING * np.linalg.norm(back, axis=1)
