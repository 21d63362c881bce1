"""Improving a model by swapping one column for another. This finds good models and proves nothing.

The model is held as a table. Its row for each member has the coefficients on that member of every
column, and last of the response, when regressed on the model. A member's own place in the rows
holds minus the inverse of X'X instead, as in the sweep operator.
"""

from __future__ import annotations

import numpy as np

from coursekit._core.jit import kernel
from coursekit._selection.subsets.kernels import dot

_SQUARE, _OVERLAP, _SPARE = -1, -2, -3  # further rows: of residuals, with themselves and with y's
_ALIASED = 1e-9


@kernel
def _sweep(table: np.ndarray, k: int, row: int, column: int, sign: float) -> None:
    """Take `column`, whose entries are in `row`, into the model (sign 1) or out of it (-1)."""
    pivot = table[row, column]
    for i in range(k + 1):
        other = i if i < k else len(table) + _OVERLAP
        if other != row:
            ratio = table[other, column] / pivot
            for j in range(table.shape[1]):
                table[other, j] -= ratio * table[row, j]
            table[other, column] = sign * ratio
    for j in range(table.shape[1]):
        table[_SQUARE, j] -= table[row, j] ** 2 / pivot
        table[row, j] *= sign / pivot
    table[row, column] = table[_SQUARE, column] = -1 / pivot


@kernel
def _add(vectors: np.ndarray, table: np.ndarray, model: np.ndarray, k: int, column: int) -> None:
    for j in range(len(vectors)):
        table[k, j] = dot(vectors, column, vectors, j)
    for i in range(k):
        table[_SPARE, i] = table[k, model[i]]
    for i in range(k):
        overlap = table[_SPARE, i]
        for j in range(len(vectors)):
            table[k, j] -= overlap * table[i, j]
    for i in range(k):
        table[k, model[i]] = table[i, column]
    _sweep(table, k, k, column, 1.0)
    model[k] = column


@kernel
def _drop(table: np.ndarray, model: np.ndarray, k: int, row: int) -> None:
    _sweep(table, k, row, model[row], -1.0)
    for j in range(table.shape[1]):
        table[row, j] = table[k - 1, j]
    model[row] = model[k - 1]


@kernel
def _best_newcomer(table: np.ndarray, row: int, inverse: float, least: float) -> tuple[int, float]:
    """The column that gains most, if over `least`, once the member in `row` has left.

    `inverse` is that member's squared residual on the others, or 0 if nobody leaves.
    """
    best, count, slope = -1, 0, table[row, -1] * inverse
    for j in range(table.shape[1] - 1):  # this loop vectorises, and most rows need no more
        square = table[_SQUARE, j] + table[row, j] ** 2 * inverse
        overlap = table[_OVERLAP, j] + table[row, j] * slope
        count += (overlap * overlap > least * square) & (table[_SQUARE, j] > _ALIASED)
    for j in range(table.shape[1] - 1 if count else 0):
        square = table[_SQUARE, j] + table[row, j] ** 2 * inverse
        overlap = table[_OVERLAP, j] + table[row, j] * slope
        if overlap * overlap > least * square and table[_SQUARE, j] > _ALIASED:
            best, least = j, overlap * overlap / square
    return best, least


@kernel
def explore(
    vectors: np.ndarray, start: np.ndarray, route: np.ndarray, models: np.ndarray, rss: np.ndarray
) -> None:
    """From the columns in `start`, grow or shrink to each size on the route, and swap there.

    `vectors` are unit columns and the response. `models` and `rss` get the best of each size.
    """
    table = np.zeros((len(rss) + 3, len(vectors)))
    model, k = np.empty(len(rss), np.int64), 0
    for j in range(len(vectors)):
        table[_SQUARE, j] = dot(vectors, j, vectors, j)
        table[_OVERLAP, j] = dot(vectors, j, vectors, len(vectors) - 1)
    for column in start:
        if table[_SQUARE, column] > _ALIASED:
            _add(vectors, table, model, k, column)
            k += 1
    for size in route:
        while k < size:
            column, _ = _best_newcomer(table, k, 0.0, 0.0)
            if column < 0:
                return
            _add(vectors, table, model, k, column)
            k += 1
        while k > size:
            weakest, least = 0, np.inf
            for i in range(k):
                cost = -(table[i, -1] ** 2) / table[i, model[i]]
                if cost < least:
                    weakest, least = i, cost
            _drop(table, model, k, weakest)
            k -= 1
        for _ in range(4 * k):
            row, column, saving = -1, -1, 1e-9 * abs(table[_SQUARE, -1])
            for i in range(k):
                inverse = -1 / table[i, model[i]]
                cost = table[i, -1] ** 2 * inverse
                newcomer, gain = _best_newcomer(table, i, inverse, cost + saving)
                if newcomer >= 0:
                    row, column, saving = i, newcomer, gain - cost
            if row < 0:
                break
            _drop(table, model, k, row)
            _add(vectors, table, model, k - 1, column)
        if table[_SQUARE, -1] < rss[k]:
            rss[k] = table[_SQUARE, -1]
            for i in range(k):
                models[k, i] = model[i]
