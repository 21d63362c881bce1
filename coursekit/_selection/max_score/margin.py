"""Whether some rows can all be won inside a box: a tiny linear program, compiled.

Row i has margin g[i] + A[i] · x at the offset x from the box's centre, where |x[j]| <= half[j].
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._core.jit import kernel

DELTA = 1e-6  # upper bounds hold for every rule that wins its rows by this margin
FEASIBLE, CONFLICT, UNKNOWN = 0, 1, 2


class Simplex(NamedTuple):
    """The vertex (x, t), the rows that define it (or -1 for a face), and their inverse matrix."""

    point: np.ndarray
    basis: np.ndarray
    inverse: np.ndarray
    normal: np.ndarray
    rates: np.ndarray


@kernel
def new_simplex(d: int) -> Simplex:
    size = d + 1
    return Simplex(
        np.zeros(size),
        np.zeros(size, np.int64),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros(size),
    )


@kernel
def _proves_conflict(
    A: np.ndarray, g: np.ndarray, half: np.ndarray, lp: Simplex, floor: float
) -> bool:
    """Check the dual weights afresh, so that no rounding in the pivots can fake a proof."""
    d, total, reach = len(half), 0.0, 0.0
    for k in range(d + 1):
        if lp.basis[k] >= 0 and lp.inverse[d, k] > 1e-11:
            total += lp.inverse[d, k]
            reach += lp.inverse[d, k] * g[lp.basis[k]]
        else:
            lp.basis[k] = -1
    for j in range(d):
        slope = 0.0
        for k in range(d + 1):
            if lp.basis[k] >= 0:
                slope += lp.inverse[d, k] * A[lp.basis[k], j]
        reach += abs(slope) * half[j]
    return reach < floor * total


@kernel
def widest_margin(
    A: np.ndarray, g: np.ndarray, active: np.ndarray, half: np.ndarray, floor: float, lp: Simplex
) -> int:
    """Maximise the least margin t of the active rows, by the dual simplex method.

    FEASIBLE leaves the optimum in `lp.point`. CONFLICT means that t < floor throughout the box,
    and the rows left in `lp.basis` are enough to show it.
    """
    d, first = len(half), -1
    point, basis, inverse, normal, rates = lp
    for i in range(len(active)):
        if active[i] and (first < 0 or g[i] < g[first]):
            first = i
    for j in range(d + 1):
        point[j], basis[j] = 0.0, -1
        for k in range(d + 1):
            inverse[j, k] = 0.0
    if first < 0:
        return FEASIBLE
    basis[d], inverse[d, d], point[d] = first, 1.0, g[first]
    for j in range(d):  # the corner that suits the first row best
        side = 1.0 if A[first, j] >= 0 else -1.0
        point[j], inverse[j, j], inverse[d, j] = side * half[j], side, side * A[first, j]
        point[d] += A[first, j] * point[j]

    for _ in range(50 * (d + 1)):
        if point[d] < 0.9 * floor:
            return CONFLICT if _proves_conflict(A, g, half, lp, floor) else UNKNOWN
        worst, entering = 1e-11, -1
        for j in range(d):
            if abs(point[j]) - half[j] > worst:
                worst, entering = abs(point[j]) - half[j], -2 - j
        for i in range(len(active) if entering == -1 else 0):
            if active[i]:
                shortfall = point[d] - g[i]
                for j in range(d):
                    shortfall -= A[i, j] * point[j]
                if shortfall > worst:
                    worst, entering = shortfall, i
        if entering == -1:
            return FEASIBLE
        for j in range(d):
            normal[j] = (
                -A[entering, j] if entering >= 0 else np.sign(point[j]) * (j == -2 - entering)
            )
        normal[d] = entering >= 0
        leaving, least = -1, np.inf
        for k in range(d + 1):
            rates[k] = 0.0
            for j in range(d + 1):
                rates[k] += normal[j] * inverse[j, k]
            if rates[k] > 1e-9 and inverse[d, k] / rates[k] < least:
                leaving, least = k, inverse[d, k] / rates[k]
        if leaving < 0:
            break
        basis[leaving] = max(entering, -1)
        for j in range(d + 1):
            pivoted = inverse[j, leaving] / rates[leaving]
            for k in range(d + 1):
                inverse[j, k] -= rates[k] * pivoted
            inverse[j, leaving] = pivoted
            point[j] -= worst * pivoted
    return UNKNOWN


@kernel
def _must_lose(
    A: np.ndarray,
    g: np.ndarray,
    weight: np.ndarray,
    half: np.ndarray,
    state: np.ndarray,
    spare: int,
    conflict: np.ndarray,
    lp: Simplex,
) -> tuple[int, int]:
    """Pack disjoint conflicts, each of which costs a row, until they cost more than `spare`.

    `state` is 0 for a row given up, 1 for an open row and 2 for one that must be won. Returns the
    cost (or -1 if the program failed) and the programs solved; `conflict` gets the smallest one.
    """
    left = weight * (state > 0)
    cost, fewest, solved = 0, len(conflict) + 1, 0
    while cost <= spare:
        status = widest_margin(A, g, left, half, DELTA, lp)
        solved += 1
        if status != CONFLICT:
            return (-1 if status == UNKNOWN and not cost else cost), solved
        price, count = spare + 1, 0
        for i in lp.basis:
            if i >= 0 and state[i] == 1:
                price, count = min(price, left[i]), count + 1
        for k, i in enumerate(lp.basis):
            is_open = i >= 0 and state[i] == 1
            if is_open:
                left[i] -= price
            if count < fewest:
                conflict[k] = i if is_open else -1
        cost, fewest = cost + price, min(fewest, count)
    return cost, solved


@kernel
def settle(
    A: np.ndarray,
    g: np.ndarray,
    weight: np.ndarray,
    half: np.ndarray,
    spare: int,
    patience: int,
    lp: Simplex,
) -> tuple[int, int]:
    """Can the box's rows be won, giving up a weight of at most `spare`?

    Some row of a conflict must be given up, so branch on which is the first. Returns FEASIBLE
    (at `lp.point`), CONFLICT, or UNKNOWN after `patience` programs; and the programs solved.
    """
    state = np.ones(len(weight), np.int64)
    conflicts = np.empty((spare + 2, len(half) + 1), np.int64)
    position = np.zeros(spare + 2, np.int64)
    depth, solved = 0, 0
    while solved < patience:
        cost, programs = _must_lose(A, g, weight, half, state, spare, conflicts[depth], lp)
        solved += programs
        if cost <= 0:
            return (FEASIBLE if cost == 0 else UNKNOWN), solved
        position[depth] = -1
        depth -= cost > spare
        while depth >= 0:
            rows, k = conflicts[depth], position[depth]
            if k >= 0:  # this row has had its turn at being given up
                spare, state[rows[k]] = spare + weight[rows[k]], 2
            k += 1
            while k < len(rows) and (rows[k] < 0 or weight[rows[k]] > spare):
                k += 1
            if k < len(rows):
                spare, state[rows[k]], position[depth] = spare - weight[rows[k]], 0, k
                break
            for i in rows:
                if i >= 0:
                    state[i] = 1
            depth -= 1
        if depth < 0:
            return CONFLICT, solved
        depth += 1
    return UNKNOWN, solved
