"""Setting up the compiled branch and bound, and running it in short bursts."""

from __future__ import annotations

import numpy as np

from coursekit._design.aliasing import upper_triangle
from coursekit._selection.subsets import kernels
from coursekit._selection.subsets.problem import GaussianProblem, dropping_vectors
from coursekit._selection.subsets.walk import Step, Walk

_BURST = 100_000_000  # multiplications between returns to Python: about a tenth of a second
_LANES = 16  # vectors are padded to a multiple of this, so that their loops have no slow tail


class ExactSearch:
    """The best subset of each size or, given a criterion, only the best by that criterion."""

    def __init__(
        self, problem: GaussianProblem, keep: np.ndarray, max_size: int, criterion: str | None
    ) -> None:
        self._problem, self._keep = problem, keep
        self._terms = np.flatnonzero(~keep & (problem.widths > 0))
        self._kept_size = int(problem.widths @ keep)
        widths = problem.widths[self._terms]
        most = min(max_size - self._kept_size, int(widths.sum()))
        self._best = self._no_models_yet(widths, most, criterion)
        # Forward search supplies the first bounds, and an answer if time runs out at once.
        for step in Walk("forward", "aic", keep, max_size).run(problem):
            size = int(widths @ step.members[self._terms])
            if step.loss < self._best.limit[size]:
                kernels.record(self._best, size, step.loss)
                self._best.members[size] = step.members[self._terms]
        self.finished = most == 0
        if not self.finished:
            self._tree = self._root(widths, most)

    def advance(self) -> None:
        budget = _BURST // (self._tree.basis.shape[1] + 64)
        self.finished = kernels.search(self._tree, self._best, budget)

    def share_done(self) -> float:
        """A rough guide, which counts each child of a node as an equal part of it."""
        if self.finished:
            return 1.0
        tree, done, part = self._tree, 0.0, 1.0
        for depth in range(min(tree.cursor[0], 3)):
            children = min(tree.n_free[depth], tree.largest[depth] - tree.n_fixed[depth] + 1)
            part /= children
            done += part * max(0, children - 1 - tree.child[depth])
        return float(done)

    def models(self) -> list[Step]:
        """The best models found, smallest first, each with its RSS worked out afresh."""
        steps = []
        for size in np.flatnonzero(np.isfinite(self._best.rss)):
            members = self._keep.copy()
            members[self._terms] = self._best.members[size]
            steps.append(Step(members, self._problem.solve(members)[1]))
        return steps

    def _no_models_yet(self, widths: np.ndarray, most: int, criterion: str | None) -> kernels.Best:
        reachable = np.arange(most + 1) == 0
        for width in widths[widths <= most]:
            reachable[width:] |= reachable[:-width].copy()
        sizes = self._kept_size + np.arange(most + 1.0)
        scale, shift = self._problem.criteria.linear_form(criterion or "aic", sizes)
        return kernels.Best(
            members=np.zeros((most + 1, len(widths)), dtype=bool),
            rss=np.full(most + 1, np.inf),
            limit=np.where(reachable, np.inf, -np.inf),  # factors can rule a size out
            scale=scale,
            shift=shift,
            all_sizes=criterion is None,
        )

    def _root(self, widths: np.ndarray, most: int) -> kernels.Tree:
        problem, kept = self._problem, self._kept_size
        is_kept = self._keep[problem.term_of]
        order = np.concatenate([np.flatnonzero(is_kept), np.flatnonzero(~is_kept), [-1]])
        R = upper_triangle(problem.adding_vectors[order].T)[kept:, kept:]
        starts = np.concatenate([[0], np.cumsum(widths)])
        p, terms = len(R) - 1, len(widths)

        dropping = dropping_vectors(R)
        for term in np.flatnonzero(widths > 1):
            rows = slice(starts[term], starts[term + 1])
            dropping[rows] = np.linalg.qr(dropping[rows].T)[0].T
        dropping[:-1] /= np.linalg.norm(dropping[:-1], 2)  # see kernels.open_node

        padded = -(-(p + 1) // _LANES) * _LANES
        depths = terms + 1
        tree = kernels.Tree(
            starts=starts,
            dropping=np.zeros((depths, p + 1, padded)),
            adding=np.zeros((min(most, terms) + 2, p + 1, padded)),
            basis=np.zeros((widths.max(), padded)),
            free=np.tile(np.arange(terms), (depths, 1)),
            n_free=np.full(depths, terms),
            n_fixed=np.zeros(depths, dtype=int),
            size=np.full(depths, p),
            largest=np.full(depths, most),
            rss=np.full(depths, R[-1, -1] ** 2),
            cost=np.zeros((depths, terms)),
            share=np.zeros((depths, terms)),
            least_rise=np.zeros((depths, p + 1)),
            child=np.zeros(depths, dtype=int),
            fixed_size=np.zeros(depths, dtype=int),
            path=np.zeros((terms, 2), dtype=int),
            gain=np.zeros(terms),
            cursor=np.zeros(2, dtype=int),
        )
        tree.dropping[0, :, :p] = dropping
        tree.adding[0, :, : p + 1] = R.T
        kernels.open_node(tree, 0, 0)
        return tree
