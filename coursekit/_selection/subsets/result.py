"""The result of a search over subsets."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coursekit._selection.result import Selection
from coursekit._selection.subsets.criteria import HELD_OUT
from coursekit._selection.subsets.problem import Step
from coursekit._selection.subsets.task import Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class SubsetSelection(Selection):
    """A selection whose `path` has a row for each model on the way.

    Attributes
    ----------
    criterion
        What chose among the rows.
    proven
        True only for a best-subset search that ran to its end.
    gap
        How far a best-subset search was from its proof: no model has an RSS (or deviance) below
        ``1 - gap`` times that of the path's model of its size. It is 0 when ``proven``, and NaN
        for a stepwise walk, which has no bound.
    """

    criterion: str
    proven: bool
    _chosen_row: int
    gap: float = field(default=np.nan, kw_only=True)

    def plot(self) -> Figure:
        """Draw the criterion along the path, beside the terms of each model."""
        from coursekit._selection.subsets.plot import subset_path

        return subset_path(self.path, self._chosen_row, self.criterion)


def best_row(task: Task, steps: list[Step], criterion: str, errors: dict[str, Any]) -> int:
    """The position of the best model, and among ties of the smallest, then of the plainest."""
    sizes = np.array([step.size for step in steps])
    if criterion in HELD_OUT:
        scores = errors[criterion]
    else:
        losses = np.array([step.loss for step in steps])
        scores = task.problem.criteria.score(criterion, losses, sizes)
    best = int(np.lexsort((sizes, scores))[0])
    # A backward walk keeps its fit while it drops the terms that add nothing.
    while best + 1 < len(steps) and sizes[best + 1] == sizes[best] and steps[best + 1].term >= 0:
        best += 1
    return best


def subset_selection(
    task: Task,
    steps: list[Step],
    chosen: int,
    more_columns: dict[str, Any],
    *,
    title: str,
    criterion: str,
    notes: list[str],
    proven: bool = False,
    gap: float = np.nan,
) -> SubsetSelection:
    design, family = task.design, "binomial" if task.design.classes else "gaussian"
    sizes, losses = np.array([s.size for s in steps]), np.array([s.loss for s in steps])
    terms = [list(compress(design.terms, step.members.tolist())) for step in steps]
    criteria = task.problem.criteria.table(losses, sizes)
    if design.weights is not None and family == "gaussian":  # as in the refit's likelihood
        criteria.update({c: criteria[c] - np.log(design.weights).sum() for c in ("aic", "bic")})
    path = pd.DataFrame({"size": sizes, "terms": terms, **criteria, **more_columns})
    params = task.params(steps[chosen].members)
    return SubsetSelection(
        list(terms[chosen]),
        params,
        path,
        design,
        title,
        [*task.notes(steps[chosen]), *notes],
        criterion,
        proven,
        chosen,
        gap=gap,
        _family=family,
        _limit=task.limit(steps[chosen], params),
    )
