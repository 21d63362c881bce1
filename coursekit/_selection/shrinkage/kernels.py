"""Penalised paths by an active-set Newton method, each penalty started from the one before.

With the signs of the members' slopes fixed, the objective is smooth. A step goes to the least
point of its quadratic model, dropping any slope that reaches zero, and then the columns that
break the optimality conditions join. The model's Cholesky factor is kept up as columns come and
go, and its curvature is renewed only when staleness has cost more than renewal would.

A penalty is solved when the optimality conditions hold, not when steps get small.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._core.cholesky import delete, extend, solve
from coursekit._core.jit import kernel
from coursekit._fits.logistic.kernels import information
from coursekit._selection.shrinkage.scores import (
    GAUSSIAN,
    Point,
    Problem,
    add_products,
    copy,
    find_violators,
    measure,
)

# The entries of `Model.memory`: the number of members, the loss, the work that stale curvature has
# cost, and the true curvature as a multiple of the stale.
SIZE, LOSS, DEBT, STIFFNESS = range(4)
_JITTER = 1e-12  # on the diagonal: a dependent column then gives a long step, to a sign change
_DEPENDENT = 1e-9


class Model(NamedTuple):
    """The quadratic model of the objective, over the members."""

    members: np.ndarray
    is_member: np.ndarray
    sign: np.ndarray  # by column; 0 for a slope that may cross zero
    factor: np.ndarray
    rows: np.ndarray  # laid out for `information`: the last is the curvature that `factor` has
    memory: np.ndarray


@kernel
def _factor_row(factor: np.ndarray, a: int, ridge: float) -> float:
    """Finish row a of the factor. Return the share of its column that is new."""
    diagonal = (factor[a, a] + ridge) * (1 + _JITTER) + 1e-30
    factor[a, a] = diagonal
    if not extend(factor, a):
        factor[a, a] = np.sqrt(_JITTER * diagonal)
    return factor[a, a] ** 2 / diagonal


@kernel
def _renew(problem: Problem, point: Point, model: Model, k: int, penalty: float) -> None:
    copy(point.rows[1], model.rows[2])
    information(problem.columns, model.members[:k], model.rows, model.factor)
    for a in range(k):
        _factor_row(model.factor, a, penalty * problem.l2[model.members[a]])
    model.memory[DEBT], model.memory[STIFFNESS] = 0.0, 1.0


@kernel
def _admit(
    problem: Problem,
    point: Point,
    model: Model,
    k: int,
    penalty: float,
    violators: np.ndarray,
    unsettled: float,
) -> int:
    """Let the worst violators join the k members. Return the new number of members."""
    members, factor, score = model.members, model.factor, point.score
    curvature, weighted, products = model.rows[2], model.rows[0], np.empty(len(score))
    for turn in range(min(len(violators), 8 + k // 2, len(factor) - k)):
        worst, gap = turn, 0.0
        for a in range(turn, len(violators)):
            excess = abs(score[violators[a]]) - penalty * problem.l1[violators[a]]
            if excess > gap:
                worst, gap = a, excess
        j, violators[worst] = violators[worst], violators[turn]
        members[k], column = j, problem.columns[j]
        for i in range(len(column)):
            weighted[i] = curvature[i] * column[i]
        for m in members[: k + 1]:
            products[m] = 0.0
        add_products(problem.columns, members[: k + 1], np.int64(0), weighted, products)
        for a in range(k + 1):
            factor[k, a] = products[members[a]]
        dependent = _factor_row(factor, k, penalty * problem.l2[j]) < _DEPENDENT
        # A column that the members reproduce may only echo their own violations. If it were let
        # in then, rounding would decide how they all share the effect.
        if dependent and (turn > 0 or unsettled > 0.01 * gap):
            continue
        model.is_member[j], model.sign[j] = True, np.sign(score[j]) * (problem.l1[j] > 0)
        k += 1
        if dependent:
            break
    return k


@kernel
def _pull(
    problem: Problem, point: Point, model: Model, k: int, penalty: float, out: np.ndarray
) -> float:
    """Write the objective's downhill slope along each member, and return the steepest."""
    steepest = 0.0
    for a in range(k):
        j = model.members[a]
        price = problem.l1[j] * model.sign[j] + problem.l2[j] * point.beta[j]
        out[a] = point.score[j] - penalty * price
        steepest = max(steepest, abs(out[a]))
    return steepest


@kernel
def _drop(point: Point, model: Model, k: int, gone: int, pull: np.ndarray) -> int:
    j = model.members[gone]
    point.beta[j], point.bound[j], model.is_member[j] = 0.0, 1e300, False
    delete(model.factor, k, gone)
    for a in range(gone, k - 1):
        model.members[a], pull[a] = model.members[a + 1], pull[a + 1]
    return k - 1


