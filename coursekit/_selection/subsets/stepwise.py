"""The stepwise walks behind one call, on all rows and in each fold."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np

from coursekit._core.messages import warn
from coursekit._core.progress import Progress
from coursekit._design import Design
from coursekit._fits.logistic.separation import failure
from coursekit._selection.subsets.arguments import exact_fit_notes, kept_terms, size_limit
from coursekit._selection.subsets.binomial import BinomialProblem
from coursekit._selection.subsets.criteria import HELD_OUT, LABELS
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
from coursekit._selection.subsets.walk import Step, Walk

TITLES = {
    "forward": "Forward stepwise",
    "backward": "Backward stepwise",
    "both": "Two-way stepwise",
}


def search_steps(
    design: Design,
    R: np.ndarray,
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
    kept = kept_terms(design, keep)
    margins = design.margins()
    kept |= kept @ margins
    largest = size_limit(design, kept, max_size)
    if from_full:
        require_rows_in_folds(design, masks, design.p)
    else:
        largest = _within_rows(design, masks, kept, largest, max_size is None)
    problem = _problem(design, R, kept | from_full)
    notes = _wide_notes(design, criterion, largest) if design.n <= design.p + 1 else []
    if notes and max_size is None:
        warn(notes[0])

    # Among terms of equal width every criterion takes the same step; AIC settles the rest.
    rule = "aic" if criterion in HELD_OUT else criterion
    interactions = margins if margins.any() else None
    walk = Walk(
        direction, rule, kept, largest, whole_path, from_full, interactions, p_enter, p_remove
    )

    progress, walks = Progress("Stepwise"), count()

    def search(on: Any) -> list[Step]:
        done = next(walks)
        steps = walk.run(on, lambda share: progress.show((done + share) / (1 + len(masks))))
        return [step for step in steps if on.widths @ step.members <= largest]

    with progress:
        steps = search(problem)
        sizes = sizes_of(steps, problem)
        errors = held_out_errors(design, masks, sizes, type(problem).of_rows, search)
    chosen = best_row(steps, problem, criterion, errors) if whole_path else len(steps) - 1
    if not design.classes:
        notes += exact_fit_notes(design, problem, steps[chosen].loss)
    else:
        notes += problem.passed_over_notes(design, steps[: chosen + 1])
    more: dict[str, Any] = {**errors, "step": [_step_label(design, step) for step in steps]}
    if criterion == "pvalue":
        more["pvalue"] = [step.pvalue for step in steps]
    title = f"{TITLES[direction]} by {LABELS[criterion]}"
    return subset_selection(
        design, problem, steps, chosen, more,
        title=title, criterion=criterion, proven=False, notes=notes,
    )  # fmt: skip


def _problem(design: Design, R: np.ndarray, first_model: np.ndarray) -> Any:
    n_terms, columns = len(design.terms), np.arange(design.p)
    if not design.classes:
        return GaussianProblem(R, design.n, design.term_of, n_terms, columns)
    problem = BinomialProblem(design.X, design.y, design.term_of, n_terms, columns)
    if not problem.fit(first_model).converged:
        raise failure(design.take(first_model[design.term_of]))
    return problem


def _within_rows(
    design: Design, masks: list[np.ndarray], kept: np.ndarray, largest: int, by_default: bool
) -> int:
    """Cut a forward walk short of the exact fit that it would reach with few rows."""
    kept_size = int(kept[design.term_of].sum())
    require_rows_in_folds(design, masks, max(1, kept_size))
    rows = design.n - max((int(mask.sum()) for mask in masks), default=0)
    if by_default and design.n <= design.p + 1:
        largest = max(design.n // 2, kept_size)
    return min(largest, rows - 2)


def _wide_notes(design: Design, criterion: str, largest: int) -> list[str]:
    shape = f"With {design.p:,} columns and {design.n:,} rows (p ≥ n - 1)"
    if criterion == "cp":
        raise ValueError(
            f"{shape}, the full model leaves no estimate of the noise, which Cp needs. "
            "Use criterion='cv'."
        )
    if criterion in HELD_OUT:
        return []
    note = (
        f"{shape}, some term always fits by chance, so choosing by {LABELS[criterion]} takes too "
        f"many. The walk goes no further than size {largest}. Prefer criterion='cv'."
    )
    return [note]


def _step_label(design: Design, step: Step) -> str:
    if step.term < 0:
        return "start"
    return f"{'+' if step.members[step.term] else '-'} {design.terms[step.term]}"
