"""The stepwise walk: add or drop one term at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coursekit._selection.subsets import kernels
from coursekit._selection.subsets.binomial import BinomialModel, BinomialProblem, Problem
from coursekit._selection.subsets.model import GaussianModel, toggled
from coursekit._selection.subsets.problem import GaussianProblem, Step

Model = GaussianModel | BinomialModel


class _Move(NamedTuple):
    score: float  # NaN for dropping a term that adds nothing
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
    margins: np.ndarray | None = None  # None when no term needs its parts
    p_enter: float = 0.05
    p_remove: float = 0.05

    def steps(self, problem: Problem) -> Iterator[Step]:
        if isinstance(problem, GaussianProblem) and self._is_plain(problem):
            return self._compiled_steps(problem)
        return self._steps(problem)

    def _is_plain(self, problem: GaussianProblem) -> bool:
        """Whether each step just adds the column that gains most, and all take only a moment."""
        to_the_end = self.direction == "forward" and self.whole_path and self.margins is None
        return to_the_end and problem.full_rank and len(self.keep) == problem.whole.size <= 300

    def _compiled_steps(self, problem: GaussianProblem) -> Iterator[Step]:
        step, free = problem.step(self.keep), np.flatnonzero(~self.keep)
        losses = np.empty(max(0, min(len(free), self.max_size - step.size)))
        kernels.add_greedily(problem.vectors_given(self.keep), free, losses, problem.new_basis())
        yield step
        for term, loss in zip(free.tolist(), losses.tolist(), strict=False):
            step = Step(toggled(step.members, term), loss, step.size + 1, term)
            yield step

    def _steps(self, problem: Problem) -> Iterator[Step]:
        first = self.keep | self.from_full
        model = (
            BinomialModel(problem, first)
            if isinstance(problem, BinomialProblem)
            else GaussianModel(problem, first)
        )
        yield Step(first, model.loss, model.size)
        seen = {first.tobytes()}
        while (move := self._next(model)) is not None:
            after = toggled(model.members, move.term)
            if self.margins is not None and after[move.term]:
                for part in np.flatnonzero(self.margins[move.term] & ~after).tolist():
                    after[part] = True
                    model.toggle(part)
            if after.tobytes() in seen:  # p-values can lead in a circle
                return
            seen.add(after.tobytes())
            model.toggle(move.term)
            pvalue = float(np.exp(move.score)) if self.criterion == "pvalue" else np.nan
            yield Step(after, model.loss, model.size, move.term, pvalue)

    def _next(self, model: Model) -> _Move | None:
        drop = None if self.direction == "forward" else self._best_drop(model)
        if model.size > self.max_size or (drop and np.isnan(drop.score)):
            return drop
        by_pvalue = self.criterion == "pvalue"
        if by_pvalue and drop and drop.score > np.log(self.p_remove):
            return drop
        add = None if self.direction == "backward" else self._best_addition(model)
        if by_pvalue:
            return add if add and add.score < np.log(self.p_enter) else None
        move = min(filter(None, (drop, add)), default=None)
        if move is None or self.whole_path:
            return move
        now = model.problem.criteria.score(self.criterion, model.loss, model.size)
        return move if move.score < now else None

    def _best_addition(self, model: Model) -> _Move | None:
        linear, room = model.problem.linear, self.max_size - model.size
        allowed = ~model.members & ((linear.widths if linear.full_rank else 1) <= room)
        if self.margins is not None:
            allowed &= ~(self.margins @ self._missing_parts(model, self.margins))
        terms = allowed.nonzero()[0]
        if not len(terms):
            return None
        losses, df = model.adding(terms)
        possible = (df > 0) & (df <= room) & ~np.isnan(losses)
        terms, losses, df = terms[possible], losses[possible], df[possible]
        if not len(terms):
            return None
        criteria = model.problem.criteria
        if self.criterion == "pvalue":
            scores = criteria.log_pvalue(model.loss, losses, df, model.size + df)
        else:
            scores = criteria.score(self.criterion, losses, model.size + df)
        best = scores.argmin()
        if not linear.full_rank:
            tied = _ties(losses, df, best)
            best = tied[linear.strength[terms[tied]].argmax()]
        return _Move(float(scores[best]), int(terms[best]))

    def _missing_parts(self, model: Model, margins: np.ndarray) -> np.ndarray:
        """An interaction waits for its parts, but brings with it those that would add nothing."""
        missing = ~model.members & margins.any(axis=0)
        if missing.any() and not model.problem.linear.full_rank:
            missing[missing] = model.adding(missing.nonzero()[0]).df > 0
        return missing

    def _best_drop(self, model: Model) -> _Move | None:
        allowed = model.members & ~self.keep
        if self.margins is not None:  # an interaction leaves before its parts
            allowed &= ~(model.members @ self.margins)
        terms = allowed.nonzero()[0][::-1].copy()  # of two copies, the later one goes
        if not len(terms):
            return None
        linear, criteria = model.problem.linear, model.problem.criteria
        losses, df = model.dropping(terms)
        if not df.all():
            idle = terms[df == 0]
            return _Move(np.nan, int(idle[linear.strength[idle].argmin()]))
        if self.criterion == "pvalue":
            scores = criteria.log_pvalue(losses, model.loss, df, model.size)
            best = scores.argmax()
        else:
            scores = criteria.score(self.criterion, losses, model.size - df)
            best = scores.argmin()
        return _Move(float(scores[best]), int(terms[best]))


def _ties(losses: np.ndarray, df: np.ndarray, best: np.intp) -> np.ndarray:
    """The moves that lead to the same fit, as either part does once their total is in."""
    return np.flatnonzero((df == df[best]) & (np.abs(losses - losses[best]) <= 1e-9 * losses[best]))
