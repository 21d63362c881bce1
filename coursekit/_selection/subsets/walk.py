"""The stepwise walk: add or drop one term at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Step(NamedTuple):
    members: np.ndarray
    loss: float
    term: int = -1  # the term that this step added or dropped
    pvalue: float = np.nan


class _Move(NamedTuple):
    score: float
    term: int


@dataclass(frozen=True)
class Walk:
    """The rules of a walk. `criterion` is a formula's name or "pvalue"."""

    direction: str
    criterion: str
    keep: np.ndarray
    max_size: int
    whole_path: bool = True
    from_full: bool = False
    margins: np.ndarray | None = None  # None when the formula has no interactions
    p_enter: float = 0.05
    p_remove: float = 0.05

    def run(self, problem: Any, report: Callable[[float], None] | None = None) -> list[Step]:
        """`report` hears, after each step, roughly what share of the walk is done."""
        model = problem.model(self.keep | self.from_full)
        steps = [Step(model.members.copy(), model.loss)]
        seen = {model.members.tobytes()}
        while (move := self._next(problem, model)) is not None:
            after = model.members.copy()
            after[move.term] ^= True
            if after.tobytes() in seen:  # p-values can lead in a circle
                break
            seen.add(after.tobytes())
            model.toggle(move.term)
            pvalue = float(np.exp(move.score)) if self.criterion == "pvalue" else np.nan
            steps.append(Step(after, model.loss, move.term, pvalue))
            if report:
                report(min(1.0, len(steps) / len(after)))
        return steps

    def _next(self, problem: Any, model: Any) -> _Move | None:
        size = int(problem.widths @ model.members)
        drop = None if self.direction == "forward" else self._best(problem, model, size, False)
        if size > self.max_size:
            return drop
        by_pvalue = self.criterion == "pvalue"
        if by_pvalue and drop and drop.score > np.log(self.p_remove):
            return drop
        add = None if self.direction == "backward" else self._best(problem, model, size, True)
        if by_pvalue:
            return add if add and add.score < np.log(self.p_enter) else None
        move = min(filter(None, (drop, add)), default=None)
        if move is None or self.whole_path:
            return move
        return (
            move if move.score < problem.criteria.score(self.criterion, model.loss, size) else None
        )

    def _best(self, problem: Any, model: Any, size: int, adding: bool) -> _Move | None:
        members, widths = model.members, problem.widths
        allowed = ~members & (widths <= self.max_size - size) if adding else members & ~self.keep
        if self.margins is not None:  # an interaction enters after its parts and leaves before
            present = widths > 0
            blocked = (
                self.margins @ (~members & present)
                if adding
                else (members & present) @ self.margins
            )
            allowed &= ~blocked
        terms = (allowed & (widths > 0)).nonzero()[0]
        if not len(terms):
            return None
        losses = model.losses_adding(terms) if adding else model.losses_dropping(terms)
        df = widths[terms]
        if self.criterion != "pvalue":
            scores = ranks = problem.criteria.score(
                self.criterion, losses, size + (df if adding else -df)
            )
        elif adding:
            scores = ranks = problem.criteria.log_pvalue(model.loss, losses, df, size + df)
        else:
            scores = problem.criteria.log_pvalue(losses, model.loss, df, size)
            ranks = -scores
        ranks = np.where(np.isnan(losses), np.inf, ranks)
        best = ranks.argmin()
        return _Move(float(scores[best]), int(terms[best])) if ranks[best] < np.inf else None
