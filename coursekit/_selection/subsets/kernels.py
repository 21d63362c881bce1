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

from typing import NamedTuple

import numpy as np

from coursekit._core.jit import kernel

DEPENDENT = 1e-24  # the squared length at which a unit vector has been projected away


@kernel
def _dot(a: np.ndarray, i: int, b: np.ndarray, j: int) -> float:
    total = 0.0
    for k in range(a.shape[1]):
        total += a[i, k] * b[j, k]
    return total


@kernel
def _orthonormalise(vectors: np.ndarray, first: int, end: int, basis: np.ndarray) -> bool:
    """Fill `basis` from one term's rows. False if they are not independent."""
    for i in range(end - first):
        for k in range(basis.shape[1]):
            basis[i, k] = vectors[first + i, k]
        for _ in range(2):  # a second pass restores what cancellation cost the first
            for j in range(i):
                overlap = _dot(basis, i, basis, j)
                for k in range(basis.shape[1]):
                    basis[i, k] -= overlap * basis[j, k]
        square = _dot(basis, i, basis, i)
        if square < DEPENDENT:
            return False
        scale = 1.0 / np.sqrt(square)
        for k in range(basis.shape[1]):
            basis[i, k] *= scale
    return True


@kernel
def _remove(source: np.ndarray, target: np.ndarray, row: int, basis: np.ndarray, rank: int) -> None:
    overlap = _dot(source, row, basis, 0)
    for k in range(basis.shape[1]):
        target[row, k] = source[row, k] - overlap * basis[0, k]
    for j in range(1, rank):
        overlap = _dot(target, row, basis, j)
        for k in range(basis.shape[1]):
            target[row, k] -= overlap * basis[j, k]


@kernel
def project(
    source: np.ndarray,
    target: np.ndarray,
    starts: np.ndarray,
    term: int,
    others: np.ndarray,
    basis: np.ndarray,
) -> None:
    """Project `term` out of the response and the `others`. `target` may be `source`."""
    rank = starts[term + 1] - starts[term]
    _orthonormalise(source, starts[term], starts[term + 1], basis)
    _remove(source, target, len(source) - 1, basis, rank)
    for other in others:
        for row in range(starts[other], starts[other + 1]):
            _remove(source, target, row, basis, rank)


@kernel
def effects(
    vectors: np.ndarray, starts: np.ndarray, terms: np.ndarray, basis: np.ndarray, out: np.ndarray
) -> None:
    """Set out[t] to the change in RSS from projecting term t out; NaN if it is dependent."""
    response = len(vectors) - 1
    for term in terms:
        first, end = starts[term], starts[term + 1]
        out[term] = np.nan
        if end - first == 1:
            square, overlap = 0.0, 0.0
            for k in range(vectors.shape[1]):
                square += vectors[first, k] * vectors[first, k]
                overlap += vectors[first, k] * vectors[response, k]
            if square >= DEPENDENT:
                out[term] = overlap * overlap / square
        elif _orthonormalise(vectors, first, end, basis):
            out[term] = 0.0
            for j in range(end - first):
                out[term] += _dot(basis, j, vectors, response) ** 2


class Best(NamedTuple):
    """The best model so far of each size, and the RSS that a rival of that size must beat.

    When only the criterion's winner is sought, a model scores `rss * scale + shift` at its size,
    and a good model of any size lowers every limit.
    """

    members: np.ndarray
    rss: np.ndarray
    limit: np.ndarray
    scale: np.ndarray
    shift: np.ndarray
    all_sizes: bool


@kernel
def record(best: Best, size: int, rss: float) -> None:
    """Note a better model, whose terms the caller writes to `best.members[size]`."""
    best.rss[size] = rss
    beaten = rss * (1 - 1e-11)  # models that tie up to rounding are not worth a search
    best.limit[size] = beaten
    if not best.all_sizes:
        score = beaten * best.scale[size] + best.shift[size]
        for other in range(len(best.limit)):
            rival = (score - best.shift[other]) / best.scale[other]
            best.limit[other] = min(best.limit[other], rival)


class Tree(NamedTuple):
    """A depth-first search that can pause. Most arrays have a row for each depth.

    A node is a model whose terms are either fixed or free, and stands for every model made by
    dropping free terms. These are sorted, dearest to drop first. Child j fixes the first j and
    drops the next, so the children share out the node's models, and the large families lack the
    most useful terms. Children are visited from last to first, which meets good models early.
    """

    starts: np.ndarray
    dropping: np.ndarray
    adding: np.ndarray  # one block for each count of fixed terms
    basis: np.ndarray
    free: np.ndarray
    n_free: np.ndarray
    n_fixed: np.ndarray
    size: np.ndarray  # columns in the node's model
    largest: np.ndarray  # no larger model below the node can be a winner
    rss: np.ndarray
    cost: np.ndarray  # the rise in RSS from dropping each term alone
    share: np.ndarray  # the least that a term adds to the rise, whatever is dropped with it
    least_rise: np.ndarray  # the sum of the smallest shares, by number of columns dropped
    child: np.ndarray  # the child being visited
    fixed_size: np.ndarray  # columns fixed in that child
    path: np.ndarray  # each fixed term, as (depth, position in `free`)
    gain: np.ndarray
    cursor: np.ndarray  # the depth, and how many blocks of `adding` match the path


