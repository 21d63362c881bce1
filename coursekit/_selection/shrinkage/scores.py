"""Kernels that pass over the rows: the loss, and its slope along each column (the score).

`columns` holds the design transposed. The members are the columns whose slopes may move; the
others are zero, and their scores are only needed where they might exceed the penalty.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._core.jit import kernel
from coursekit._fits.logistic.kernels import evaluate

GAUSSIAN, LOGIT, PROBIT = 0, 1, 2


class Problem(NamedTuple):
    """Minimise the loss plus penalty · Σ (l1 |b| + l2 b² / 2), to within `tolerance`."""

    columns: np.ndarray
    y: np.ndarray
    family: int
    l1: np.ndarray
    l2: np.ndarray
    norms: np.ndarray  # of the columns
    tolerance: float
    dust: float  # a slope this small moves no score by as much as the tolerance


class Point(NamedTuple):
    """Some coefficients, and what is known about the loss there."""

    beta: np.ndarray
    score: np.ndarray  # up to date for the members
    bound: np.ndarray  # for the others, no less than the size of the score
    rows: np.ndarray  # each row's residual, curvature and, if there are any, weight
    block: np.ndarray  # room for `evaluate`, on as many rows as are taken at a time


@kernel
def add_products(
    columns: np.ndarray,
    uses: np.ndarray,
    start: int | np.int64,
    vector: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to out[j] the product of `vector` with column j, from row `start` on."""
    end, whole = start + len(vector), len(uses) - len(uses) % 4
    for a in range(0, whole, 4):  # four sums at once share each load of `vector`
        c0, c1 = columns[uses[a], start:end], columns[uses[a + 1], start:end]
        c2, c3 = columns[uses[a + 2], start:end], columns[uses[a + 3], start:end]
        s0, s1, s2, s3 = 0.0, 0.0, 0.0, 0.0
        for i in range(len(vector)):
            s0 += vector[i] * c0[i]
            s1 += vector[i] * c1[i]
            s2 += vector[i] * c2[i]
            s3 += vector[i] * c3[i]
        out[uses[a]] += s0
        out[uses[a + 1]] += s1
        out[uses[a + 2]] += s2
        out[uses[a + 3]] += s3
    for j in uses[whole:]:
        column, total = columns[j, start:end], 0.0
        for i in range(len(vector)):
            total += vector[i] * column[i]
        out[j] += total


@kernel
def _predict(
    columns: np.ndarray, uses: np.ndarray, start: int, beta: np.ndarray, eta: np.ndarray
) -> None:
    end, whole = start + len(eta), len(uses) - len(uses) % 4
    for i in range(len(eta)):
        eta[i] = 0.0
    for a in range(0, whole, 4):
        c0, c1 = columns[uses[a], start:end], columns[uses[a + 1], start:end]
        c2, c3 = columns[uses[a + 2], start:end], columns[uses[a + 3], start:end]
        b0, b1, b2, b3 = beta[uses[a]], beta[uses[a + 1]], beta[uses[a + 2]], beta[uses[a + 3]]
        for i in range(len(eta)):
            eta[i] += b0 * c0[i] + b1 * c1[i] + b2 * c2[i] + b3 * c3[i]
    for j in uses[whole:]:
        column, slope = columns[j, start:end], beta[j]
        for i in range(len(eta)):
            eta[i] += slope * column[i]


@kernel
def measure(problem: Problem, point: Point, members: np.ndarray) -> float:
    """Bring `point` up to date with its coefficients, and return the loss."""
    columns, rows, block = problem.columns, point.rows, point.block
    eta, first, one = np.empty((1, block.shape[1])), np.zeros(1, np.int64), np.ones(1)
    for j in members:
        point.score[j] = 0.0
    loss, old_square, cross, change_square = 0.0, 0.0, 0.0, 0.0
    for start in range(0, len(problem.y), block.shape[1]):
        y = problem.y[start : start + block.shape[1]]
        end = start + len(y)
        predicted, residual, old = eta[0, : len(y)], block[1, : len(y)], rows[0, start:end]
        _predict(columns, members, start, point.beta, predicted)
        if problem.family == GAUSSIAN:
            for i in range(len(y)):
                residual[i] = y[i] - predicted[i]
                loss += 0.5 * residual[i] * residual[i]
        else:
            if len(rows) > 2:
                copy(rows[2, start:end], block[3])
            loss += evaluate(eta, y, first, one, problem.family == PROBIT, block)
            copy(block[2, : len(y)], rows[1, start:end])
        add_products(columns, members, start, residual, point.score)
        for i in range(len(y)):
            change = residual[i] - old[i]
            old_square += old[i] * old[i]
            cross += old[i] * change
            change_square += change * change
            old[i] = residual[i]
    # The residuals are a multiple of the old ones, plus a part that Cauchy-Schwarz can bound.
    growth = cross / old_square if old_square > 0 else 0.0
    rest = np.sqrt(max(change_square - growth * cross, 0.0) + 1e-12 * change_square)
    bound, norms = point.bound, problem.norms
    for j in range(len(bound)):
        bound[j] = abs(1 + growth) * bound[j] + rest * norms[j]
    return loss


@kernel
def find_violators(
    problem: Problem, point: Point, is_member: np.ndarray, penalty: float, out: np.ndarray
) -> int:
    """List the columns whose zero slopes are not optimal, and return how many there are."""
    score, bound, l1 = point.score, point.bound, problem.l1
    suspects = 0
    for j in range(len(bound)):
        out[suspects] = j
        suspects += (bound[j] > penalty * l1[j] + problem.tolerance) & (not is_member[j])
    for j in out[:suspects]:
        score[j] = 0.0
    add_products(problem.columns, out[:suspects], np.int64(0), point.rows[0], score)
    count = 0
    for a in range(suspects):
        j = out[a]
        bound[j] = abs(score[j])
        if bound[j] > penalty * l1[j] + problem.tolerance:
            out[count] = j
            count += 1
    return count


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Assigning to a slice would take numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
