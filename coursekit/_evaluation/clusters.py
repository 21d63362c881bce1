"""The parts of a model that rest on one cluster alone, such as a firm's own intercept.

Neither drawing clusters nor leaving them out says how such a part would vary.
"""

from __future__ import annotations

import numpy as np

from coursekit._fits.covariance import FULL_LEVERAGE

_ROUNDING = 1e-6  # a coefficient that moves by less than this share does not move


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
