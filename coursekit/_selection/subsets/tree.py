"""The branch and bound, for terms whose columns are independent and well conditioned.

A node is a model whose terms are either fixed or free, and stands for every model made by
dropping free terms. These are sorted, dearest to drop first. Child j fixes the first j and drops
the next, so the children share out the node's models, and the large families lack the most
useful terms. Children are visited from last to first, which meets good models early.

Both ways of changing a model are steps of a Cholesky factorisation, on a *side*. The adding side
factorises X'X, and the dropping side its inverse. That is quicker than projecting vectors but
keeps fewer digits, so the search allows for its errors and only proposes models.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._core.jit import kernel

# The planes of a side. The last three have a row for each column eliminated so far.
MATRIX, FACTOR, DIAGONAL, SLOPE = range(4)
# The columns of `Tree.nodes`.
N_FREE, N_FIXED, SIZE, LARGEST, CHILD, LAST_CHILD, FIXED_SIZE = range(7)
_PER_TERM = 200  # the work of a node for each free term, in multiplications


class Tree(NamedTuple):
    """A depth-first search that can pause. From `nodes` on, arrays have a row for each depth."""

    starts: np.ndarray
    trust: float  # 1, less the greatest relative error in a rise of the RSS
    dropping: np.ndarray
    adding: np.ndarray
    fixed: np.ndarray  # the fixed terms, in order
    fixed_rss: np.ndarray  # by the number of them
    fixed_size: np.ndarray
    cursor: np.ndarray  # the depth, and how many fixed terms the adding side has eliminated
    nodes: np.ndarray  # LARGEST: no larger model below the node can be a winner
    rss: np.ndarray
    free: np.ndarray
    cost: np.ndarray  # the rise in RSS from dropping each free term alone
    share: np.ndarray  # the least that it adds to the rise, whatever is dropped with it
    least_rise: np.ndarray  # the sum of the smallest shares, by number of columns dropped


@kernel
def _eliminate(side: np.ndarray, level: int, first: int, end: int) -> float:
    """Add or drop a term's columns after `level` others, and return the change in RSS."""
    change = 0.0
    for column in range(first, end):
        for i in range(side.shape[2]):
            side[FACTOR, level, i] = side[MATRIX, column, i]
        for k in range(0, level - 3, 4):
            a, b = side[FACTOR, k, column], side[FACTOR, k + 1, column]
            c, d = side[FACTOR, k + 2, column], side[FACTOR, k + 3, column]
            for i in range(side.shape[2]):
                side[FACTOR, level, i] -= (
                    a * side[FACTOR, k, i]
                    + b * side[FACTOR, k + 1, i]
                    + c * side[FACTOR, k + 2, i]
                    + d * side[FACTOR, k + 3, i]
                )
        for k in range(level - level % 4, level):
            a = side[FACTOR, k, column]
            for i in range(side.shape[2]):
                side[FACTOR, level, i] -= a * side[FACTOR, k, i]
        scale = 1.0 / np.sqrt(side[DIAGONAL, level, column])
        step = side[SLOPE, level, column] * scale
        for i in range(side.shape[2]):
            entry = side[FACTOR, level, i] * scale
            side[FACTOR, level, i] = entry
            side[DIAGONAL, level + 1, i] = side[DIAGONAL, level, i] - entry * entry
            side[SLOPE, level + 1, i] = side[SLOPE, level, i] - entry * step
        change += step * step
        level += 1
    return change


@kernel
def open_node(tree: Tree, depth: int, fixed_size: int) -> None:
    """Sort a node's free terms and work out its bounds.

    Dropping the set D raises the RSS by b_D' inverse(S_DD) b_D, where b are the node's
    coefficients and S their covariance over σ². The caller scales the columns so that S has no
    eigenvalue above 1, and dropping terms only shrinks S. So the rise is at least Σ b² over D.
    """
    starts, side, nodes, free, cost = tree.starts, tree.dropping, tree.nodes, tree.free, tree.cost
    rise, level = tree.least_rise, starts[-1] - nodes[depth, SIZE]
    for i in range(nodes[depth, N_FREE]):
        term = free[depth, i]
        first, end = starts[term], starts[term + 1]
        if end - first == 1:
            own = side[SLOPE, level, first] ** 2 / side[DIAGONAL, level, first]
        else:
            own = _eliminate(side, level, first, end)
        own *= tree.trust
        j = i
        while j > 0 and cost[depth, j - 1] < own:
            free[depth, j], cost[depth, j] = free[depth, j - 1], cost[depth, j - 1]
            j -= 1
        free[depth, j], cost[depth, j] = term, own

    count = 0
    for i in range(nodes[depth, N_FREE] - 1, -1, -1):
        term, share = free[depth, i], 0.0
        tree.fixed[nodes[depth, N_FIXED] + i] = term
        for column in range(starts[term], starts[term + 1]):
            share += tree.trust * side[SLOPE, level, column] ** 2
        tree.share[depth, i] = share
        share /= starts[term + 1] - starts[term]
        for _ in range(starts[term], starts[term + 1]):
            count += 1
            j = count
            while j > 1 and rise[depth, j - 1] > share:
                rise[depth, j] = rise[depth, j - 1]
                j -= 1
            rise[depth, j] = share
    for j in range(1, count + 1):
        rise[depth, j] += rise[depth, j - 1]
    nodes[depth, CHILD], nodes[depth, LAST_CHILD] = nodes[depth, N_FREE], 0
    nodes[depth, FIXED_SIZE] = fixed_size + count


