"""One search on some rows of a design: scaling, the box, a solver, and the way back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coursekit._core.progress import Progress
from coursekit._design import Design
from coursekit._design.scaling import Scaling
from coursekit._selection.max_score.box_solver import MOST_DIMENSIONS, solve_by_boxes
from coursekit._selection.max_score.contest import Contest, wander
from coursekit._selection.max_score.problem import Problem, centred
from coursekit._selection.max_score.programs import solve_by_program
from coursekit._selection.max_score.warm_start import warm_box

SOLVERS = ("auto", "boxes", "mio1", "mio2")


class Outcome(NamedTuple):
    """The arrays hold the intercept and then every column of the design."""

    params: np.ndarray
    scaled: np.ndarray
    box: np.ndarray
    at_wall: np.ndarray
    contest: Contest
    solver: str
    is_warm: bool


@dataclass
class Task:
    """The searches of one call, which share its settings, its time limit and its stop button."""

    design: Design
    focus: list[int]  # terms, with x0 first
    alphas: tuple[float, ...]
    bound: float
    standardise: bool
    warm_start: bool
    tolerance: float | str
    solver: str
    seed: int
    progress: Progress
    searches: int
    done: int = 0
    cut_short: str = ""
    needed_boxes: bool = False  # to finish what an integer program could not
    is_unsettled: bool = False  # a search ran to its end, and has no proof

    def solve(self, q: int, X: np.ndarray, y: np.ndarray) -> Outcome:
        scaling = Scaling(X, ddof=1)
        scaled = scaling.columns if self.standardise else np.vstack([np.ones(len(y)), X.T])
        x0, order, starts = self._layout()
        box = np.full((len(self.alphas), len(order)), float(self.bound))
        signs = 2 * y - 1
        problem = Problem(
            scaled[x0].copy(),
            np.ascontiguousarray(scaled[order]),
            signs,
            starts,
            np.array(self.alphas),
            box,
            q,
        )
        is_warm = [False] * len(box)
        for side in range(len(box) if self.warm_start else 0):
            if (smaller := warm_box(problem, side)) is not None:
                box[side], is_warm[side] = smaller, True

        solver = self._solver_for(problem)
        contest = Contest(problem, self._allowed_gap(problem), lambda: self.progress.seconds)
        self._run(contest, solver)
        rule, at_wall = centred(problem, contest.rule)
        contest.accept(rule)
        self.done += 1
        wide = np.zeros((3, len(scaled)))
        wide[:, order], wide[:2, x0] = (
            (rule.theta, box[rule.side], at_wall),
            (self.alphas[rule.side], 1),
        )
        params = scaling.original(wide[0]) if self.standardise else wide[0]
        return Outcome(params, wide[0], wide[1], wide[2] > 0, contest, solver, is_warm[rule.side])

    def _layout(self) -> tuple[int, np.ndarray, np.ndarray]:
        """Where x0 is, the order of the other columns, and where each auxiliary term starts."""
        term_of = self.design.term_of
        x0, *fixed = (j for term in self.focus for j in np.flatnonzero(term_of == term) + 1)
        auxiliary = np.flatnonzero(~np.isin(term_of, self.focus))
        widths = np.unique(term_of[auxiliary], return_counts=True)[1]
        return (
            int(x0),
            np.array([0, *fixed, *(auxiliary + 1)]),
            np.cumsum([1 + len(fixed), *widths]),
        )

    def _allowed_gap(self, problem: Problem) -> int:
        n, p = len(problem.x0), len(problem.starts) - 1
        paper = min(0.05, 0.5 * math.sqrt(math.log(max(p, n)) / n))
        return math.floor((paper if isinstance(self.tolerance, str) else self.tolerance) * n + 1e-9)

    def _solver_for(self, problem: Problem) -> str:
        """Halving boxes is exponential in the coefficients, and the programs in the rows."""
        d = problem.dimension
        if self.solver == "auto":
            return "boxes" if d <= 7 or (len(problem.x0) > 200 and d <= MOST_DIMENSIONS) else "mio1"
        if self.solver == "boxes" and d > MOST_DIMENSIONS:
            raise ValueError(
                f"The box search takes up to {MOST_DIMENSIONS} coefficients in a rule, and this "
                f"one could have {d}. Lower q, or use solver='mio1'."
            )
        return self.solver

    def _keep_going(self, share: float) -> bool:
        self.progress.show((self.done + share) / self.searches)
        if self.progress.expired((self.done + 1) / self.searches):
            self.cut_short = "reached its time limit"
            return False
        return True

    def _ended_open(self, contest: Contest) -> bool:
        """Whether a solver has given up with time to spare."""
        return not contest.is_closed and self._keep_going(0.0)

    def _run(self, contest: Contest, solver: str) -> None:
        problem = contest.problem
        subsets = math.comb(len(problem.starts) - 1, problem.q)
        work = (
            min(5_000_000, 2_000 * subsets * problem.dimension**2)
            if solver == "boxes"
            else 5_000_000
        )
        try:
            for attempt in (0, 3, 1, 2):  # from nothing under each sign, then from the best
                if not contest.is_closed or attempt != 2:
                    contest.offer(*wander(problem, contest.rule, work, 6 * self.seed + attempt))
            if contest.is_closed or self.cut_short == "was stopped":
                return
            if solver == "boxes":
                solve_by_boxes(contest, self._keep_going, 6 * self.seed + 6)
            else:
                solve_by_program(contest, self._keep_going, solver)
                # HiGHS's tolerance, times a large column's big M, lets it count rows that its rule
                # does not win. Its bound still holds, but no rule reaches it.
                if self._ended_open(contest) and problem.dimension <= MOST_DIMENSIONS:
                    self.needed_boxes = True
                    solve_by_boxes(contest, self._keep_going, 6 * self.seed + 6)
            self.is_unsettled |= self._ended_open(contest)
        except KeyboardInterrupt:
            if not self.progress.may_absorb_stop:
                raise
            self.cut_short = "was stopped"
