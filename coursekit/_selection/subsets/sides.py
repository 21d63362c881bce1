"""Adding or dropping columns as steps of a Cholesky factorisation.

The adding *side* factorises X'X, and the dropping side its inverse. That is quicker than
projecting vectors, but keeps fewer digits. A side's `level` counts the columns eliminated so far.
"""

from __future__ import annotations

import numpy as np

from coursekit._core.jit import kernel

# The planes of a side. The last three have a row for each level. Eliminating a column changes
# the RSS by its SLOPE² / DIAGONAL.
MATRIX, FACTOR, DIAGONAL, SLOPE = range(4)
PADDING = 16  # rows are padded to a multiple of this, so that their loops have no slow tail


def new_side(vectors: np.ndarray, response: np.ndarray) -> np.ndarray:
    p = len(vectors)
    side = np.zeros((4, p + 1, -(-p // PADDING) * PADDING))
    side[MATRIX, :p, :p] = vectors @ vectors.T
    side[DIAGONAL, 0, :p] = side[MATRIX].diagonal()[:p]
    side[SLOPE, 0, :p] = vectors @ response
    return side


@kernel
def subtract_products(
    target: np.ndarray, row: int, F: np.ndarray, column: int, count: int, length: int
) -> None:
    """Take row `column` of F'F from a row of `target`, using the first `count` rows of F."""
    for k in range(0, count - 3, 4):
        a, b, c, d = F[k, column], F[k + 1, column], F[k + 2, column], F[k + 3, column]
        for i in range(length):
            target[row, i] -= a * F[k, i] + b * F[k + 1, i] + c * F[k + 2, i] + d * F[k + 3, i]
    for k in range(count - count % 4, count):
        a = F[k, column]
        for i in range(length):
            target[row, i] -= a * F[k, i]


@kernel
def eliminate(side: np.ndarray, level: int, first: int, end: int) -> float:
    """Add or drop one term's columns, and return the change in RSS."""
    change, factor, length = 0.0, side[FACTOR], side.shape[2]
    for column in range(first, end):
        for i in range(length):
            factor[level, i] = side[MATRIX, column, i]
        subtract_products(factor, level, factor, column, level, length)
        scale = 1.0 / np.sqrt(side[DIAGONAL, level, column])
        step = side[SLOPE, level, column] * scale
        for i in range(length):
            entry = factor[level, i] * scale
            factor[level, i] = entry
            side[DIAGONAL, level + 1, i] = side[DIAGONAL, level, i] - entry * entry
            side[SLOPE, level + 1, i] = side[SLOPE, level, i] - entry * step
        change += step * step
        level += 1
    return change


@kernel
def some_pair_gains(
    side: np.ndarray, level: int, columns: np.ndarray, need: float, scratch: np.ndarray
) -> bool:
    """Whether eliminating some two of these columns changes the RSS by more than `need`."""
    factor, length = side[FACTOR], side.shape[2]
    for i in range(length):
        scratch[1, i] = 0.0  # marks the partners that are left
    for column in columns:
        scratch[1, column] = 1.0
    for column in columns:
        scratch[1, column] = 0.0
        for i in range(length):
            scratch[0, i] = side[MATRIX, column, i]
        subtract_products(scratch, 0, factor, column, level, length)
        inverse = 1 / side[DIAGONAL, level, column]
        slope = side[SLOPE, level, column] * inverse
        rest, winners = need - slope * side[SLOPE, level, column], 0.0
        for i in range(length):
            overlap = side[SLOPE, level, i] - slope * scratch[0, i]
            square = side[DIAGONAL, level, i] - inverse * scratch[0, i] * scratch[0, i]
            winners += scratch[1, i] if overlap * overlap > rest * square else 0.0
        if winners > 0:
            return True
    return False
