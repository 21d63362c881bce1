"""The problem that every solver gets, and the best rule so far."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coursekit._core.jit import kernel
from coursekit._selection.max_score import margin


class Problem(NamedTuple):
    """Row i is won when signs[i] * (alpha * x0[i] + theta · columns[:, i]) is positive.

    `columns` starts with the intercept and the other focus columns. Auxiliary term t has the rows
    from starts[t] up to starts[t + 1]. Row a of `box` bounds |theta| under alphas[a].
    """

    x0: np.ndarray
    columns: np.ndarray
    signs: np.ndarray
    starts: np.ndarray
    alphas: np.ndarray
    box: np.ndarray
    q: int

    @property
    def dimension(self) -> int:
        """The most free coefficients that one subset can have."""
        return int(self.starts[0] + np.sort(np.diff(self.starts))[::-1][: self.q].sum())


class Rule(NamedTuple):
    score: int
    side: int  # its place in `alphas`
    theta: np.ndarray


@kernel
def list_columns(starts: np.ndarray, terms: np.ndarray, uses: np.ndarray) -> int:
    """Put the focus columns and those of `terms` in `uses`, and return their number."""
    count = starts[0]
    for j in range(count):
        uses[j] = j
    for term in terms:
        for j in range(starts[term], starts[term + 1]):
            uses[count] = j
            count += 1
    return count


def margins(problem: Problem, side: int, theta: np.ndarray) -> np.ndarray:
    return problem.signs * (problem.alphas[side] * problem.x0 + theta @ problem.columns)


def _wins(problem: Problem, side: int, theta: np.ndarray) -> np.ndarray:
    m = margins(problem, side, theta)
    return np.where(problem.signs > 0, m >= 0, m > 0)


def counted_rule(problem: Problem, side: int, theta: np.ndarray) -> Rule:
    """Count the rows that a solver's rule really wins."""
    return Rule(int(_wins(problem, side, theta).sum()), side, theta.copy())


def centred(problem: Problem, rule: Rule) -> tuple[Rule, np.ndarray]:
    """Drop the terms that win no rows, and move to the middle of the winning cell.

    Also marks the coefficients whose bound is a wall of that cell.
    """
    used, won = rule.theta != 0, _wins(problem, rule.side, rule.theta)
    used[: problem.starts[0]] = True
    terms = [slice(a, b) for a, b in pairwise(problem.starts) if used[a:b].any()]
    for term in terms:
        used[term] = True
    best = _largest_ball(problem, rule, won, used) or (
        rule,
        np.abs(rule.theta) >= problem.box[rule.side],
    )
    for term in sorted(terms, key=lambda term: np.abs(rule.theta[term]).max()):
        used[term] = False
        smaller = _largest_ball(problem, rule, won, used)
        best, used[term] = smaller or best, smaller is None
    return best


def _largest_ball(
    problem: Problem, rule: Rule, won: np.ndarray, used: np.ndarray
) -> tuple[Rule, np.ndarray] | None:
    half, signs = problem.box[rule.side, used], problem.signs[won]
    rows, d = (problem.columns[used][:, won] * signs).T, len(half)
    lengths = np.linalg.norm(rows, axis=1)
    A = np.ascontiguousarray(np.vstack([np.eye(d), -np.eye(d), rows / lengths[:, None]]))
    g = np.concatenate([half, half, signs * problem.alphas[rule.side] * problem.x0[won] / lengths])
    lp = margin.new_simplex(d)
    if (
        margin.widest_margin(A, g, np.ones(len(g), dtype=np.int64), half, 1e-9, lp)
        != margin.FEASIBLE
    ):
        return None
    theta, at_wall = np.zeros(len(used)), np.zeros(len(used), dtype=bool)
    theta[used] = lp.point[:d]
    at_wall[used] = half - np.abs(lp.point[:d]) <= lp.point[d] + 1e-9
    moved = counted_rule(problem, rule.side, theta)
    return (moved, at_wall) if moved.score >= rule.score else None
