"""The stepwise walks behind one call, on all rows and in each fold."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np

from coursekit._core.messages import full_listing, warn
from coursekit._core.progress import Progress
from coursekit._design import Design
from coursekit._design.aliasing import too_few_rows
from coursekit._selection.subsets.arguments import size_limit
from coursekit._selection.subsets.binomial import BinomialProblem, Problem
from coursekit._selection.subsets.criteria import HELD_OUT, LABELS
from coursekit._selection.subsets.held_out import held_out_errors, require_rows_in_folds
from coursekit._selection.subsets.model import toggled
from coursekit._selection.subsets.problem import Step
from coursekit._selection.subsets.result import SubsetSelection, best_row, subset_selection
from coursekit._selection.subsets.task import Task
from coursekit._selection.subsets.walk import Walk

TITLES = {
    "forward": "Forward stepwise",
    "backward": "Backward stepwise",
    "both": "Two-way stepwise",
}


def search_steps(
    design: Design,
    keep: str | Iterable[str],
    max_size: int | None,
    masks: list[np.ndarray],
    *,
    direction: str,
    criterion: str,
    whole_path: bool,
    from_full: bool,
    p_enter: float,
    p_remove: float,
) -> SubsetSelection:
    task = Task(design, keep, hierarchy=True)
    linear = task.problem.linear
    largest = size_limit(max_size, task.kept_size, linear.whole.size)
    if from_full:
        if linear.is_wide:
            raise ValueError(too_few_rows(design))
        require_rows_in_folds(design, masks, linear.whole.size)
    else:
        largest = _within_rows(task, masks, largest, max_size is None)
    task.require_estimate(task.kept | from_full)
    notes = task.wide_notes(criterion, f"The walk goes no further than size {largest}.")
    if notes and max_size is None:
        warn(notes[0])

    # Among terms of equal width every criterion takes the same step; AIC settles the rest.
    rule = "aic" if criterion in HELD_OUT else criterion
    walk = Walk(
        direction, rule, task.kept, largest, whole_path, from_full, task.margins, p_enter, p_remove
    )
    progress, walks = Progress("Stepwise"), count()

    def search(problem: Problem) -> list[Step]:
        done, steps = next(walks), []
        for taken, step in enumerate(walk.steps(problem)):
            progress.show((done + min(1.0, taken / len(task.kept))) / (1 + len(masks)))
            if step.size <= largest:
                steps.append(step)
        return steps

    with progress:
        steps = search(task.problem)
        errors = held_out_errors(task.searched, masks, np.array([s.size for s in steps]), search)
    chosen = best_row(task, steps, criterion, errors) if whole_path else len(steps) - 1
    if isinstance(task.problem, BinomialProblem):
        notes += _passed_over_notes(design, task.problem, steps[: chosen + 1])
    more: dict[str, Any] = {**errors, "step": [_step_label(design, step) for step in steps]}
    if criterion == "pvalue":
        more["pvalue"] = [step.pvalue for step in steps]
    title = f"{TITLES[direction]} by {LABELS[criterion]}"
    return subset_selection(
        task, steps, chosen, more, title=title, criterion=criterion, notes=notes
    )


def _within_rows(task: Task, masks: list[np.ndarray], largest: int, by_default: bool) -> int:
    """Cut a forward walk short of the exact fit that it would reach with few rows."""
    design = task.design
    require_rows_in_folds(design, masks, max(1, task.kept_size))
    rows = design.n - max((int(mask.sum()) for mask in masks), default=0)
    if by_default and task.problem.linear.is_wide:
        largest = max(design.n // 2, task.kept_size)
    return min(largest, rows - 2)


def _passed_over_notes(design: Design, problem: BinomialProblem, steps: list[Step]) -> list[str]:
    """Name the terms that could not be added to one of these models."""
    names = [
        name
        for term, name in enumerate(design.terms if problem.separated else [])
        if any(toggled(step.members, term).tobytes() in problem.separated for step in steps)
    ]
    if not names:
        return []
    note = (
        f"Separation or no convergence: adding {full_listing(names)} left no finite estimate, so "
        "that step was passed over. Such a term may be a very strong predictor. lasso with "
        "family='binomial' can keep it."
    )
    warn(note)
    return [note]


def _step_label(design: Design, step: Step) -> str:
    if step.term < 0:
        return "start"
    return f"{'+' if step.members[step.term] else '-'} {design.terms[step.term]}"
