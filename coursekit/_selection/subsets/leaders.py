"""The best models so far, and the loss that a rival of each size must beat."""

from __future__ import annotations

from bisect import insort

import numpy as np

from coursekit._selection.subsets.binomial import Problem
from coursekit._selection.subsets.model import toggled
from coursekit._selection.subsets.problem import Step

_TIE = 1e-11  # models that tie up to rounding are not worth a search


class Leaders:
    """The `nbest` models of each size or, given a criterion, the `nbest` by that criterion.

    The searches only propose models. Each is fitted afresh here before it counts.
    """

    def __init__(
        self,
        problem: Problem,
        keep: np.ndarray,
        max_size: int,
        criterion: str | None,
        nbest: int,
        margins: np.ndarray | None,
        hierarchy: bool,
    ) -> None:
        self._problem, self._keep, self._nbest = problem, keep, nbest
        self._margins, self._hierarchy = margins, hierarchy
        sizes = np.arange(max_size + 1.0)
        # By a criterion, a model scores loss * scale + shift, and all sizes share one ranking.
        self._form = problem.criteria.linear_form(criterion, sizes) if criterion else None
        self._rankings: dict[int, list[tuple[float, int, Step]]] = {}
        self._seen: set[bytes] = set()
        self.limit = np.full(max_size + 1, np.inf)

    def models(self) -> list[Step]:
        return [step for _, ranking in sorted(self._rankings.items()) for *_, step in ranking]

    @property
    def changes(self) -> int:
        return len(self._seen)

    def propose(self, members: np.ndarray, loss: float, size: int) -> None:
        """Take a model with a rough loss, which errs on the low side."""
        if loss < self.limit[size] and members.tobytes() not in self._seen:
            self.offer(self._problem.step(members))

    def offer(self, step: Step) -> None:
        if not (step.size < len(self.limit) and step.loss < self.limit[step.size]):
            return
        step = Step(self._tidied(step.members, step.size), step.loss, step.size)
        if step.members.tobytes() in self._seen:
            return
        self._seen.add(step.members.tobytes())
        ranking = self._rankings.setdefault(0 if self._form else step.size, [])
        insort(ranking, (self._score(step.loss, step.size), len(self._seen), step))
        del ranking[self._nbest :]
        if len(ranking) < self._nbest:
            return
        last = ranking[-1][-1]
        beaten = last.loss * (1 - _TIE) if last.loss > 2 * self._problem.floor else 0.0
        if self._form:
            scale, shift = self._form
            self.limit = (self._score(last.loss * (1 - _TIE), last.size) - shift) / scale
            self.limit[last.size :] = np.minimum(self.limit[last.size :], beaten)
        else:
            self.limit[step.size] = beaten

    def _score(self, loss: float, size: int) -> float:
        return float(loss * self._form[0][size] + self._form[1][size]) if self._form else loss

    def _tidied(self, members: np.ndarray, size: int) -> np.ndarray:
        """The same fit without idle terms, but with those parts of interactions that it spans."""
        linear, margins = self._problem.linear, self._margins
        if linear.full_rank:
            return members
        if linear.widths @ members > size:
            terms = np.flatnonzero(members & ~self._keep)[::-1]
            depth = np.zeros(len(terms)) if margins is None else margins[terms].sum(axis=1)
            for term in terms[np.lexsort((linear.strength[terms], -depth))]:
                needed = self._hierarchy and margins is not None and margins[members, term].any()
                if not needed and linear.size(toggled(members, term)) == size:
                    members = toggled(members, term)
        if margins is not None:
            for part in np.flatnonzero(members @ margins & ~members).tolist():
                if linear.size(toggled(members, part)) == size:
                    members = toggled(members, part)
        return members
