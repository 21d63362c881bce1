"""Compiled steps of subset search, all made of one operation: a Gram-Schmidt projection.

A block of *vectors* has a row for each column of the design and a last row for the response.
Term t owns the rows from starts[t] up to starts[t + 1]. Let X = QR, with X centred.

- The *adding* vectors are the columns of R. Projecting a term out of the others puts it in the
  model, and the squared length that the response loses is the fall in RSS.
- The *dropping* vectors are the rows of R's inverse. Projecting a term out of the others takes it
  out of the model, and the squared length that the response loses is the rise in RSS.

Neither forms X'X, so nearly collinear columns keep their digits.
"""

from __future__ import annotations

import numpy as np

from coursekit._core.jit import kernel
from coursekit._design.aliasing import MOST_AMPLIFICATION

_DEPENDENT = MOST_AMPLIFICATION**-2  # the squared length of a vector that was projected away


@kernel
def dot(a: np.ndarray, i: int, b: np.ndarray, j: int) -> float:
    total = 0.0
    for k in range(a.shape[1]):
        total += a[i, k] * b[j, k]
    return total


@kernel
def orthonormalise(
    vectors: np.ndarray, first: int, end: int, basis: np.ndarray
) -> tuple[int, float]:
    """Fill `basis` from one term's rows. Returns their rank, and the least square that counted."""
    rank, least = 0, np.inf
    for row in range(first, end):
        for k in range(basis.shape[1]):
            basis[rank, k] = vectors[row, k]
        for _ in range(2):  # a second pass restores what cancellation cost the first
            for j in range(rank):
                overlap = dot(basis, rank, basis, j)
                for k in range(basis.shape[1]):
                    basis[rank, k] -= overlap * basis[j, k]
        square = dot(basis, rank, basis, rank)
        if square >= _DEPENDENT:
            scale = 1.0 / np.sqrt(square)
            for k in range(basis.shape[1]):
                basis[rank, k] *= scale
            rank, least = rank + 1, min(least, square)
    return rank, least


@kernel
def remove(source: np.ndarray, target: np.ndarray, row: int, basis: np.ndarray, rank: int) -> None:
    """Project the basis out of one row. `target` may be `source`."""
    for k in range(basis.shape[1]):
        target[row, k] = source[row, k]
    for j in range(rank):
        overlap = dot(target, row, basis, j)
        for k in range(basis.shape[1]):
            target[row, k] -= overlap * basis[j, k]


@kernel
def project(
    vectors: np.ndarray, starts: np.ndarray, term: int, others: np.ndarray, basis: np.ndarray
) -> tuple[int, float]:
    """Project `term` out of the response and the `others`. Returns as `orthonormalise` does."""
    rank, least = orthonormalise(vectors, starts[term], starts[term + 1], basis)
    remove(vectors, vectors, len(vectors) - 1, basis, rank)
    for other in others:
        for row in range(starts[other], starts[other + 1]):
            remove(vectors, vectors, row, basis, rank)
    return rank, least


@kernel
def effect(
    vectors: np.ndarray, first: int, end: int, basis: np.ndarray
) -> tuple[float, int, float]:
    """The change in RSS from projecting these rows out, and what `orthonormalise` returns."""
    response = len(vectors) - 1
    if end - first == 1:
        square, overlap = 0.0, 0.0
        for k in range(vectors.shape[1]):
            square += vectors[first, k] * vectors[first, k]
            overlap += vectors[first, k] * vectors[response, k]
        return (overlap * overlap / square, 1, square) if square >= _DEPENDENT else (0.0, 0, np.inf)
    rank, least = orthonormalise(vectors, first, end, basis)
    change = 0.0
    for j in range(rank):
        change += dot(basis, j, vectors, response) ** 2
    return change, rank, least


@kernel
def effects(
    vectors: np.ndarray, starts: np.ndarray, terms: np.ndarray, basis: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`effect` for each of the terms."""
    changes, ranks, least = np.empty(len(terms)), np.empty_like(terms), np.empty(len(terms))
    for i, term in enumerate(terms):
        changes[i], ranks[i], least[i] = effect(vectors, starts[term], starts[term + 1], basis)
    return changes, ranks, least


@kernel
def add_greedily(vectors: np.ndarray, free: np.ndarray, rss: np.ndarray, basis: np.ndarray) -> None:
    """Put first in `free` the rows in the order that they enter, one for each entry of `rss`."""
    response = len(vectors) - 1
    for step in range(len(rss)):
        best, most = step, -1.0
        for i in range(step, len(free)):
            gain = effect(vectors, free[i], free[i] + 1, basis)[0]
            if gain > most:
                best, most = i, gain
        row = free[best]
        for i in range(best, step, -1):
            free[i] = free[i - 1]
        free[step] = row
        rank, _ = orthonormalise(vectors, row, row + 1, basis)
        remove(vectors, vectors, response, basis, rank)
        for other in free[step + 1 :]:
            remove(vectors, vectors, other, basis, rank)
        rss[step] = dot(vectors, response, vectors, response)


@kernel
def independent(vectors: np.ndarray, kept: np.ndarray, basis: np.ndarray) -> None:
    """Unmark the `kept` rows that earlier ones reproduce, and put the span in `basis`.

    This is the rule of `independent_columns`, in one pass however many rows are aliased.
    """
    recipes = np.empty((len(basis), len(basis)))  # each row of the basis, from the kept rows
    rank = 0
    for row in range(len(kept)):
        kept[row] &= rank < len(basis)
        if not kept[row]:
            continue
        for k in range(basis.shape[1]):
            basis[rank, k] = vectors[row, k]
        for k in range(rank + 1):
            recipes[rank, k] = k == rank
        for _ in range(2):
            for j in range(rank):
                overlap = dot(basis, rank, basis, j)
                for k in range(basis.shape[1]):
                    basis[rank, k] -= overlap * basis[j, k]
                for k in range(j + 1):
                    recipes[rank, k] -= overlap * recipes[j, k]
        length = np.sqrt(dot(basis, rank, basis, rank))
        for k in range(rank + 1):
            recipes[rank, k] /= length
            kept[row] &= abs(recipes[rank, k]) < MOST_AMPLIFICATION
        for k in range(basis.shape[1]):
            basis[rank, k] /= length
        rank += kept[row]
