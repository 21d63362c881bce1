"""Lasso paths by coordinate descent, each penalty started from the one before.

Every kernel stops when the optimality conditions hold to `tolerance`, not when steps get small.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._core.cholesky import delete, extend, solve
from coursekit._core.jit import kernel
from coursekit._fits.logistic.kernels import evaluate, gradient, information

_MOST_SWEEPS = 5_000
_MOST_STEPS = 200


@kernel
def _violation(score: np.ndarray, beta: np.ndarray, penalty: float, free: int) -> float:
    """How far from optimal. The first `free` coefficients carry no penalty."""
    worst = 0.0
    for j in range(len(beta)):
        price = penalty if j >= free else 0.0
        gap = abs(score[j]) - price if beta[j] == 0 else abs(score[j] - price * np.sign(beta[j]))
        worst = max(worst, gap)
    return worst


@kernel
def _move(gram: np.ndarray, score: np.ndarray, beta: np.ndarray, j: int, value: float) -> None:
    change, beta[j] = value - beta[j], value
    if change != 0.0:
        for m in range(len(beta)):
            score[m] -= change * gram[j, m]


class Support(NamedTuple):
    """A Cholesky factor of the Gram matrix's non-zero columns, kept up as they come and go."""

    factor: np.ndarray
    members: np.ndarray
    is_member: np.ndarray
    size: np.ndarray  # of one entry


@kernel
def empty_support(k: int) -> Support:
    return Support(
        np.empty((k, k)), np.empty(k, np.int64), np.zeros(k, np.bool_), np.zeros(1, np.int64)
    )


@kernel
def _update(support: Support, gram: np.ndarray, beta: np.ndarray, free: int) -> int:
    factor, members, k = support.factor, support.members, support.size[0]
    for a in range(k - 1, -1, -1):
        if beta[members[a]] == 0.0 and members[a] >= free:
            delete(factor, k, a)
            support.is_member[members[a]] = False
            k -= 1
            for b in range(a, k):
                members[b] = members[b + 1]
    for j in range(len(beta)):
        if (beta[j] != 0.0 or j < free) and not support.is_member[j]:
            members[k] = j
            for b in range(k + 1):
                factor[k, b] = gram[j, members[b]]
            factor[k, k] *= 1 + 1e-12  # a dependent column then gives a long step, to a sign change
            support.is_member[j] = extend(factor, k)
            k += support.is_member[j]
    support.size[0] = k
    return k


@kernel
def _jump(
    gram: np.ndarray,
    score: np.ndarray,
    beta: np.ndarray,
    penalty: float,
    free: int,
    support: Support,
) -> None:
    """Go straight to the optimum for the present signs, dropping any slope that reaches zero.

    Coordinate descent soon finds which slopes are not zero, but crawls among correlated ones.
    """
    members, target = support.members, beta.copy()
    pull, step = score - penalty * np.sign(beta), np.empty(len(beta))
    for j in range(free):
        pull[j] = score[j]
    for _ in range(len(beta)):
        k = _update(support, gram, target, free)
        for a in range(k):
            step[a] = pull[members[a]]
        solve(support.factor, k, step)
        length, blocker = 1.0, -1
        for a in range(k):
            j = members[a]
            if j >= free and target[j] * (target[j] + length * step[a]) < 0:
                length, blocker = -target[j] / step[a], j
        for a in range(k):
            target[members[a]] += length * step[a]
            pull[members[a]] *= 1 - length
        if blocker < 0:
            break
        target[blocker] = 0.0
    for j in range(len(beta)):
        _move(gram, score, beta, j, target[j])


@kernel
def descend(
    gram: np.ndarray,
    score: np.ndarray,
    beta: np.ndarray,
    penalty: float,
    free: int,
    tolerance: float,
    support: Support,
) -> bool:
    """Minimise a quadratic plus the penalty. `score`, its negative gradient, is kept current."""
    for _ in range(_MOST_SWEEPS):
        _jump(gram, score, beta, penalty, free, support)
        if _violation(score, beta, penalty, free) <= tolerance:
            return True
        for j in range(len(beta)):
            if gram[j, j] > 0.0 and not support.is_member[j]:
                pull = score[j] + gram[j, j] * beta[j]
                shrunk = max(abs(pull) - (penalty if j >= free else 0.0), 0.0)
                _move(gram, score, beta, j, np.sign(pull) * shrunk / gram[j, j])
    return False


