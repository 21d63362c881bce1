"""Least squares on many rows needs only their cross products, and a fold's are a difference."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy.linalg import lapack

from coursekit._selection.shrinkage.sample import Sample

_LEAST_SHARE = 0.05  # of a column's variation: with less left, subtraction would lose digits


def least_squares_rows(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Transposed columns and a standardised response, with the sample's cross products."""
    if not sample.is_tall:
        columns, y = sample.whitened
        return columns, y / sample.spread
    # A pivoted Cholesky factor has those cross products, and no more rows than their rank.
    factor, pivots, rank, _ = lapack.dpstrf(sample.gram[1:, 1:], lower=1)
    root = np.zeros((len(factor), max(rank, 1)))
    root[pivots - 1, :rank] = np.tril(factor[:, :rank])
    return root[:-1], root[-1]


class Remainder(Sample):
    """A fold's training rows, known by their cross products alone."""

    def __init__(self, whole: Sample, n: int, means: np.ndarray, covariance: np.ndarray) -> None:
        """The moments are those of the whole sample's standardised columns and response."""
        self.n, self.is_fold, self.is_tall, self.stop = n, True, True, whole.stop
        spreads = np.sqrt(np.diagonal(covariance))
        self.centre = whole.centre + whole.spread * means[-1]
        self.spread = whole.spread * spreads[-1]
        self.scaling = copy(whole.scaling)
        self.scaling.mean = whole.scaling.mean + whole.scaling.scale * means[:-1]
        self.scaling.scale = whole.scaling.scale * spreads[:-1]
        self.gram = np.zeros_like(whole.gram)
        self.gram[0, 0], self.gram[1:, 1:] = n, n * covariance / np.outer(spreads, spreads)


def by_subtraction(whole: Sample, held: np.ndarray) -> Remainder | None:
    """The sample without the held rows, or None if it must be built from the rows that are left."""
    if not whole.is_tall:
        return None
    gram = whole.gram - whole.cross_products(np.flatnonzero(held))
    least = _LEAST_SHARE * whole.n
    if gram[0, 0] < least:
        return None
    means = gram[0, 1:] / gram[0, 0]
    centred = gram[1:, 1:] - np.outer(means, gram[0, 1:])
    if np.diagonal(centred).min() < least:
        return None
    return Remainder(whole, int(np.sum(~held)), means, centred / gram[0, 0])