@kernel
def _jump(point: Point, model: Model, k: int, pull: np.ndarray, dust: float) -> int:
    """Go to the model's least point for the present signs. Return the members that are left."""
    beta, members, sign, step = point.beta, model.members, model.sign, np.empty(k)
    while True:
        copy(pull[:k], step)
        solve(model.factor, k, step)
        length, blocker = 1.0, k
        for a in range(k):
            j = members[a]
            if sign[j] * (beta[j] + length * step[a]) < 0:
                length, blocker = max(-beta[j] / step[a], 0.0) if step[a] != 0 else 0.0, a
        for a in range(k):
            beta[members[a]] += length * step[a]
            pull[a] *= 1 - length
        if blocker == k:
            break
        k = _drop(point, model, k, blocker, pull)
    for a in range(k - 1, -1, -1):
        if sign[members[a]] != 0 and abs(beta[members[a]]) < dust:
            k = _drop(point, model, k, a, pull)
    return k


@kernel
def _price(problem: Problem, beta: np.ndarray, members: np.ndarray) -> float:
    total = 0.0
    for j in members:
        total += problem.l1[j] * abs(beta[j]) + 0.5 * problem.l2[j] * beta[j] ** 2
    return total


@kernel
def _advance(problem: Problem, point: Point, model: Model, k: int, penalty: float) -> int:
    """Take one step, shortened if it raises the objective. Return the members that are left."""
    beta, memory, members = point.beta, model.memory, model.members
    former, before, pull, scaled = members[:k].copy(), np.empty(k), np.empty(k), np.empty(k)
    _pull(problem, point, model, k, penalty, pull)
    for a in range(k):
        before[a], scaled[a] = beta[former[a]], pull[a] / memory[STIFFNESS]
    ceiling = memory[LOSS] + penalty * _price(problem, beta, former)
    ceiling += 1e-11 * (1 + ceiling)
    left = _jump(point, model, k, scaled, problem.dust)
    for halvings in range(60):  # noqa: B007 (the count is read below)
        memory[LOSS] = measure(problem, point, members[:left])
        if memory[LOSS] + penalty * _price(problem, beta, former) <= ceiling:
            break
        left = 0
        for a, j in enumerate(former):
            beta[j] = 0.5 * (beta[j] + before[a])
            model.is_member[j] = beta[j] != 0
            members[left], point.bound[j] = j, 1e300
            left += model.is_member[j]
    if halvings:
        memory[DEBT] = np.inf  # the factor no longer fits the members
    elif left == k and problem.family != GAUSSIAN:
        # Scale the stale curvature by what the step met (Barzilai and Borwein).
        _pull(problem, point, model, k, penalty, scaled)
        promised, met = 1e-300, 1e-300
        for a, j in enumerate(former):
            promised += (beta[j] - before[a]) * pull[a]
            met += (beta[j] - before[a]) * (pull[a] - scaled[a])
        memory[STIFFNESS] *= min(max(met / promised, 0.5), 2.0)
    return left


@kernel
def follow_path(
    problem: Problem,
    point: Point,
    model: Model,
    penalties: np.ndarray,
    out: np.ndarray,
    steps: np.ndarray,
    most_steps: int,
    budget: float,
) -> int:
    """Fill rows of `out` until about `budget` multiplications are spent. Return how many.

    `steps` counts each penalty's steps, and a call may stop between any two of them.
    """
    memory, (width, n) = model.memory, problem.columns.shape
    k, pull, violators = int(memory[SIZE]), np.empty(width), np.empty(width, np.int64)
    row = 0
    while row < len(penalties) and budget > 0:
        penalty, count = penalties[row], 0
        unsettled = _pull(problem, point, model, k, penalty, pull)
        settled = unsettled <= problem.tolerance
        if settled or steps[row]:  # before the first step, most violators would be false alarms
            count = find_violators(problem, point, model.is_member, penalty, violators)
        if (settled and not count) or steps[row] == most_steps:
            copy(point.beta, out[row])
            row += 1
            continue
        step_cost, renewal_cost = 2.0 * k * (n + k) + 40.0 * n, k * k * (n + k) / 3.0
        if steps[row] > 1 and not settled:  # fresh curvature would have needed two steps as well
            memory[DEBT] += step_cost * (1 + steps[row] // 8)
        if memory[DEBT] > 2 * renewal_cost:
            _renew(problem, point, model, k, penalty)
            budget -= renewal_cost
        joined = _admit(problem, point, model, k, penalty, violators[:count], unsettled)
        budget -= step_cost * (1 + joined - k) + width * n
        k = _advance(problem, point, model, joined, penalty)
        steps[row] += 1
    memory[SIZE] = k
    return row