@kernel
def gaussian_path(
    gram: np.ndarray,
    score: np.ndarray,
    beta: np.ndarray,
    penalties: np.ndarray,
    tolerance: float,
    support: Support,
    out: np.ndarray,
) -> bool:
    converged = True
    for i in range(len(penalties)):
        converged &= descend(gram, score, beta, penalties[i], 0, tolerance, support)
        for j in range(len(beta)):
            out[i, j + 1] = beta[j]
    return converged


@kernel
def _objective(loss: float, beta: np.ndarray, penalty: float) -> float:
    for j in range(1, len(beta)):
        loss += penalty * abs(beta[j])
    return loss


@kernel
def _proximal_newton(
    columns: np.ndarray,
    y: np.ndarray,
    uses: np.ndarray,
    beta: np.ndarray,
    penalty: float,
    probit: bool,
    tolerance: float,
    work: np.ndarray,
) -> bool:
    """Solve on the columns in `uses`, by descending one quadratic approximation after another."""
    k = len(uses)
    gram, score, before = np.empty((k, k)), np.empty(k), np.empty(k)
    value = _objective(evaluate(columns, y, uses, beta, probit, work), beta, penalty)
    last_violation, support = 0.0, empty_support(k)
    for _ in range(_MOST_STEPS):
        gradient(columns, uses, work, score)
        violation = _violation(score, beta, penalty, 1)
        if violation <= tolerance:
            return True
        if violation > 0.05 * last_violation:  # the curvature is dear, so keep it while it works
            information(columns, uses, work, gram)
            support = empty_support(k)
        last_violation = violation
        for j in range(k):
            before[j] = beta[j]
        descend(gram, score, beta, penalty, 1, max(0.5 * tolerance, 1e-3 * violation), support)
        previous = value
        for _ in range(60):
            value = _objective(evaluate(columns, y, uses, beta, probit, work), beta, penalty)
            if value <= previous + 1e-11 * (1 + previous):
                break
            for j in range(k):
                beta[j] = 0.5 * (beta[j] + before[j])
    return False


@kernel
def binary_path(
    columns: np.ndarray,
    y: np.ndarray,
    probit: bool,
    penalties: np.ndarray,
    first: int,
    end: int,
    tolerance: float,
    out: np.ndarray,
) -> bool:
    """Fill rows `first` to `end` of `out`, whose earlier rows are solved.

    The penalties and the tolerance are on the scale of the summed log-likelihood.
    """
    k = len(columns)
    everything, uses = np.arange(k), np.empty(k, np.int64)
    work, score, packed = np.empty((3, len(y))), np.empty(k), np.empty(k)
    evaluate(columns, y, everything, out[max(first - 1, 0)], probit, work)
    gradient(columns, everything, work, score)
    converged = True
    for i in range(first, end):
        beta, penalty = out[i], penalties[i]
        if i > 0:
            _extrapolate(out, penalties, i)
        # The strong rule guesses which slopes can leave zero. The rest are checked afterwards.
        entry = max(0.5 * penalty, 2 * penalty - penalties[max(i - 1, 0)])
        in_play = np.zeros(k, np.bool_)
        for _ in range(k):
            count, grew = 0, False
            for j in range(k):
                if not in_play[j] and (j == 0 or beta[j] != 0.0 or abs(score[j]) > entry):
                    in_play[j] = grew = True
                if in_play[j]:
                    uses[count], packed[count] = j, beta[j]
                    count += 1
            if not grew:
                break
            converged &= _proximal_newton(
                columns, y, uses[:count], packed[:count], penalty, probit, tolerance, work
            )
            for j in range(count):
                beta[uses[j]] = packed[j]
            gradient(columns, everything, work, score)
            entry = penalty + tolerance
    return converged


@kernel
def _extrapolate(out: np.ndarray, penalties: np.ndarray, i: int) -> None:
    """Start row i on the line through the two rows before it, unless a slope would change sign."""
    reach = 0.0
    if i > 1:
        reach = min(1.0, (penalties[i - 1] - penalties[i]) / (penalties[i - 2] - penalties[i - 1]))
    for j in range(out.shape[1]):
        last = out[i - 1, j]
        guess = last + reach * (last - out[max(i - 2, 0), j])
        out[i, j] = guess if j == 0 or guess * last > 0 else 0.0