@kernel
def _write(row: np.ndarray, fixed: np.ndarray, more: np.ndarray, rss: float, size: int) -> None:
    for term in range(len(row)):
        row[term] = 0.0
    for term in fixed:
        row[term] = 1.0
    for term in more:
        row[term] = 1.0
    row[-2], row[-1] = rss, size


@kernel
def search(tree: Tree, limit: np.ndarray, budget: int, found: np.ndarray) -> int:
    """As `list_models`. One node may fill a row of `found` for each term, and two more."""
    starts, nodes, free, fixed, adding = tree.starts, tree.nodes, tree.free, tree.fixed, tree.adding
    depth, eliminated, count = tree.cursor[0], tree.cursor[1], 0
    while depth >= 0 and budget > 0 and count + len(fixed) + 2 <= len(found):
        j, n_free = nodes[depth, CHILD] - 1, nodes[depth, N_FREE]
        if j < nodes[depth, LAST_CHILD]:
            depth -= 1
            continue
        term = free[depth, j]
        width = starts[term + 1] - starts[term]
        nodes[depth, CHILD] = j
        nodes[depth, FIXED_SIZE] -= width
        smallest, size = nodes[depth, FIXED_SIZE], nodes[depth, SIZE] - width
        n_fixed = nodes[depth, N_FIXED] + j
        eliminated = min(eliminated, n_fixed)
        if smallest > nodes[depth, LARGEST]:
            continue

        rss = tree.rss[depth] + tree.cost[depth, j]
        if size < len(limit) and rss < limit[size]:
            _write(found[count], fixed[:n_fixed], free[depth, j + 1 : n_free], rss, size)
            count += 1
        floor = tree.rss[depth] + tree.share[depth, j]
        largest = min(size - 1, nodes[depth, LARGEST])
        while largest >= smallest:
            if max(rss, floor + tree.least_rise[depth, size - largest]) < limit[largest]:
                break
            largest -= 1
        if largest < smallest:
            continue

        budget -= _PER_TERM * (n_free - j)
        if largest > smallest + 1:
            level = starts[-1] - nodes[depth, SIZE]
            _eliminate(tree.dropping, level, starts[term], starts[term + 1])
            for i in range(j + 1, n_free):
                free[depth + 1, i - j - 1] = free[depth, i]
            depth += 1
            nodes[depth, N_FREE], nodes[depth, N_FIXED] = n_free - j - 1, n_fixed
            nodes[depth, SIZE], nodes[depth, LARGEST], tree.rss[depth] = size, largest, rss
            open_node(tree, depth, smallest)
            continue

        # Only the fixed terms alone, or with one more column, can still win.
        while eliminated < n_fixed:
            first, end = starts[fixed[eliminated]], starts[fixed[eliminated] + 1]
            gain = _eliminate(adding, tree.fixed_size[eliminated], first, end)
            tree.fixed_rss[eliminated + 1] = tree.fixed_rss[eliminated] - gain
            tree.fixed_size[eliminated + 1] = tree.fixed_size[eliminated] + end - first
            eliminated += 1
        rss = tree.fixed_rss[n_fixed]
        if rss < limit[smallest]:
            _write(found[count], fixed[:n_fixed], fixed[:0], rss, smallest)
            count += 1
        for i in range(j + 1, n_free if largest > smallest else 0):
            first = starts[free[depth, i]]
            gain = adding[SLOPE, smallest, first] ** 2 / adding[DIAGONAL, smallest, first]
            if rss - gain < limit[largest] and starts[free[depth, i] + 1] == first + 1:
                _write(found[count], fixed[:n_fixed], free[depth, i : i + 1], rss - gain, largest)
                count += 1
    tree.cursor[0], tree.cursor[1] = depth, eliminated
    return count
