"""The result of a search over subsets."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coursekit._design import Design
from coursekit._selection.result import Selection
from coursekit._selection.subsets.criteria import HELD_OUT
from coursekit._selection.subsets.walk import Step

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
    """

    criterion: str
    proven: bool
    _chosen_row: int

    def plot(self) -> Figure:
        """Draw the criterion along the path, beside the terms of each model."""
        from coursekit._selection.subsets.plot import subset_path

        return subset_path(self.path, self._chosen_row, self.criterion)


def sizes_of(steps: list[Step], problem: Any) -> np.ndarray:
    return np.array([step.members for step in steps]) @ problem.widths


def best_row(steps: list[Step], problem: Any, criterion: str, errors: dict[str, Any]) -> int:
    """The position of the best model, and of the smallest one among ties."""
    sizes = sizes_of(steps, problem)
    if criterion in HELD_OUT:
        scores = errors[criterion]
    else:
        scores = problem.criteria.score(criterion, np.array([step.loss for step in steps]), sizes)
    return int(np.lexsort((sizes, scores))[0])


def subset_selection(
    design: Design,
    problem: Any,
    steps: list[Step],
    chosen: int,
    more_columns: dict[str, Any],
    *,
    title: str,
    criterion: str,
    proven: bool,
    notes: list[str],
) -> SubsetSelection:
    sizes, losses = sizes_of(steps, problem), np.array([step.loss for step in steps])
    terms = [list(compress(design.terms, step.members)) for step in steps]
    criteria = problem.criteria.table(losses, sizes)
    if design.weights is not None:  # their share of the likelihood, as in the refit's AIC
        criteria.update({c: criteria[c] - np.log(design.weights).sum() for c in ("aic", "bic")})
    path = pd.DataFrame({"size": sizes, "terms": terms, **criteria, **more_columns})
    members = steps[chosen].members
    names = ["Intercept", *compress(design.columns, members[design.term_of])]
    params = pd.Series(problem.solve(members)[0], names)
    family = "binomial" if design.classes else "gaussian"
    return SubsetSelection(
        list(terms[chosen]),
        params,
        path,
        design,
        title,
        notes,
        criterion,
        proven,
        chosen,
        _family=family,
    )
