"""The exact search, run in short rounds.

A round gives each job the same work and the same limits, and takes their proposals in a fixed
order. Threads only share out the jobs of a round, so no answer depends on how many there are.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coursekit._core.threads import in_threads
from coursekit._selection.subsets.binomial import BinomialProblem, Problem
from coursekit._selection.subsets.jobs import Family, Job, TreeJob
from coursekit._selection.subsets.leaders import Leaders
from coursekit._selection.subsets.planning import PER_FAMILY, SECOND, Planner
from coursekit._selection.subsets.problem import Step
from coursekit._selection.subsets.scouting import scout_binomial, scout_gaussian
from coursekit._selection.subsets.walk import Walk

_JOBS = 8
_TRIAL = SECOND / 2000  # a new job's first burst, which is all that most need
_BURST = SECOND / 50  # the most that a job does in a round
_SCOUTS_SHARE = 0.05
_GAP_LEFT = 0.75  # after each pass of a search that has settled for less than a proof


class ExactSearch:
    """The best subsets of each size or, given a criterion, only the best by that criterion."""

    def __init__(
        self,
        problem: Problem,
        keep: np.ndarray,
        max_size: int,
        criterion: str | None,
        *,
        nbest: int = 1,
        margins: np.ndarray | None = None,
        hierarchy: bool = False,
        seconds: float | None = None,
    ) -> None:
        max_size = min(max_size, problem.linear.whole.size)
        needs = margins if hierarchy else None
        self._leaders = Leaders(problem, keep, max_size, criterion, nbest, margins, hierarchy)
        self._planner = Planner(problem, self._leaders, needs, seconds)
        self._root = Family(keep, ~keep, range(problem.linear.size(keep), max_size + 1))
        self._families = [self._root]
        self._bounds = np.zeros(max_size + 1)
        self._aims = np.full(max_size + 1, np.inf)  # see `settle_for_less`
        self._passes = 0
        self._jobs: list[Job] = []
        self._work, self._scouting = 0.0, 0.0
        self._scouts: Iterator[float] | None
        # A forward walk supplies the first limits, and an answer if time runs out at once.
        walk = Walk("forward", "aic", keep, max_size, margins=needs)
        if isinstance(problem, BinomialProblem):
            self._leaders.offer(Step(keep, problem.fit(keep).deviance, problem.linear.size(keep)))
            self._scouts = scout_binomial(problem, self._leaders, walk)
        else:
            path = list(walk.steps(problem))
            for step in path:
                self._leaders.offer(step)
            self._scouts = scout_gaussian(problem, self._leaders, walk, path)
        self._scouts_first = isinstance(problem, BinomialProblem) or problem.is_wide

    @property
    def finished(self) -> bool:
        """Whether it has done all it can. That is a proof, unless it gave up on some models."""
        if self._families or self._jobs:
            return False
        return not (self.gaps().any() if self._passes else self._gave_up and self._scouts)

    @property
    def _gave_up(self) -> bool:
        limit = self._leaders.limit
        return any((limit[list(f.sizes)] > f.bound).any() for f in self._planner.abandoned)

    def models(self) -> list[Step]:
        """The best models found: by size and then by loss, or else by the criterion."""
        return self._leaders.models()

    def gaps(self) -> np.ndarray:
        """By size, the share of the loss to beat that a model not yet ruled out might save."""
        limit = self._leaders.limit
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(self._bounds < limit, 1 - self._bounds / limit, 0.0)

    def take_stock(self) -> None:
        """Bring the gaps up to date. The stop button can leave a round in no state for this."""
        bounds = self._aims.copy()
        for family in self._families + self._planner.abandoned:
            sizes = slice(family.sizes.start, family.sizes.stop)
            bounds[sizes] = np.minimum(bounds[sizes], family.bound)
        for job in self._jobs:
            job.lower(bounds)
        self._bounds = np.maximum(self._bounds, bounds)

    def settle_for_less(self) -> None:
        """Leave the proof, and turn to narrowing the gaps.

        A depth-first search keeps its weakest bound until the very end. So it starts again, in
        passes that each aim at a part of every gap, and at the proof of one more small size.
        """
        has_bounds = all(isinstance(job, TreeJob) for job in self._jobs)
        if not self._passes and has_bounds and not self._planner.abandoned:
            self._next_pass()

    def _next_pass(self) -> None:
        self.take_stock()
        self._passes += 1
        limit, gaps = self._leaders.limit, self.gaps()
        self._aims = np.where(np.isfinite(limit), limit, 0.0) * (1 - _GAP_LEFT * gaps)
        self._aims[: self._root.sizes.start + self._passes] = np.inf
        self._aims[gaps == 0] = 0.0
        self._families, self._jobs, self._planner.abandoned = [self._root], [], []

    @property
    def _limit(self) -> np.ndarray:
        return np.minimum(self._leaders.limit, self._aims)

    def advance(self) -> None:
        """Do one round. Rounds start short, for easy problems and tight time limits."""
        budget = min(_BURST, 4 * _TRIAL + self._work / (4 * _JOBS))
        if self._passes and not (self._families or self._jobs):
            self._next_pass()
        if self._work or self._scouts_first:
            self._scout(budget)
        self._plan(budget * _JOBS / 2)
        if self._jobs and self._work > 4 * _TRIAL:
            self._share_out()
        limit = self._limit
        in_threads(lambda job: job.run(limit, int(budget)), self._jobs)
        self._work += budget * len(self._jobs) or budget
        for job in self._jobs:
            job.report(self._leaders)
        self._jobs = [job for job in self._jobs if not job.finished]

    def _scout(self, budget: float) -> None:
        """The scouts get a small share of the work, or most of it where a proof is unlikely."""
        if self._scouts_first or self._planner.abandoned:
            allowed = self._scouting + 4 * budget
        else:
            allowed = _SCOUTS_SHARE * self._work + PER_FAMILY
        while self._scouts and self._scouting < allowed:
            work = next(self._scouts, None)
            if work is None:
                self._scouts = None
            self._scouting += work or 0.0

    def _plan(self, budget: float) -> None:
        while self._families and len(self._jobs) < _JOBS and budget > 0:
            outcome = self._planner.plan(self._families.pop(), self._limit)
            if isinstance(outcome, Job):
                self._begin(outcome, _TRIAL)
            else:
                self._families += outcome
            budget -= PER_FAMILY

    def _share_out(self) -> None:
        for _ in range(4 * _JOBS):
            trees = [job for job in self._jobs if isinstance(job, TreeJob)]
            donor = max(trees, key=TreeJob.spare, default=None)
            if len(self._jobs) == _JOBS or not (donor and donor.spare()):
                return
            self._begin(donor.give_away(), _TRIAL / 20)

    def _begin(self, job: Job, budget: float) -> None:
        job.run(self._limit, int(budget))
        job.report(self._leaders)
        if not job.finished:
            self._jobs.append(job)
