"""Branch and bound over boxes of coefficients, one subset after another.

Over a box, each row's margin lies within `radius` of its `value` at the centre. A row whose sign
cannot change leaves the box's list, won or lost. Rows won plus rows listed is the bound, and the
centre is the trial. A box that few rows keep alive is settled exactly by linear programs.

The boxes lie along axes in which the rows near the best rule's boundary are uncorrelated. Those
are the rows that keep boxes alive, and on other axes their radii would be far larger.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._core.cholesky import factorise
from coursekit._core.jit import kernel
from coursekit._selection.max_score.margin import CONFLICT, DELTA, FEASIBLE, Simplex, settle
from coursekit._selection.max_score.problem import Problem, list_columns

# The entries of a lane's `counters`.
TOP, DIMENSION, SIDE, PIECE, TASKS, BEST, BEST_SIDE, GAP, UNSETTLED, NODES = range(10)
# The columns of `tallies`.
WON, OPEN, LISTED, DEPTH = range(4)

HALVINGS = 36  # of each side, after which a box is far narrower than DELTA
# A box goes to the linear programs when it can spare few of its few rows, or has been halved often.
SETTLE_SPARE, SETTLE_ROWS, SETTLE_DEPTH = 4, 40, 10
_STEEP = 1000.0  # scales a wall's row, so that the margin hardly moves the wall


class Lane(NamedTuple):
    """One worker's share of the search, which can pause. Most arrays have a row for each box."""

    counters: np.ndarray
    subset: np.ndarray
    uses: np.ndarray
    best: np.ndarray
    slopes: np.ndarray  # the subset's distinct rows, times their signs; transposed
    weight: np.ndarray
    moments: np.ndarray  # of all the columns, positive definite
    axes: np.ndarray
    stack: np.ndarray  # which storage row each place on the stack has
    centre: np.ndarray
    half: np.ndarray
    tallies: np.ndarray
    rows: np.ndarray
    value: np.ndarray
    radius: np.ndarray
    table: np.ndarray  # for hashing rows
    lp: Simplex


@kernel
def _next_task(problem: Problem, lane: Lane, pieces: int) -> bool:
    """Step through the pieces of the box, then the subsets, then the signs of alpha."""
    counters, subset, n_terms = lane.counters, lane.subset, len(problem.starts) - 1
    counters[TASKS] += 1
    counters[PIECE] += 1
    if counters[PIECE] < pieces:
        return counters[SIDE] < len(problem.alphas)
    counters[PIECE], k = 0, len(subset) - 1
    while k >= 0 and subset[k] == n_terms - len(subset) + k:
        k -= 1
    counters[SIDE] += k < 0
    start = subset[k] + 1 if k >= 0 else 0
    for j in range(max(k, 0), len(subset)):
        subset[j] = start + j - max(k, 0)
    return counters[SIDE] < len(problem.alphas)


@kernel
def _merge_rows(problem: Problem, lane: Lane, uses: np.ndarray) -> int:
    """Fold rows that are equal on the subset into the first, whose weight is the net vote.

    Returns the rows that any rule wins, since it cannot lose both of two opposite twins.
    """
    columns, x0, table, weight = problem.columns, problem.x0, lane.table, lane.weight
    for slot in range(len(table)):
        table[slot] = -1
    for i in range(len(x0)):
        key = x0[i]
        for j in uses:
            key = 0.7548776662 * key + columns[j, i]
        slot, weight[i] = int(abs(key) % 1024.0 * 1e12) % len(table), 0
        while table[slot] >= 0:
            twin, same = table[slot], x0[table[slot]] == x0[i]
            for j in uses:
                same = same and columns[j, twin] == columns[j, i]
            if same:
                break
            slot = (slot + 1) % len(table)
        if table[slot] < 0:
            table[slot] = i
        weight[table[slot]] += int(problem.signs[i])
    return (len(x0) - np.abs(weight[: len(x0)]).sum()) // 2


