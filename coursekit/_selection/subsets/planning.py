"""What to do with a family of models: rule it out, hand it to a compiled search, or halve it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.special import comb

from coursekit._design.aliasing import upper_triangle
from coursekit._selection.subsets import kernels
from coursekit._selection.subsets.binomial import BinomialProblem, Problem
from coursekit._selection.subsets.jobs import Family, Job, ListingJob, TreeJob
from coursekit._selection.subsets.leaders import Leaders
from coursekit._selection.subsets.listing import PER_MODEL
from coursekit._selection.subsets.model import toggled
from coursekit._selection.subsets.problem import GaussianProblem, Step

# Work is counted in multiplications and not in seconds, so that a search always runs alike.
SECOND = 1e10
PER_FAMILY = 1e-3 * SECOND
_MOST_IN_TREE = 1000  # columns; setting up a tree cannot be interrupted
_MOST_HALVINGS = 60


@dataclass
class Planner:
    """`margins` is None unless interactions need their parts."""

    problem: Problem
    leaders: Leaders
    margins: np.ndarray | None
    seconds: float | None  # the time allowed, if the caller set one
    abandoned: list[Family] = field(default_factory=list)

    def plan(self, family: Family, limit: np.ndarray) -> Job | list[Family]:
        """A job, or the smaller families that are left, with the most promising last."""
        sizes = _contested(family.sizes, family.bound, limit)
        if not sizes:
            return []
        if isinstance(self.problem, BinomialProblem):
            return self._plan_binomial(self.problem, family._replace(sizes=sizes), limit)
        base, whole = self.problem.step(family.fixed), self.problem.step(family.fixed | family.free)
        family = self._narrowed(family, base, whole, limit)
        return self._plan_gaussian(self.problem, family, base, whole) if family.sizes else []

    def _narrowed(self, family: Family, base: Step, whole: Step, limit: np.ndarray) -> Family:
        self.leaders.offer(base)
        self.leaders.offer(whole)
        bound = float(np.fmax(family.bound, whole.loss))
        # Among aliased terms, a smaller model can have the whole one's rank and be a runner-up.
        sizes = range(
            max(family.sizes.start, base.size + 1), min(family.sizes.stop, whole.size + 1)
        )
        return family._replace(sizes=_contested(sizes, bound, limit), bound=bound)

    def _plan_gaussian(
        self, problem: GaussianProblem, family: Family, base: Step, whole: Step
    ) -> Job | list[Family]:
        vectors, terms = problem.vectors_given(family.fixed), family.free.nonzero()[0]
        gains, ranks, _ = kernels.effects(vectors, problem.starts, terms, problem.new_basis())
        is_part = self._parts(family)[terms]
        useful = (ranks > 0) | is_part
        terms, gains, ranks, is_part = (a[useful] for a in (terms, gains, ranks, is_part))
        if not useful.all():
            return [family._replace(free=np.isin(np.arange(len(family.free)), terms))]
        counts = model_counts(np.maximum(ranks, 1), family.sizes.stop - base.size)
        work = np.cumsum(counts) * (PER_MODEL + 2 * vectors.shape[1] * np.mean(ranks**2))
        halvings = max(ranks.sum() - (whole.size - base.size), is_part.sum())
        if work[-1] <= min(PER_FAMILY * 2.0 ** min(halvings, _MOST_HALVINGS) / 4, 3 * SECOND):
            return self._listing(family, base, vectors)
        saturated = whole.size >= problem.n - 1
        if saturated or min(halvings, len(terms)) > _MOST_HALVINGS or ranks.sum() > _MOST_IN_TREE:
            return self._size_by_size(family, base, vectors, work)
        if is_part.any():
            return self._halves(family, terms[is_part][gains[is_part].argmax()])

        columns = _orthonormal_terms(problem, vectors, terms)
        R = upper_triangle(np.vstack([columns, vectors[-1]]).T)
        sought = (counts > 0) & (np.arange(len(counts)) >= family.sizes.start - base.size)
        job = TreeJob(family, terms, base.size, sought)
        if not halvings and job.start(R, ranks, problem.n - whole.size - 1):
            return job
        # Halving ends a dependency, exact or near, or takes out a term that explains nearly all.
        squares, directions = np.linalg.eigh(columns @ columns.T)
        frail = directions[:, squares <= max(1e-9, 2 * squares[0])]
        involvement = np.add.reduceat(np.sum(frail**2, axis=1), np.cumsum(ranks) - ranks)
        involved = (involvement >= 0.01 * involvement.max()) | (squares[0] > 1e-4)
        return self._halves(family, terms[involved][gains[involved].argmax()])

    def _size_by_size(
        self, family: Family, base: Step, vectors: np.ndarray, work: np.ndarray
    ) -> Job | list[Family]:
        """With no bounds to help, list the models of each size for as long as that is feasible."""
        first, later = family.sizes[:1], family.sizes[1:]
        seconds = self.seconds or (60 if work[-1] <= 60 * SECOND else 1)
        if work[first.start - base.size] > 2 * seconds * SECOND:
            self.abandoned.append(family)
            return []
        if later:
            return [family._replace(sizes=later), family._replace(sizes=first)]
        return self._listing(family, base, vectors)

    def _listing(self, family: Family, base: Step, vectors: np.ndarray) -> Job:
        linear, terms, margins = self.problem.linear, family.free.nonzero()[0], self.margins
        # Wide terms go first, so that those which they span are skipped.
        terms = terms[np.argsort(-linear.widths[terms], kind="stable")]
        if margins is not None:
            terms = terms[np.argsort(margins[terms].sum(axis=1), kind="stable")]
            margins = margins[np.ix_(terms, terms)]
        rows = [row for t in terms.tolist() for row in range(*linear.starts[t : t + 2])]
        sought = np.arange(base.size, family.sizes.stop) >= family.sizes.start
        job = ListingJob(family, terms, base.size, sought)
        return job.start(vectors[[*rows, -1]], linear.widths[terms], margins)

    def _plan_binomial(
        self, problem: BinomialProblem, family: Family, limit: np.ndarray
    ) -> list[Family]:
        linear, members = problem.linear, family.fixed | family.free
        fixed_size, size = (
            linear.size(family.fixed),
            min(linear.widths @ members, linear.whole.size),
        )
        if fixed_size >= family.sizes.stop:
            return []
        if limit[fixed_size] > family.bound:
            self.leaders.offer(problem.step(family.fixed, family.start))
        if fixed_size + 1 == family.sizes.stop or size == fixed_size or not family.free.any():
            return []
        terms = family.free.nonzero()[0]
        if linear.full_rank:  # factors can rule a size out
            counts = model_counts(linear.widths[terms], family.sizes.stop - fixed_size)
            possible = counts[1:].nonzero()[0] + fixed_size + 1
            if not (limit[possible] > family.bound).any():
                return []
        # The whole model's fit is the bound, but costs more than it saves if only one can join.
        if size >= linear.n / 2 or family.sizes.stop <= fixed_size + 2:
            return self._halves(family, terms[linear.strength[terms].argmax()])
        whole, fit = problem.step(members, family.start), problem.fit(members)
        self.leaders.offer(whole)
        if fit.usable:
            bound = max(family.bound, whole.loss)
            family = family._replace(bound=bound, start=fit.beta if fit.converged else None)
        elif np.isnan(problem.step(family.fixed).loss):
            return []  # more terms cannot undo a separation
        usefulness = np.add.reduceat(fit.factor, linear.starts[:-1])
        family = family._replace(sizes=family.sizes[: max(0, size + 1 - family.sizes.start)])
        return self._halves(family, terms[usefulness[terms].argmax()])

    def _parts(self, family: Family) -> np.ndarray:
        if self.margins is None:
            return np.zeros_like(family.free)
        return family.free & (family.free @ self.margins)

    def _halves(self, family: Family, term: int) -> list[Family]:
        """The models without the term, and those with it."""
        free, fixed = toggled(family.free, term), toggled(family.fixed, term)
        if self.margins is None:
            return [family._replace(free=free), family._replace(fixed=fixed, free=free)]
        fixed |= self.margins[term]
        without = family._replace(free=free & ~self.margins[:, term])
        return [without, family._replace(fixed=fixed, free=free & ~fixed)]


def model_counts(widths: np.ndarray, sizes: int) -> np.ndarray:
    """How many subsets of terms this wide have 0, 1, 2, ... columns."""
    counts = np.ones(1)
    for width, terms in enumerate(np.bincount(widths)):
        if terms:
            own = np.zeros(sizes)
            own[::width] = np.minimum(comb(terms, np.arange(len(own[::width]))), 1e100)
            counts = np.minimum(np.convolve(counts, own)[:sizes], 1e100)
    return counts


def _contested(sizes: range, bound: float, limit: np.ndarray) -> range:
    """Trim from both ends the sizes at which a loss of `bound` cannot win."""
    contested = np.flatnonzero(limit[sizes.start : sizes.stop] > bound)
    return sizes[contested[0] : contested[-1] + 1] if len(contested) else range(0)


def _orthonormal_terms(
    problem: GaussianProblem, vectors: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    basis, starts = problem.new_basis(), problem.starts
    ranks = (kernels.orthonormalise(vectors, starts[t], starts[t + 1], basis)[0] for t in terms)
    return np.concatenate([basis[:rank].copy() for rank in ranks])
