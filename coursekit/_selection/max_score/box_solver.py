"""Running the box search in rounds, on several threads."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from coursekit._selection.max_score import boxes
from coursekit._selection.max_score.contest import Contest, terms_of, wander
from coursekit._selection.max_score.margin import new_simplex
from coursekit._selection.max_score.problem import Problem, counted_rule, margins

MOST_DIMENSIONS = 30
# Lanes meet only between rounds of fixed work, so the answer does not depend on the machine.
_LANES = 4
_FIRST_WORK, _MOST_WORK = 200_000, 10_000_000


def solve_by_boxes(contest: Contest, keep_going: Callable[[float], bool], seed: int) -> None:
    """Prove ever smaller gaps, so that there is a useful bound whenever time runs out."""
    with ThreadPoolExecutor(min(_LANES, os.cpu_count() or 1)) as pool:
        search, gap = _Search(contest, pool, seed), contest.gap
        while not contest.is_closed and gap > contest.allowed_gap:
            gap = min(gap, contest.gap) // 2
            gap = gap if gap > contest.allowed_gap + 3 else contest.allowed_gap
            if not search.rule_out(gap, keep_going):
                return


class _Search:
    """The lanes share out the subsets. Beside them a scout anneals and, in a long search, a diver
    solves the scout's best subsets exactly: the best rule's cell is often too small to stumble on.
    """

    def __init__(self, contest: Contest, pool: ThreadPoolExecutor, seed: int) -> None:
        self._contest, self._pool, self._seed, self._round = contest, pool, seed, 0
        problem = contest.problem
        subsets = math.comb(len(problem.starts) - 1, problem.q) * len(problem.alphas)
        is_heavy = len(problem.x0) > 200 or problem.q > 1
        self._pieces = 2 ** max(0, 5 - subsets.bit_length()) if is_heavy else 1
        self._tasks = subsets * self._pieces
        self._moments = np.empty((len(problem.columns),) * 2)
        *self._lanes, self._diver = (_new_lane(problem, self._moments) for _ in range(_LANES + 1))
        self._leads: dict[tuple[int, ...], int] = {}  # (side, *terms) -> score, or -1 once taken up

    def rule_out(self, gap: int, keep_going: Callable[[float], bool]) -> bool:
        """Show that no rule beats the best by more than `gap`. False if cut short."""
        contest, lanes, busy = self._contest, self._lanes, list(range(_LANES))
        self._moments[:] = _boundary_moments(contest)
        for lane in lanes:
            lane.counters[:] = 0
            lane.counters[[boxes.PIECE, boxes.GAP]] = -1, gap
            lane.subset[:] = range(len(lane.subset))
        while busy:
            busy = self._one_round(busy, may_dive=gap > 0)
            share = min(int(lane.counters[boxes.TASKS]) for lane in lanes) / (self._tasks + 1)
            if contest.is_closed or (not keep_going(share) and busy):
                return False
        # Boxes were pruned against each lane's own count, so the bound must cover those too.
        counts = (lane.counters[[boxes.BEST, boxes.UNSETTLED]] + (gap, 0) for lane in lanes)
        contest.bound(max(contest.rule.score + gap, *(int(pair.max()) for pair in counts)))
        return True

    def _one_round(self, busy: list[int], may_dive: bool) -> list[int]:
        contest, problem, submit = self._contest, self._contest.problem, self._pool.submit
        work = min(_FIRST_WORK << min(self._round // 2, 20), _MOST_WORK)
        self._round += 1
        everyone = [*self._lanes, self._diver]
        for lane in everyone:
            lane.counters[boxes.BEST] = max(lane.counters[boxes.BEST], contest.rule.score)
            lane.counters[boxes.NODES] = 0
        is_diving = may_dive and work == _MOST_WORK and self._ready_diver()
        dive = submit(boxes.branch, self._diver, 2 * work if is_diving else 0)
        scout = submit(wander, problem, contest.rule, work, self._seed + self._round)
        jobs = [
            submit(boxes.search, problem, self._lanes[i], i, _LANES, self._pieces, work)
            for i in busy
        ]
        busy = [i for i, job in zip(busy, jobs, strict=True) if not job.result()]
        dive.result()

        contest.nodes += sum(int(lane.counters[boxes.NODES]) for lane in everyone)
        for lane in everyone:
            if lane.counters[boxes.BEST] > contest.rule.score:
                contest.offer(int(lane.counters[boxes.BEST_SIDE]), lane.best)
        found = counted_rule(problem, *scout.result())
        contest.offer(found.side, found.theta)
        lead = (
            found.side,
            *sorted(
                np.argsort(~terms_of(problem, found.theta), kind="stable")[: problem.q].tolist()
            ),
        )
        if 0 <= self._leads.get(lead, 0) < found.score:
            self._leads[lead] = found.score
        return busy

    def _ready_diver(self) -> bool:
        """Give an idle diver the best subset not yet taken up, if that is near the best rule."""
        diver = self._diver
        if diver.counters[boxes.TOP] == 0 and self._leads:
            lead = max(self._leads, key=self._leads.__getitem__)
            if self._leads[lead] >= self._contest.rule.score - 1:
                self._leads[lead] = -1
                diver.counters[boxes.SIDE], diver.subset[:] = lead[0], lead[1:]
                boxes.open_root(self._contest.problem, diver, 1)
        return bool(diver.counters[boxes.TOP])


def _boundary_moments(contest: Contest) -> np.ndarray:
    """The columns' second moments, mostly over the rows nearest the best rule's boundary."""
    columns, rule = contest.problem.columns, contest.rule
    distance = np.abs(margins(contest.problem, rule.side, rule.theta))
    k = min(len(distance) - 1, max(50, len(distance) // 8))
    weights = np.where(distance <= np.partition(distance, k)[k], 1.0, 0.005)
    moments = (columns * weights) @ columns.T / weights.sum()
    return moments + np.diag(1e-3 * np.diag(moments) + 1e-9)


def _new_lane(problem: Problem, moments: np.ndarray) -> boxes.Lane:
    d = problem.dimension
    n, places = len(problem.x0) + 2 * d, boxes.HALVINGS * d + 2
    return boxes.Lane(
        counters=np.zeros(10, dtype=np.int64),
        subset=np.arange(problem.q),
        uses=np.zeros(d, dtype=np.int64),
        best=np.zeros(len(problem.columns)),
        slopes=np.empty((d, n)),
        weight=np.zeros(n, dtype=np.int64),
        moments=moments,
        axes=np.empty((d, d)),
        stack=np.arange(places),
        centre=np.empty((places, d)),
        half=np.empty((places, d)),
        tallies=np.empty((places, 4), dtype=np.int64),
        rows=np.empty((places, n), dtype=np.uint32),
        value=np.empty((places, n)),
        radius=np.empty((places, n)),
        table=np.empty(2 * n + 1, dtype=np.int64),
        lp=new_simplex(d),
    )
