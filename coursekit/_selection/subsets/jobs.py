"""A family of models, and the two compiled searches that can take one over."""

from __future__ import annotations

from copy import copy, deepcopy
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from coursekit._selection.subsets import tree
from coursekit._selection.subsets.leaders import Leaders
from coursekit._selection.subsets.listing import Listing, list_models
from coursekit._selection.subsets.sides import new_side

_MOST_SHARED = 300  # columns; a larger tree takes too long to copy
_MOST_ERROR = 1e-4  # past this a tree would propose too many models that do not win


class Family(NamedTuple):
    """The models that hold the fixed terms, may hold the free ones, and have one of the sizes."""

    fixed: np.ndarray
    free: np.ndarray
    sizes: range
    bound: float = 0.0  # none of them has a smaller loss
    start: np.ndarray | None = None  # for Newton's method


class Job:
    """A search of one family, in bursts. It counts sizes from that of the fixed terms."""

    def __init__(self, family: Family, terms: np.ndarray, fixed_size: int, sizes: np.ndarray):
        self._family, self._terms, self._fixed_size = family, terms, fixed_size
        self._sizes = sizes  # marks those that are sought
        self._found = np.empty((0, len(terms) + 2))

    @property
    def finished(self) -> bool:
        raise NotImplementedError

    def _search(self, limit: np.ndarray, budget: int, found: np.ndarray) -> int:
        raise NotImplementedError

    def run(self, limit: np.ndarray, budget: int) -> None:
        """Jobs may run side by side, because this changes nothing outside the job."""
        own = np.where(self._sizes, limit[self._fixed_size :][: len(self._sizes)], -np.inf)
        found = np.empty((min(len(self._terms), 1000) + 20, len(self._terms) + 2))
        self._found = found[: self._search(own, budget, found)]

    def report(self, leaders: Leaders) -> None:
        for row in self._found[np.argsort(self._found[:, -2], kind="stable")]:
            members = self._family.fixed.copy()
            members[self._terms] = row[:-2]
            leaders.propose(members, row[-2], self._fixed_size + int(row[-1]))

    def lower(self, bounds: np.ndarray) -> None:
        """Bring each size's bound down to the least loss that this job has not ruled out."""
        sizes = self._fixed_size + self._sizes.nonzero()[0]
        bounds[sizes] = np.minimum(bounds[sizes], self._bounds()[self._sizes])

    def _bounds(self) -> np.ndarray:
        return np.full(len(self._sizes), self._family.bound)


class ListingJob(Job):
    def start(self, vectors: np.ndarray, widths: np.ndarray, margins: np.ndarray | None) -> Job:
        count = len(widths)
        margins = np.zeros((count, count), dtype=bool) if margins is None else margins
        parts, is_part = np.full((count, margins.sum(axis=1).max()), -1), np.any(margins, axis=0)
        for term in np.flatnonzero(margins.any(axis=1)):
            parts[term, : margins[term].sum()] = margins[term].nonzero()[0]
        levels = min(count, len(self._sizes) + int(is_part.sum())) + 2
        self._listing = Listing(
            vectors=np.empty((levels, *vectors.shape)),
            starts=np.append(0, np.cumsum(widths)),
            basis=np.empty((widths.max(), vectors.shape[1])),
            parts=parts,
            is_part=np.asarray(is_part),
            members=np.zeros(count, dtype=bool),
            following=np.zeros(levels, dtype=int),
            size=np.zeros(levels, dtype=int),
            cursor=np.zeros(1, dtype=int),
        )
        self._listing.vectors[0] = vectors
        return self

    @property
    def finished(self) -> bool:
        return bool(self._listing.cursor[0] < 0)

    def _search(self, limit: np.ndarray, budget: int, found: np.ndarray) -> int:
        return list_models(self._listing, limit, budget, found)


