"""The two bounds that a solver closes, and the local search that raises the lower one."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from coursekit._selection.max_score.anneal import anneal
from coursekit._selection.max_score.problem import Problem, Rule, counted_rule


class Contest:
    """Valid at every moment, so that a solver may be stopped anywhere."""

    def __init__(self, problem: Problem, allowed_gap: int, clock: Callable[[], float]) -> None:
        self.problem, self.allowed_gap, self._clock = problem, allowed_gap, clock
        self.rule = counted_rule(problem, 0, np.zeros(len(problem.columns)))
        self.upper_bound, self.nodes = len(problem.x0), 0
        self.history: list[tuple[float, int, int, int]] = []
        self.note()

    @property
    def gap(self) -> int:
        return self.upper_bound - self.rule.score

    @property
    def is_closed(self) -> bool:
        return self.gap <= self.allowed_gap

    def offer(self, side: int, theta: np.ndarray) -> None:
        box = self.problem.box[side]
        rule = counted_rule(self.problem, side, np.clip(theta, -box, box))
        if rule.score > self.rule.score:
            self.accept(rule)

    def accept(self, rule: Rule) -> None:
        # A rule can beat the bound only by winning a row by less than the margin.
        self.rule, self.upper_bound = rule, max(self.upper_bound, rule.score)
        self.note()

    def bound(self, upper_bound: int) -> None:
        upper_bound = max(upper_bound, self.rule.score)
        if upper_bound < self.upper_bound:
            self.upper_bound = upper_bound
            self.note()

    def note(self) -> None:
        self.history.append((self._clock(), self.nodes, self.rule.score, self.upper_bound))


def terms_of(problem: Problem, theta: np.ndarray) -> np.ndarray:
    """Mark the auxiliary terms that a rule uses."""
    return np.diff(np.append(0, np.cumsum(theta != 0))[problem.starts]) > 0


def wander(problem: Problem, rule: Rule, work: int, seed: int) -> tuple[int, np.ndarray]:
    """One run of annealing: from the best rule so far or, one time in three, from nothing."""
    rng, n_terms = np.random.default_rng(seed), len(problem.starts) - 1
    is_fresh = seed % 3 == 0
    side = seed // 3 % len(problem.alphas) if is_fresh else rule.side
    theta = np.zeros_like(rule.theta) if is_fresh else rule.theta.copy()
    terms = np.argsort(rng.random(n_terms) - terms_of(problem, theta))[: problem.q].copy()
    heat = rng.uniform(0.03, 0.07) * math.sqrt(len(problem.x0)) if rng.random() < 0.7 else 0.2
    steps = max(20, work // (len(problem.x0) * (problem.dimension + 2) // 8 + 150))
    anneal(problem, side, theta, terms, heat, steps, _twister(int(rng.integers(2**31))))
    return side, theta


def _twister(seed: int) -> np.random.Generator:
    """The stream that np.random.seed would start, without touching the global generator."""
    bits = np.random.MT19937(0)
    np.random.RandomState(bits).seed(seed)
    return np.random.Generator(bits)
