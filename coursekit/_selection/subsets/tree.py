"""The branch and bound, for terms whose columns are independent and well conditioned.

A node is a model whose terms are either fixed or free, and stands for every model made by
dropping free terms. These are sorted, most useful first. Child j fixes the first j and drops
the next, so the children share out the node's models, and the large families lack the most
useful terms. Children are visited from last to first, which meets good models early.

The search allows for the rounding errors of its `sides`, and only proposes models.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._core.jit import kernel
from coursekit._selection.subsets.relaxation import SHARE, relax
from coursekit._selection.subsets.sides import DIAGONAL, SLOPE, eliminate, some_pair_gains

# The columns of `Tree.nodes`. No model below a node with more than LARGEST columns can win.
# CHILD is the child being visited, and FIXED_SIZE counts the columns fixed in that child.
N_FREE, N_FIXED, SIZE, LARGEST, CHILD, LAST_CHILD, FIXED_SIZE = range(7)
_PER_TERM = 800  # the work of a node for each free term, in multiplications
_MOST_RELAXED = 400  # columns


class Tree(NamedTuple):
    """A depth-first search that can pause. From `nodes` on, arrays have a row for each depth."""

    starts: np.ndarray
    trust: float  # 1, less the greatest relative error in a rise of the RSS
    variance: float
    dropping: np.ndarray
    adding: np.ndarray
    fixed: np.ndarray  # the fixed terms, in order
    fixed_rss: np.ndarray  # by the number of them
    fixed_size: np.ndarray
    cursor: np.ndarray  # the depth, and how many fixed terms the adding side has eliminated
    columns: np.ndarray
    scratch: np.ndarray
    nodes: np.ndarray
    rss: np.ndarray
    free: np.ndarray
    cost: np.ndarray  # by term: the rise in RSS from dropping it alone
    floor: np.ndarray  # dropping any terms leaves an RSS of at least this and their shares
    share: np.ndarray
    least_rise: np.ndarray  # the sum of the smallest shares, by number of columns dropped


@kernel
def _list_columns(starts: np.ndarray, terms: np.ndarray, columns: np.ndarray) -> np.ndarray:
    count = 0
    for term in terms:
        for column in range(starts[term], starts[term + 1]):
            columns[count] = column
            count += 1
    return columns[:count]


@kernel
def open_node(tree: Tree, depth: int, fixed_size: int, need: float) -> int:
    """Sort a node's free terms and work out its bounds. Returns the work done.

    A rise of `need` would rule out its largest size. The caller scales the columns so that
    E = 1 and a = 0 serve in `relaxation`. That costs nothing, and large families get better.
    """
    starts, dropping, adding, nodes = tree.starts, tree.dropping, tree.adding, tree.nodes
    free, share, rise = tree.free[depth, : nodes[depth, N_FREE]], tree.share, tree.least_rise
    level, m, uses = starts[-1] - nodes[depth, SIZE], nodes[depth, SIZE] - fixed_size, tree.scratch
    for i in range(len(free)):
        term = free[i]
        first, end = starts[term], starts[term + 1]
        if end - first == 1:
            cost = dropping[SLOPE, level, first] ** 2 / dropping[DIAGONAL, level, first]
        else:
            cost = eliminate(dropping, level, first, end)
        tree.cost[depth, term], share[depth, term] = tree.trust * cost, 0.0
        for column in range(first, end):
            share[depth, term] += tree.trust * dropping[SLOPE, level, column] ** 2
        # A column that others can stand in for is cheap to drop, however useful it is. Settling
        # it early uncovers their cost, so its gain alone and its inflation count too.
        gain = adding[SLOPE, fixed_size, first] ** 2 / adding[DIAGONAL, fixed_size, first]
        inflation = adding[DIAGONAL, fixed_size, first] * dropping[DIAGONAL, level, first]
        use = cost + 0.3 * gain + 3 * tree.variance * inflation / (40 + inflation)
        j = i
        while j > 0 and uses[0, 0, j - 1] < use:
            free[j], uses[0, 0, j] = free[j - 1], uses[0, 0, j - 1]
            j -= 1
        free[j], uses[0, 0, j] = term, use

    work, offset, room = 0, 0.0, nodes[depth, LARGEST] - fixed_size
    if room >= 4 and room + 8 <= m <= _MOST_RELAXED and 0 < need < np.inf:
        columns = _list_columns(starts, free, tree.columns)
        offset = relax(dropping, level, columns, 3 * need / (m - room), room, tree.scratch)
        work = m * m * (100 + m + level)
        if np.isnan(offset):
            offset = 0.0
        else:
            i = 0
            for term in free:
                share[depth, term] = 0.0
                for _ in range(starts[term], starts[term + 1]):
                    share[depth, term] += tree.trust * tree.scratch[0, SHARE, i]
                    i += 1
    tree.floor[depth] = tree.rss[depth] + offset

    count = 0
    for i in range(len(free) - 1, -1, -1):
        term = tree.fixed[nodes[depth, N_FIXED] + i] = free[i]
        own = share[depth, term] / (starts[term + 1] - starts[term])
        for _ in range(starts[term], starts[term + 1]):
            count += 1
            j = count
            while j > 1 and rise[depth, j - 1] > own:
                rise[depth, j] = rise[depth, j - 1]
                j -= 1
            rise[depth, j] = own
    for j in range(1, m + 1):
        rise[depth, j] += rise[depth, j - 1]
    nodes[depth, CHILD], nodes[depth, LAST_CHILD] = len(free), 0
    nodes[depth, FIXED_SIZE] = fixed_size + m
    return work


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

        rss = tree.rss[depth] + tree.cost[depth, term]
        if size < len(limit) and rss < limit[size]:
            _write(found[count], fixed[:n_fixed], free[depth, j + 1 : n_free], rss, size)
            count += 1
        floor = tree.floor[depth] + tree.share[depth, term]
        largest = min(size - 1, nodes[depth, LARGEST])
        while largest >= smallest:
            if max(rss, floor + tree.least_rise[depth, size - largest]) < limit[largest]:
                break
            largest -= 1
        if largest < smallest:
            continue

        budget -= _PER_TERM * (n_free - j)
        while eliminated < n_fixed:
            first, end = starts[fixed[eliminated]], starts[fixed[eliminated] + 1]
            gain = eliminate(adding, tree.fixed_size[eliminated], first, end)
            tree.fixed_rss[eliminated + 1] = tree.fixed_rss[eliminated] - gain
            tree.fixed_size[eliminated + 1] = tree.fixed_size[eliminated] + end - first
            eliminated += 1
        rest, fixed_rss = free[depth, j + 1 : n_free], tree.fixed_rss[n_fixed]
        # Trying every pair is quicker than dropping terms, unless a few drops would do.
        if largest == smallest + 2 and limit[largest] - rss > 2 * tree.cost[depth, term]:
            columns, need = _list_columns(starts, rest, tree.columns), fixed_rss - limit[largest]
            budget -= len(columns) * adding.shape[2] * (8 + smallest)
            if not some_pair_gains(adding, smallest, columns, need, tree.scratch[0]):
                largest -= 1

        if largest > smallest + 1:
            level = starts[-1] - nodes[depth, SIZE]
            eliminate(tree.dropping, level, starts[term], starts[term + 1])
            depth += 1
            for i in range(len(rest)):
                free[depth, i] = rest[i]
            nodes[depth, N_FREE], nodes[depth, N_FIXED] = len(rest), n_fixed
            nodes[depth, SIZE], nodes[depth, LARGEST], tree.rss[depth] = size, largest, rss
            budget -= open_node(tree, depth, smallest, limit[largest] - rss)
            continue

        # Only the fixed terms alone, or with one more column, can still win.
        if fixed_rss < limit[smallest]:
            _write(found[count], fixed[:n_fixed], rest[:0], fixed_rss, smallest)
            count += 1
        for i in range(len(rest) if largest > smallest else 0):
            first = starts[rest[i]]
            rss = (
                fixed_rss - adding[SLOPE, smallest, first] ** 2 / adding[DIAGONAL, smallest, first]
            )
            if rss < limit[largest] and starts[rest[i] + 1] == first + 1:
                _write(found[count], fixed[:n_fixed], rest[i : i + 1], rss, largest)
                count += 1
    tree.cursor[0], tree.cursor[1] = depth, eliminated
    return count