class TreeJob(Job):
    def start(self, R: np.ndarray, widths: np.ndarray, residual_df: int) -> bool:
        """`R` is the triangle of the free columns and the response. False if it is too frail."""
        p, starts = len(R) - 1, np.append(0, np.cumsum(widths))
        dropping, singular = lapack.dtrtri(R[:p, :p])
        if singular or not np.abs(dropping).max() < 1e8:
            return False
        dropping /= np.linalg.norm(dropping, axis=1, keepdims=True)
        for term in np.flatnonzero(widths > 1):
            rows = slice(starts[term], starts[term + 1])
            dropping[rows] = np.linalg.qr(dropping[rows].T)[0].T
        least, *_, most = np.linalg.eigvalsh(dropping @ dropping.T)[[0, -1]]
        error = 2 * (p + 4) * np.finfo(float).eps * most / max(least, 1e-300)
        rss, explained = R[p, p] ** 2, R[:p, p] @ R[:p, p]
        if error * max(1.0, 0.1 * explained / rss) > _MOST_ERROR:
            return False
        dropping /= np.sqrt(most)  # see tree.open_node

        terms, depths = len(widths), len(widths) + 1
        dropping_side = new_side(dropping, R[:p, p])
        self._tree = tree.Tree(
            starts=starts,
            trust=1 - error,
            variance=rss / residual_df,
            dropping=dropping_side,
            adding=new_side(np.linalg.inv(dropping).T, R[:p, p]),
            fixed=np.zeros(terms, dtype=int),
            fixed_rss=np.full(depths, rss + explained * (1 - error)),
            fixed_size=np.zeros(depths, dtype=int),
            cursor=np.zeros(2, dtype=int),
            columns=np.zeros(p, dtype=int),
            scratch=np.zeros((3, p + 6, dropping_side.shape[2])),
            nodes=np.tile([terms, 0, p, len(self._sizes) - 1, 0, 0, 0], (depths, 1)),
            rss=np.full(depths, rss),
            free=np.tile(np.arange(terms), (depths, 1)),
            cost=np.zeros((depths, terms)),
            floor=np.zeros(depths),
            share=np.zeros((depths, terms)),
            least_rise=np.zeros((depths, p + 1)),
        )
        tree.open_node(self._tree, 0, 0, 0.0)
        return True

    @property
    def finished(self) -> bool:
        return bool(self._tree.cursor[0] < 0)

    def _search(self, limit: np.ndarray, budget: int, found: np.ndarray) -> int:
        return tree.search(self._tree, limit, budget, found)

    def _open_depths(self) -> np.ndarray:
        nodes = self._tree.nodes[: self._tree.cursor[0] + 1]
        return np.flatnonzero(nodes[:, tree.CHILD] > nodes[:, tree.LAST_CHILD])

    def spare(self) -> int:
        """How many free terms the largest family has that this job could give away."""
        depths = self._open_depths()
        if len(depths) < 2 or self._tree.starts[-1] > _MOST_SHARED:
            return 0
        node = self._tree.nodes[depths[0]]
        return int(node[tree.N_FREE] - node[tree.LAST_CHILD])

    def give_away(self) -> TreeJob:
        """Make a job of the child that this one would have visited last."""
        depth, ours = self._open_depths()[0], self._tree
        other = copy(self)
        other._tree = deepcopy(ours)
        other._tree.cursor[:] = depth, 0
        node, child = other._tree.nodes[depth], ours.nodes[depth, tree.LAST_CHILD]
        skipped = ours.free[depth, child + 1 : node[tree.CHILD]]
        node[tree.FIXED_SIZE] -= np.diff(ours.starts)[skipped].sum()
        node[tree.CHILD] = child + 1
        ours.nodes[depth, tree.LAST_CHILD] += 1
        return other

    def _bounds(self) -> np.ndarray:
        state, bounds = self._tree, np.full(len(self._sizes), np.inf)
        for depth in self._open_depths():
            node = state.nodes[depth]
            widths = np.diff(state.starts)[state.free[depth, : node[tree.CHILD]]]
            smallest = node[tree.FIXED_SIZE] - np.cumsum(widths[::-1])[::-1]
            children = np.searchsorted(smallest, node[tree.LARGEST], "right")
            for j in range(node[tree.LAST_CHILD], children):
                term, size = state.free[depth, j], node[tree.SIZE] - widths[j]
                sizes = np.arange(smallest[j], min(size, node[tree.LARGEST]) + 1)
                floor = state.floor[depth] + state.share[depth, term]
                least = floor + state.least_rise[depth, size - sizes]
                least = np.maximum(least, state.rss[depth] + state.cost[depth, term])
                bounds[sizes] = np.minimum(bounds[sizes], least)
        return bounds
