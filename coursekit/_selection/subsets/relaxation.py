"""A bound on what dropping many columns must cost, from the perspective relaxation.

Dropping the set D raises the RSS by b_D' inverse(S_DD) b_D, where b are a model's coefficients
and S their covariance over σ². Take a diagonal E with E - S positive definite, any vector a, and
h = (E - S) a. Then the rise is at least

    -a'h + Σ (b + h)² / E,  summed over D.

Each column's part of that sum is its *share*. The bound holds for every a, so the search for a
good one can be rough. Only E must be checked.
"""

from __future__ import annotations

import numpy as np

from coursekit._core.jit import kernel
from coursekit._selection.subsets.sides import FACTOR, MATRIX, PADDING, SLOPE, subtract_products

# The rows of `vectors`. SHARE holds b until the end, and REST is b - S a.
SHARE, E, A, REST, SCALE, TRIAL = range(6)
_POWER_STEPS = 6
_SWEEPS = 5


@kernel
def _dominates(S: np.ndarray, vectors: np.ndarray, m: int, length: int, factor: np.ndarray) -> bool:
    """Whether E - S has a Cholesky factor, with a little to spare."""
    for j in range(m):
        for i in range(length):
            factor[j, i] = -S[j, i]
        factor[j, j] += vectors[E, j] * (1 - 1e-6)
        subtract_products(factor, j, factor, j, j, length)
        if not factor[j, j] > 0:
            return False
        scale = 1 / np.sqrt(factor[j, j])
        for i in range(length):
            factor[j, i] *= scale
    return True


@kernel
def _guess_diagonal(S: np.ndarray, vectors: np.ndarray, m: int, length: int) -> float:
    """Set E to each variance times its squared correlations, and estimate the multiple needed."""
    for j in range(length):
        vectors[SCALE, j], vectors[TRIAL, j] = (1 / S[j, j] if j < m else 0.0), 0.0
    for j in range(m):
        total = 0.0
        for i in range(length):
            total += S[j, i] * S[j, i] * vectors[SCALE, i]
        vectors[E, j] = total
        vectors[TRIAL, j] = (1 - 2 * (7 * j * j % 11 % 2)) / np.sqrt(total)  # irregular signs
    multiple = 1.0
    for _ in range(_POWER_STEPS):  # towards the largest eigenvalue of inverse(E) S
        before, after = 0.0, 0.0
        for j in range(m):
            total = 0.0
            for i in range(length):
                total += S[j, i] * vectors[TRIAL, i]
            vectors[REST, j] = total / vectors[E, j]
            before += total * vectors[TRIAL, j]
            after += total * vectors[REST, j]
        for j in range(m):
            vectors[TRIAL, j] = vectors[REST, j]
        multiple = after / before
    return multiple


@kernel
def _choose_a(
    S: np.ndarray, vectors: np.ndarray, m: int, length: int, price: float, room: int
) -> None:
    """Solve a lasso-like problem, whose `price` for a column moves until about `room` stay."""
    for j in range(m):
        vectors[A, j], vectors[REST, j] = 0.0, vectors[SHARE, j]
        vectors[SCALE, j] = np.sqrt(price * vectors[E, j])
    for _ in range(_SWEEPS):
        for j in range(m):
            pull = vectors[REST, j] + S[j, j] * vectors[A, j]
            most = max(0.0, vectors[SCALE, j] - abs(pull)) / (vectors[E, j] - S[j, j])
            step = np.copysign(min(abs(pull) / S[j, j], most), pull) - vectors[A, j]
            if step != 0.0:
                vectors[A, j] += step
                for i in range(length):
                    vectors[REST, i] -= step * S[j, i]
        staying = 0.0
        for j in range(m):
            staying += min(1.0, abs(vectors[REST, j]) / vectors[SCALE, j])
        change = min(2.0, max(0.5, (staying / room) ** 0.35))
        for j in range(m):
            vectors[SCALE, j] *= change


@kernel
def relax(
    side: np.ndarray, level: int, columns: np.ndarray, price: float, room: int, scratch: np.ndarray
) -> float:
    """Return -a'h, or NaN on failure, and leave the columns' shares in `scratch[0, SHARE]`."""
    vectors, S, factor, m = scratch[0], scratch[1], scratch[2], len(columns)
    length = (m + PADDING - 1) // PADDING * PADDING
    for k in range(level):
        for i in range(length):
            factor[k, i] = side[FACTOR, k, columns[i]] if i < m else 0.0
    for j in range(m):
        for i in range(length):
            S[j, i] = side[MATRIX, columns[j], columns[i]] if i < m else 0.0
        subtract_products(S, j, factor, j, level, length)
        vectors[SHARE, j] = side[SLOPE, level, columns[j]]

    multiple = 1.08 * _guess_diagonal(S, vectors, m, length)
    for _ in range(8):
        for j in range(m):
            vectors[E, j] *= multiple
        if _dominates(S, vectors, m, length, factor):
            break
        multiple = 1.13
    else:
        return np.nan

    _choose_a(S, vectors, m, length, price, room)
    offset = 0.0
    for j in range(m):
        shifted = vectors[REST, j] + vectors[E, j] * vectors[A, j]
        part = vectors[A, j] * (shifted - vectors[SHARE, j])
        offset -= part + 1e-9 * abs(part)  # far more than its rounding error
        vectors[SHARE, j] = (1 - 1e-9) * shifted * shifted / vectors[E, j]
    return offset
