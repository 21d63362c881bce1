"""The exact searches behind one call, on all rows and in each fold."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from coursekit._core.messages import warn
from coursekit._core.progress import Progress
from coursekit._design import Design
from coursekit._selection.subsets.arguments import exact_fit_notes, kept_terms, size_limit
from coursekit._selection.subsets.criteria import LABELS
from coursekit._selection.subsets.exact import ExactSearch
from coursekit._selection.subsets.held_out import (
    held_out_errors,
    require_rows_in_folds,
)
from coursekit._selection.subsets.problem import GaussianProblem
from coursekit._selection.subsets.result import (
    SubsetSelection,
    best_row,
    sizes_of,
    subset_selection,
)
from coursekit._selection.subsets.walk import Step

MOST_COLUMNS = 300


def search_subsets(
    design: Design,
    R: np.ndarray,
    criterion: str,
    max_size: int | None,
    keep: str | Iterable[str],
    all_sizes: bool,
    progress: Progress,
    masks: list[np.ndarray],
) -> SubsetSelection:
    """Search a design of full rank, given its triangle."""
    if design.p > MOST_COLUMNS:
        raise ValueError(
            f"The exact search takes up to {MOST_COLUMNS} columns, and this formula makes "
            f"{design.p:,}. Use stepwise, or fewer terms."
        )
    kept = kept_terms(design, keep)
    largest = size_limit(design, kept, max_size)
    require_rows_in_folds(design, masks, design.p)
    problem = GaussianProblem(R, design.n, design.term_of, len(kept), np.arange(design.p))

    with progress:
        searches = _Searches(
            progress, 1 + len(masks), kept, largest, None if all_sizes else criterion
        )
        steps = searches.run(problem)
        sizes = sizes_of(steps, problem)
        errors = held_out_errors(design, masks, sizes, GaussianProblem.of_rows, searches.run)
    chosen = best_row(steps, problem, criterion, errors)
    if not all_sizes:
        steps, chosen = [steps[chosen]], 0
    notes = exact_fit_notes(design, problem, steps[chosen].loss)
    if searches.cut_short:
        notes.append(
            f"The search {searches.cut_short}, so this model is not proven to be the best. "
            "A smaller max_size, or all_sizes=False, shortens the search."
        )
        warn(notes[-1])
    title = f"Best subset by {LABELS[criterion]}"
    proven = not searches.cut_short
    return subset_selection(
        design, problem, steps, chosen, errors,
        title=title, criterion=criterion, proven=proven, notes=notes,
    )  # fmt: skip


class _Searches:
    """The searches of one call, which share its bar, its time limit and its stop button."""

    def __init__(
        self, progress: Progress, count: int, keep: np.ndarray, max_size: int, criterion: str | None
    ) -> None:
        self._progress, self._count, self._settings = progress, count, (keep, max_size, criterion)
        self._done = 0
        self._stopped = False
        self.cut_short = ""

    def run(self, problem: GaussianProblem) -> list[Step]:
        search = ExactSearch(problem, *self._settings)
        try:
            while not (search.finished or self._stopped):
                search.advance()
                self._progress.show((self._done + search.share_done()) / self._count)
                if not search.finished and self._progress.expired((self._done + 1) / self._count):
                    self.cut_short = "reached its time limit"
                    break
        except KeyboardInterrupt:
            if not self._progress.may_absorb_stop:
                raise
            self._stopped, self.cut_short = True, "was stopped"
        self._done += 1
        return search.models()