@kernel
def open_node(tree: Tree, depth: int, fixed_size: int) -> None:
    """Sort a node's free terms and work out its bounds.

    Dropping the set D raises the RSS by b_D' inverse(S_DD) b_D, where b are the node's
    coefficients and S their covariance over σ². The caller scales the vectors so that S has no
    eigenvalue above 1, and dropping terms only shrinks S. So the rise is at least Σ b² over D.
    """
    starts, vectors = tree.starts, tree.dropping[depth]
    free = tree.free[depth, : tree.n_free[depth]]
    cost, rise = tree.cost[depth], tree.least_rise[depth]
    effects(vectors, starts, free, tree.basis, cost)
    for i in range(1, len(free)):
        term, j = free[i], i
        while j > 0 and cost[free[j - 1]] < cost[term]:
            free[j] = free[j - 1]
            j -= 1
        free[j] = term

    count = 0
    for i in range(len(free) - 1, -1, -1):
        term, share = free[i], 0.0
        tree.path[tree.n_fixed[depth] + i, 0] = depth
        tree.path[tree.n_fixed[depth] + i, 1] = i
        for row in range(starts[term], starts[term + 1]):
            share += _dot(vectors, row, vectors, len(vectors) - 1) ** 2
        tree.share[depth, term] = share
        share /= starts[term + 1] - starts[term]
        for _ in range(starts[term], starts[term + 1]):
            count += 1
            j = count
            while j > 1 and rise[j - 1] > share:
                rise[j] = rise[j - 1]
                j -= 1
            rise[j] = share
    for j in range(1, count + 1):
        rise[j] += rise[j - 1]
    tree.child[depth] = len(free)
    tree.fixed_size[depth] = fixed_size + count


@kernel
def _write_members(tree: Tree, n_fixed: int, more: np.ndarray, members: np.ndarray) -> None:
    for term in range(len(members)):
        members[term] = False
    for i in range(n_fixed):
        members[tree.free[tree.path[i, 0], tree.path[i, 1]]] = True
    for term in more:
        members[term] = True


@kernel
def _try_smallest(tree: Tree, best: Best, n_fixed: int, size: int, rest: np.ndarray) -> int:
    """Try the fixed terms alone, and with each one of the rest. Returns the work done."""
    work = len(rest)
    while tree.cursor[1] < n_fixed:
        level = tree.cursor[1]
        owner, position = tree.path[level, 0], tree.path[level, 1]
        later = tree.free[owner, position + 1 : tree.n_free[owner]]
        term = tree.free[owner, position]
        project(tree.adding[level], tree.adding[level + 1], tree.starts, term, later, tree.basis)
        tree.cursor[1] += 1
        work += len(later)
    vectors = tree.adding[n_fixed]
    response = len(vectors) - 1
    rss = _dot(vectors, response, vectors, response)
    if rss < best.limit[size]:
        record(best, size, rss)
        _write_members(tree, n_fixed, rest[:0], best.members[size])
    effects(vectors, tree.starts, rest, tree.basis, tree.gain)
    for i in range(len(rest)):
        larger = size + tree.starts[rest[i] + 1] - tree.starts[rest[i]]
        # The subtraction cancels when the fit is almost exact, so a close call is redone.
        if larger < len(best.limit) and rss * (1 - 1e-13) - tree.gain[rest[i]] < best.limit[larger]:
            spare = tree.adding[n_fixed + 1]
            project(vectors, spare, tree.starts, rest[i], rest[:0], tree.basis)
            larger_rss = _dot(spare, response, spare, response)
            if larger_rss < best.limit[larger]:
                record(best, larger, larger_rss)
                _write_members(tree, n_fixed, rest[i : i + 1], best.members[larger])
    return work


@kernel
def search(tree: Tree, best: Best, budget: int) -> bool:
    """Go on for about `budget` vector operations. True once every model is ruled out or seen."""
    starts, limit, depth = tree.starts, best.limit, tree.cursor[0]
    while depth >= 0 and budget > 0:
        j = tree.child[depth] - 1
        if j < 0:
            depth -= 1
            continue
        term = tree.free[depth, j]
        width = starts[term + 1] - starts[term]
        tree.child[depth] = j
        tree.fixed_size[depth] -= width
        smallest, size = tree.fixed_size[depth], tree.size[depth] - width
        n_fixed = tree.n_fixed[depth] + j
        tree.cursor[1] = min(tree.cursor[1], n_fixed)
        if smallest > tree.largest[depth]:
            continue

        rss = tree.rss[depth] + tree.cost[depth, term]
        if size < len(limit) and rss < limit[size]:
            record(best, size, rss)
            rest = tree.free[depth, j + 1 : tree.n_free[depth]]
            _write_members(tree, n_fixed, rest, best.members[size])
        floor = tree.rss[depth] + tree.share[depth, term]
        largest = min(size - 1, tree.largest[depth])
        while largest >= smallest:
            if max(rss, floor + tree.least_rise[depth, size - largest]) < limit[largest]:
                break
            largest -= 1
        if largest < smallest:
            continue

        rest = tree.free[depth, j + 1 : tree.n_free[depth]]
        if largest <= smallest + 1:
            budget -= _try_smallest(tree, best, n_fixed, smallest, rest)
            continue
        project(tree.dropping[depth], tree.dropping[depth + 1], starts, term, rest, tree.basis)
        depth += 1
        for i in range(len(rest)):
            tree.free[depth, i] = rest[i]
        tree.n_free[depth], tree.n_fixed[depth] = len(rest), n_fixed
        tree.size[depth], tree.largest[depth], tree.rss[depth] = size, largest, rss
        open_node(tree, depth, smallest)
        budget -= 2 * (size - smallest)
    tree.cursor[0] = depth
    return depth < 0
