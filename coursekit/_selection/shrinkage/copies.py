"""Columns that are the same once standardised, perhaps but for their sign."""

from __future__ import annotations

from functools import lru_cache

import numpy as np


def find_copies(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column, give the first one like it, and the sign that turns one into the other.

    `columns` is transposed. Two random projections tell columns apart without comparing pairs.
    """
    marks = np.array([columns @ probe for probe in _probes(columns.shape[1])])
    signs = np.where(marks[0] < 0, -1.0, 1.0)
    order = np.argsort(np.abs(marks[0]))
    ordered = (marks * signs).take(order, axis=1)
    starts = np.append(True, np.abs(np.diff(ordered)).max(axis=0) > 1e-12 * np.abs(marks).max())
    first = np.empty_like(order)
    first[order] = np.minimum.reduceat(order, np.flatnonzero(starts))[np.cumsum(starts) - 1]
    return first, signs * signs[first]


@lru_cache(maxsize=2)
def _probes(n: int) -> np.ndarray:
    return np.random.default_rng(0).random((2, n)) - 0.5
