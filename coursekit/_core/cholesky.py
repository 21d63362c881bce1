"""Small symmetric systems, solved inside kernels."""

import numpy as np

from coursekit._core.jit import kernel


@kernel
def extend(factor: np.ndarray, i: int) -> bool:
    """Turn row i of the matrix into row i of its Cholesky factor, whose earlier rows are done.

    False if that row depends on the earlier ones, to working precision.
    """
    row = factor[i]
    for j in range(i):
        total, earlier = row[j], factor[j]
        for m in range(j):
            total -= row[m] * earlier[m]
        row[j] = total / earlier[j]
    rest = row[i]
    for m in range(i):
        rest -= row[m] * row[m]
    if not rest > 1e-14 * row[i]:
        return False
    row[i] = np.sqrt(rest)
    return True


@kernel
def factorise(matrix: np.ndarray, k: int) -> bool:
    """Overwrite the lower triangle of the leading k by k block. False if it is singular."""
    for i in range(k):  # noqa: SIM110 (numba has no generator expressions)
        if not extend(matrix, i):
            return False
    return True


@kernel
def delete(factor: np.ndarray, k: int, gone: int) -> None:
    """Take one row and column out of the factorised matrix, by Givens rotations."""
    cosine, sine = np.empty(k), np.empty(k)
    for i in range(gone, k - 1):
        row, below = factor[i], factor[i + 1]
        for j in range(gone):
            row[j] = below[j]
        carried = below[gone]
        for j in range(gone, i):
            row[j] = cosine[j] * carried + sine[j] * below[j + 1]
            carried = cosine[j] * below[j + 1] - sine[j] * carried
        row[i] = np.hypot(carried, below[i + 1])
        cosine[i], sine[i] = carried / row[i], below[i + 1] / row[i]


@kernel
def solve(factor: np.ndarray, k: int, vector: np.ndarray) -> None:
    """Overwrite `vector` with the solution of the system that was factorised."""
    for i in range(k):
        total = vector[i]
        for j in range(i):
            total -= factor[i, j] * vector[j]
        vector[i] = total / factor[i, i]
    for i in range(k - 1, -1, -1):
        solved = vector[i] / factor[i, i]
        vector[i] = solved
        for j in range(i):
            vector[j] -= factor[i, j] * solved