@kernel
def _choose_axes(lane: Lane, uses: np.ndarray, limits: np.ndarray, half: np.ndarray) -> None:
    """Set theta = axes @ phi, with the moments made the identity, and box the limits in phi."""
    d = len(uses)
    factor, axes = np.empty((d, d)), lane.axes
    for a in range(d):
        for b in range(a + 1):
            factor[a, b] = lane.moments[uses[a], uses[b]]
    factorise(factor, d)
    for b in range(d):
        half[b] = 0.0
        for a in range(d - 1, -1, -1):
            total = 1.0 if a == b else 0.0
            for m in range(a + 1, d):
                total -= factor[m, a] * axes[m, b]
            axes[a, b] = total / factor[a, a]
            half[b] += abs(factor[a, b]) * limits[uses[a]] if a >= b else 0.0


@kernel
def open_root(problem: Problem, lane: Lane, pieces: int) -> None:
    counters, uses, n = lane.counters, lane.uses, len(problem.x0)
    d = list_columns(problem.starts, lane.subset, uses)
    sure, box, limits = (
        _merge_rows(problem, lane, uses[:d]),
        lane.stack[0],
        problem.box[counters[SIDE]],
    )
    centre, half, weight, axes = lane.centre[box], lane.half[box], lane.weight, lane.axes
    _choose_axes(lane, uses[:d], limits, half)
    for j in range(d):
        centre[j] = 0.0
    for bit in range(16):
        if pieces >> bit > 1:
            half[bit % d] /= 2
            centre[bit % d] += half[bit % d] * (2 * (counters[PIECE] >> bit & 1) - 1)

    count, total, alpha = 0, 0, problem.alphas[counters[SIDE]]
    for i in range(n + 2 * d):
        wall = (i - n) // 2
        if i >= n:  # a wall of the user's box is a row too heavy to lose
            sign, weight[i] = _STEEP * (2 * ((i - n) % 2) - 1), n + 1
            value, sure = _STEEP * limits[uses[wall]] + DELTA, sure - weight[i]
        elif weight[i] != 0:
            sign, weight[i] = np.sign(weight[i]), abs(weight[i])
            value = sign * alpha * problem.x0[i]
        else:
            continue
        radius = 0.0
        for j in range(d):
            slope = axes[wall, j] if i >= n else 0.0
            for m in range(j + 1 if i < n else 0):
                slope += problem.columns[uses[m], i] * axes[m, j]
            lane.slopes[j, i] = sign * slope
            value, radius = value + sign * slope * centre[j], radius + abs(sign * slope) * half[j]
        lane.rows[box, count], lane.value[box, count], lane.radius[box, count] = i, value, radius
        count, total = count + 1, total + weight[i]
    tally = lane.tallies[box]
    tally[WON], tally[OPEN], tally[LISTED], tally[DEPTH] = sure, total, count, 0
    counters[DIMENSION], counters[TOP] = d, 1


@kernel
def _record(lane: Lane, score: int, box: int, offset: np.ndarray) -> None:
    lane.counters[BEST], lane.counters[BEST_SIDE] = score, lane.counters[SIDE]
    for j in range(len(lane.best)):
        lane.best[j] = 0.0
    for j in range(lane.counters[DIMENSION]):
        phi = lane.centre[box, j] + (offset[j] if len(offset) else 0.0)
        for m in range(j + 1):
            lane.best[lane.uses[m]] += lane.axes[m, j] * phi


@kernel
def _settle_box(lane: Lane, box: int, spare: int, patience: int) -> tuple[int, int]:
    d, count = lane.counters[DIMENSION], lane.tallies[box, LISTED]
    A, weight, g, lp = np.empty((count, d)), np.empty(count, np.int64), lane.value[box], lane.lp
    for i in range(count):
        weight[i] = lane.weight[lane.rows[box, i]]
        for j in range(d):
            A[i, j] = lane.slopes[j, lane.rows[box, i]]
    lp = Simplex(lp.point, lp.basis[: d + 1], lp.inverse, lp.normal, lp.rates)
    status, programs = settle(A, g, weight, lane.half[box, :d], spare, patience, lp)
    if status == FEASIBLE:
        score = lane.tallies[box, WON]
        for i in range(count):
            margin = g[i]
            for j in range(d):
                margin += A[i, j] * lp.point[j]
            score += weight[i] * (margin >= DELTA / 2)
        if score > lane.counters[BEST]:
            _record(lane, score, box, lp.point)
    return status, programs * (count + 20) * d


