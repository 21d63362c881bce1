"""Chen and Lee's two mixed-integer programs, on HiGHS.

The variables are theta, then a binary d for each row, then a binary e for each auxiliary term.
Both programs ask for a margin of DELTA. Without it, a row on the line would count for both classes.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from scipy import sparse

from coursekit._selection.max_score.contest import Contest
from coursekit._selection.max_score.margin import DELTA
from coursekit._selection.max_score.problem import Problem


def solve_by_program(contest: Contest, keep_going: Callable[[float], bool], method: str) -> None:
    """One program for each sign of alpha, side by side, since the bound needs both."""
    problem, stop = contest.problem, threading.Event()
    runs = [
        _Run(problem, side, method, contest.rule.score, contest.allowed_gap, stop)
        for side in range(len(problem.alphas))
    ]

    def collect() -> None:
        contest.nodes = sum(run.nodes for run in runs)
        for run in runs:
            if run.theta is not None:
                contest.offer(run.side, run.theta)
        contest.bound(max(run.upper_bound for run in runs))

    with ThreadPoolExecutor(len(runs)) as pool:
        try:
            futures, first_gap = [pool.submit(run.solve) for run in runs], max(1, contest.gap)
            while wait(futures, 0.1).not_done:
                collect()
                if contest.is_closed or not keep_going(1 - contest.gap / first_gap):
                    break
        finally:
            stop.set()
    for future in futures:
        future.result()
    collect()


class _Run:
    """Seeks only rules that beat the one in hand, so "infeasible" is a proof that there is none."""

    def __init__(
        self, problem: Problem, side: int, method: str, score: int, gap: int, stop: threading.Event
    ) -> None:
        self._problem, self.side, self._method, self._stop = problem, side, method, stop
        self._gap, self._covered = gap, score + gap
        self.upper_bound, self.nodes = len(problem.x0), 0
        self.theta: np.ndarray | None = None

    def solve(self) -> None:
        import highspy

        highs = highspy.Highs()
        # The default tolerance, times a big M, would be far wider than the margin.
        options = {"output_flag": False, "mip_feasibility_tolerance": 1e-8, "mip_rel_gap": 0.0}
        for name, value in {**options, "mip_abs_gap": self._gap + 0.99}.items():
            highs.setOptionValue(name, value)
        _load(highs, self._problem, self.side, self._method, self._covered + 1)
        highs.cbMipInterrupt.subscribe(self._report)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: self._keep(event.data_out.mip_solution)
        )
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        self.nodes = max(self.nodes, info.mip_node_count)
        if status == highspy.HighsModelStatus.kInfeasible:
            self.upper_bound = min(self.upper_bound, self._covered)
        elif status == highspy.HighsModelStatus.kOptimal:
            self._keep(highs.getSolution().col_value)
            self._tighten(info.mip_dual_bound)

    def _report(self, event: Any) -> None:
        self.nodes = event.data_out.mip_node_count
        self._tighten(event.data_out.mip_dual_bound)
        if self._stop.is_set():
            event.interrupt()

    def _tighten(self, dual_bound: float) -> None:
        if math.isfinite(dual_bound):  # HiGHS minimises minus the score
            self.upper_bound = min(
                self.upper_bound, max(self._covered, math.floor(1e-4 - dual_bound))
            )

    def _keep(self, solution: Any) -> None:
        problem, values = self._problem, np.array(solution)
        k, box = len(problem.columns), problem.box[self.side]
        theta = np.clip(values[:k], -box, box)
        theta[problem.starts[0] :] *= np.repeat(
            values[k + len(problem.x0) :] > 0.5, np.diff(problem.starts)
        )
        self.theta = theta


def _load(highs: Any, problem: Problem, side: int, method: str, least_score: int) -> None:
    X, signs, box = problem.columns.T, problem.signs, problem.box[side]
    (n, k), widths, focus = X.shape, np.diff(problem.starts), problem.starts[0]
    fixed = problem.alphas[side] * problem.x0
    reach = (
        np.add.reduceat(np.abs(X) * box, problem.starts[:-1], axis=1) if len(widths) else X[:, :0]
    )
    M = (
        np.abs(fixed)
        + np.abs(X[:, :focus]) @ box[:focus]
        - np.sort(-reach)[:, : problem.q].sum(axis=1)
        + DELTA
    )
    if method == "mio1":  # d is the prediction: DELTA - M (1 - d) <= u <= M d - DELTA
        rows, low, high = X, DELTA - M - fixed, -DELTA - fixed
        gain, constant = signs, float(np.sum(signs < 0))
    else:  # d says that the row is won: sign * u >= DELTA - M (1 - d)
        rows, low, high = X * signs[:, None], DELTA - M - signs * fixed, np.full(n, np.inf)
        gain, constant = np.ones(n), 0.0
    auxiliary = sparse.eye_array(k).tocsr()[focus:]
    switch = sparse.csr_array(
        (-box[focus:], (np.arange(k - focus), np.repeat(np.arange(len(widths)), widths))),
        shape=(k - focus, len(widths)),
    )
    matrix = sparse.block_array(
        [
            [sparse.csr_array(rows), sparse.diags_array(-M), None],
            [auxiliary, None, switch],
            [-auxiliary, None, switch],
            [None, None, np.ones((1, len(widths)))],
            [None, gain[None, :], None],
        ],
        format="csr",
    )
    lower = np.concatenate([low, np.full(2 * (k - focus) + 1, -np.inf), [least_score - constant]])
    upper = np.concatenate([high, np.zeros(2 * (k - focus)), [problem.q, np.inf]])
    binaries = np.arange(k, matrix.shape[1], dtype=np.int32)
    highs.addVars(
        matrix.shape[1],
        np.append(-box, np.zeros(len(binaries))),
        np.append(box, np.ones(len(binaries))),
    )
    highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), dtype=np.uint8))
    highs.changeColsCost(n, binaries[:n], -gain)
    highs.changeObjectiveOffset(-constant)
    highs.addRows(
        len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
