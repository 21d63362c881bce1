"""The exact searches behind one call, on all rows and in each fold."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from coursekit._core.messages import full_listing, warn
from coursekit._core.progress import Progress
from coursekit._design import Design
from coursekit._design.aliasing import too_few_rows
from coursekit._selection.subsets.arguments import size_limit
from coursekit._selection.subsets.binomial import BinomialProblem, Problem
from coursekit._selection.subsets.criteria import LABELS
from coursekit._selection.subsets.exact import ExactSearch
from coursekit._selection.subsets.held_out import held_out_errors, require_rows_in_folds
from coursekit._selection.subsets.problem import Step
from coursekit._selection.subsets.result import SubsetSelection, best_row, subset_selection
from coursekit._selection.subsets.task import Task

MOST_COLUMNS = 300
_MOST_COLUMNS_WITH_MAX_SIZE = 5000
_WARN_AFTER, _END_AFTER = 30, 3600  # seconds, for a call with no time limit
_FOR_THE_PROOF = 0.8  # the rest of the time goes to narrowing the gap


def search_subsets(
    design: Design,
    criterion: str,
    max_size: int | None,
    keep: str | Iterable[str],
    all_sizes: bool,
    progress: Progress,
    masks: list[np.ndarray],
    *,
    nbest: int = 1,
    hierarchy: bool = False,
    time_limit: float | None = None,
) -> SubsetSelection:
    """`time_limit` is the one that `progress` was given."""
    _check_limits(design, max_size)
    task = Task(design, keep, hierarchy)
    linear = task.problem.linear
    if linear.is_wide and max_size is None:
        raise ValueError(f"{too_few_rows(design)} Or give a max_size, such as 5.")
    largest = size_limit(max_size, task.kept_size, linear.whole.size)
    require_rows_in_folds(design, masks, largest)
    task.require_estimate(task.kept)
    notes = task.wide_notes(criterion, f"The search goes no further than size {largest}.")

    start = partial(
        ExactSearch, keep=task.kept, max_size=largest, criterion=None if all_sizes else criterion,
        margins=task.margins, hierarchy=hierarchy,
    )  # fmt: skip
    searches = _Searches(start, progress, 1 + len(masks), time_limit)
    with progress:
        steps = searches.run(task.problem, nbest)
        sizes = np.array([step.size for step in steps])
        more: dict[str, Any] = held_out_errors(task.searched, masks, sizes, searches.run)
    places = np.arange(len(steps)) + 1 - (np.searchsorted(sizes, sizes) if all_sizes else 0)
    more = {name: np.where(places == 1, errors, np.nan) for name, errors in more.items()}
    chosen = best_row(task, steps, criterion, more) if all_sizes else 0
    if nbest > 1:
        more["place"] = places

    troubles = _separation_notes(task, largest)
    gap = float(max(gaps.max() for gaps in searches.gaps))
    if searches.cut_short:
        more["gap"] = searches.gaps[0][sizes] if all_sizes else gap
        troubles.append(
            f"The search {searches.cut_short}, so this model is not proven to be the best (the "
            f"gap is {gap:.2%}). A smaller max_size (or, in best_subset, all_sizes=False) shortens "
            "the search."
        )
    for trouble in troubles:
        warn(trouble)
    return subset_selection(
        task, steps, chosen, more,
        title=f"Best subset by {LABELS[criterion]}", criterion=criterion, notes=notes + troubles,
        proven=not searches.cut_short, gap=gap,
    )  # fmt: skip


def _check_limits(design: Design, max_size: int | None) -> None:
    if design.p > (MOST_COLUMNS if max_size is None else _MOST_COLUMNS_WITH_MAX_SIZE):
        raise ValueError(
            f"The exact search takes up to {MOST_COLUMNS} columns, or "
            f"{_MOST_COLUMNS_WITH_MAX_SIZE:,} with a max_size, and this formula makes "
            f"{design.p:,}. Use stepwise, or fewer terms."
        )


def _separation_notes(task: Task, largest: int) -> list[str]:
    problem = task.problem
    if not isinstance(problem, BinomialProblem) or not problem.separated:
        return []
    key = min(problem.separated, key=lambda key: (sum(key), key))
    members = np.frombuffer(key, dtype=bool)
    if problem.linear.size(members) > largest:
        return []
    return [
        "Separation or no convergence: some models have no finite estimate, and were passed over. "
        f"The smallest holds {full_listing(compress(task.design.terms, members))}. Such a term "
        "may be a very strong predictor. lasso with family='binomial' can keep it."
    ]


class _Searches:
    """The searches of one call, which share its bar, its time limit and its stop button."""

    def __init__(
        self,
        start: Callable[..., ExactSearch],
        progress: Progress,
        count: int,
        time_limit: float | None,
    ) -> None:
        self._start, self._progress, self._count, self._limit = start, progress, count, time_limit
        self._stopped, self._looks = False, 0
        self.cut_short = ""
        self.gaps: list[np.ndarray] = []

    def run(self, problem: Problem, nbest: int = 1) -> list[Step]:
        seconds = None if self._limit is None else self._limit / self._count
        search = self._start(problem, nbest=nbest, seconds=seconds)
        try:
            if not self._stopped:
                self._pursue(search)
        except KeyboardInterrupt:
            if not self._progress.may_absorb_stop:
                raise
            self._stopped, self.cut_short = True, "was stopped"
        self.gaps.append(search.gaps())
        return search.models()

    def _pursue(self, search: ExactSearch) -> None:
        progress, done = self._progress, len(self.gaps)
        settled, next_look = 0.0, progress.seconds + 0.5
        while not search.finished:
            search.advance()
            if progress.seconds > next_look:
                search.take_stock()
                settled, next_look = float(np.mean(search.gaps() == 0)), progress.seconds + 1
                self._warn_if_slow()
            progress.show((done + settled) / self._count)
            if self._has_spent(done + 1):
                break
            if not search.finished and self._has_spent(done + _FOR_THE_PROOF):
                search.settle_for_less()
        search.take_stock()
        if search.gaps().any():
            out_of_time = "reached its time limit" + ("" if self._limit else " of an hour")
            self.cut_short = "has too many models to rule out" if search.finished else out_of_time

    def _has_spent(self, searches: float) -> bool:
        """Whether the time for this many of the searches is up."""
        share = searches / self._count
        if self._limit is None and self._progress.seconds > share * _END_AFTER:
            return True
        return self._progress.expired(share)

    def _warn_if_slow(self) -> None:
        """Called once a second. Counting calls leaves out the time that compiling takes."""
        self._looks += 1
        if self._limit is None and self._looks == _WARN_AFTER:
            warn(
                f"The search has no proof after {_WARN_AFTER} s, and one could take days. It will "
                "go on for an hour at most. The stop button gives the best model so far, and "
                "time_limit sets another limit."
            )