@kernel
def branch(lane: Lane, budget: int) -> int:
    """Work through the stack, and return the budget that is left."""
    counters, stack, tallies, weight = lane.counters, lane.stack, lane.tallies, lane.weight
    rows, values, radii, centre, half, slopes = (
        lane.rows,
        lane.value,
        lane.radius,
        lane.centre,
        lane.half,
        lane.slopes,
    )
    d, top = counters[DIMENSION], counters[TOP]
    while top > 0 and budget > 0:
        box, other = stack[top - 1], stack[top]
        won, count, depth = tallies[box, WON], tallies[box, LISTED], tallies[box, DEPTH]
        spare = won + tallies[box, OPEN] - (counters[BEST] + counters[GAP] + 1)
        is_small = depth >= SETTLE_DEPTH * d and depth % d == 0
        if spare >= 0 and (is_small or (spare <= SETTLE_SPARE and count <= SETTLE_ROWS)):
            before = counters[BEST]
            status, work = _settle_box(lane, box, spare, 20 * (spare + 1) * (1 + depth // d))
            budget -= work
            if counters[BEST] > before:
                continue
            spare = -1 if status == CONFLICT else spare
        if spare >= 0 and depth >= HALVINGS * d:
            counters[UNSETTLED] = max(counters[UNSETTLED], won + tallies[box, OPEN])
            spare = -1
        if spare < 0:
            top -= 1
            continue

        cut = 0
        for j in range(d):
            centre[other, j], half[other, j] = centre[box, j], half[box, j]
            if half[box, j] > half[box, cut]:
                cut = j
        step = half[box, cut] = half[other, cut] = half[box, cut] / 2
        for child, shift in ((other, step), (box, -step)):  # the second overwrites its parent
            kept, sure, undecided, trial = np.uint64(0), won, 0, won
            for i in range(count):
                row = rows[box, i]
                change, w = shift * slopes[cut, row], weight[row]
                value, radius = values[box, i] + change, radii[box, i] - abs(change)
                rows[child, kept], values[child, kept], radii[child, kept] = row, value, radius
                is_won = value - radius >= DELTA / 2
                is_open = (value + radius >= 0.999 * DELTA) & ~is_won
                sure, undecided, trial = (
                    sure + w * is_won,
                    undecided + w * is_open,
                    trial + w * (value >= DELTA / 2),
                )
                kept += np.uint64(is_open)
            centre[child, cut] += shift
            tallies[child, WON], tallies[child, OPEN] = sure, undecided
            tallies[child, LISTED], tallies[child, DEPTH] = kept, depth + 1
            if trial > counters[BEST]:
                _record(lane, trial, child, lane.lp.point[:0])
        if tallies[box, WON] + tallies[box, OPEN] > tallies[other, WON] + tallies[other, OPEN]:
            stack[top - 1], stack[top] = other, box
        top, budget = top + 1, budget - 2 * count - 10
        counters[NODES] += 2
    counters[TOP] = top
    return budget


@kernel
def search(problem: Problem, lane: Lane, number: int, lanes: int, pieces: int, budget: int) -> bool:
    """Go on with every `lanes`-th task, for about `budget` row updates. True when none is left."""
    counters = lane.counters
    while budget > 0:
        if counters[TOP] == 0:
            while _next_task(problem, lane, pieces):
                # The quotient shifts the deal, or one lane would get the same piece every time.
                if (
                    counters[TASKS] + counters[TASKS] // lanes + counters[TASKS] // lanes**2
                ) % lanes == number:
                    break
            if counters[SIDE] >= len(problem.alphas):
                return True
            open_root(problem, lane, pieces)
            budget -= 10 * len(problem.x0)
        budget = branch(lane, budget)
    return False
