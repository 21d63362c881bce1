"""Stepwise selection."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from coursekit._design import Design, build_design, full_rank
from coursekit._logistic.families import RESPONSE_KINDS
from coursekit._logistic.separation import failure
from coursekit._messages import check_between, check_choice, warn
from coursekit._progress import Progress
from coursekit._subsets.arguments import exact_fit_notes, kept_terms, size_limit
from coursekit._subsets.binomial import BinomialProblem
from coursekit._subsets.criteria import FORMULAS, HELD_OUT, LABELS
from coursekit._subsets.held_out import held_out_errors, held_out_masks, require_rows_in_folds
from coursekit._subsets.problem import GaussianProblem
from coursekit._subsets.result import SubsetSelection, best_row, sizes_of, subset_selection
from coursekit._subsets.walk import Step, Walk

_TITLES = {
    "forward": "Forward stepwise",
    "backward": "Backward stepwise",
    "both": "Two-way stepwise",
}


def stepwise(
    formula: str,
    data: pd.DataFrame,
    direction: str = "forward",
    criterion: str = "aic",
    family: str = "gaussian",
    keep: str | Iterable[str] = (),
    *,
    whole_path: bool | None = None,
    start: str | None = None,
    max_size: int | None = None,
    p_enter: float = 0.05,
    p_remove: float | None = None,
    folds: Any = 10,
    validation: Any = 0.25,
    seed: int = 0,
) -> SubsetSelection:
    """Add or drop one term at a time, always taking the step that looks best.

    An interaction enters only after its parts, and leaves before them, as in R's ``step``.

    Parameters
    ----------
    formula, data, keep, folds, validation, seed
        As in `best_subset`.
    direction
        ``"forward"``, ``"backward"`` or ``"both"``.
    criterion
        Any of `best_subset`'s, or ``"pvalue"`` for F tests.
    family
        ``"gaussian"``, or ``"binomial"`` for logistic regression. That has no Cp or adjusted R²;
        its p-values are from likelihood-ratio tests, and its held-out error is the mean
        deviance. A term that would separate the classes is passed over, with a warning.
    whole_path
        True walks to the end and then picks the best size, as textbooks and R's ``leaps`` do.
        False stops at the first step that does not help, as R's ``step`` does. The default is
        True, except for ``"both"`` and ``"pvalue"``, which have no end to walk to.
    start
        For ``"both"``: ``"empty"`` (the default) or ``"full"``.
    max_size
        The largest number of slopes. With more columns than rows the default is n / 2, and
        there is no s², so Cp is not available.
    p_enter, p_remove
        For ``"pvalue"``: a term enters below the first and leaves above the second, which by
        default is the same.

    Returns
    -------
    result with ``selected``, ``params``, ``path``, ``fit``, ``predict`` and ``plot``
        The path has a row for each step.

    Examples
    --------
    >>> forward = ck.stepwise("Balance ~ .", ck.load("credit"), criterion="bic")
    >>> forward.path["step"][1:5].tolist()
    ['+ Rating', '+ Income', '+ Student', '+ Limit']

    References
    ----------
    James, Witten, Hastie and Tibshirani, An Introduction to Statistical Learning, section 6.1.
    """
    check_choice("direction", direction, _TITLES)
    check_choice("family", family, ("gaussian", "binomial"))
    formulas = FORMULAS if family == "gaussian" else ("aic", "bic")
    check_choice("criterion", criterion, (*formulas, *HELD_OUT, "pvalue"))
    whole_path = _walks_whole_path(direction, criterion, whole_path)
    from_full = _starts_full(direction, start)
    p_remove = _removal_level(direction, p_enter, p_remove)

    design, R = full_rank(
        build_design(formula, data, kind=RESPONSE_KINDS[family]), allow_wide=not from_full
    )
    design.require_intercept("stepwise")
    kept = kept_terms(design, keep)
    margins = design.margins()
    kept |= kept @ margins
    masks = held_out_masks(design, criterion, folds, validation, seed)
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
    if family == "gaussian":
        notes += exact_fit_notes(design, problem, steps[chosen].loss)
    else:
        notes += problem.passed_over_notes(design, steps[: chosen + 1])
    more: dict[str, Any] = {**errors, "step": [_step_label(design, step) for step in steps]}
    if criterion == "pvalue":
        more["pvalue"] = [step.pvalue for step in steps]
    title = f"{_TITLES[direction]} by {LABELS[criterion]}"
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


def _walks_whole_path(direction: str, criterion: str, whole_path: bool | None) -> bool:
    has_end = direction != "both" and criterion != "pvalue"
    if whole_path and not has_end:
        raise ValueError(
            "whole_path=True needs direction 'forward' or 'backward', and a criterion other "
            "than 'pvalue'."
        )
    whole_path = has_end if whole_path is None else whole_path
    if criterion in HELD_OUT and not whole_path:
        raise ValueError(
            f"criterion={criterion!r} compares sizes along a whole path. Use direction "
            "'forward' or 'backward', and leave whole_path on."
        )
    return whole_path


def _starts_full(direction: str, start: str | None) -> bool:
    natural = "full" if direction == "backward" else "empty"
    if start is not None:
        allowed = ("empty", "full") if direction == "both" else (natural,)
        check_choice(f"With direction={direction!r}, start", start, allowed)
    return (start or natural) == "full"


def _removal_level(direction: str, p_enter: float, p_remove: float | None) -> float:
    p_remove = p_enter if p_remove is None else p_remove
    check_between("p_enter", p_enter, 0, 1)
    check_between("p_remove", p_remove, 0, 1)
    if direction == "both" and p_remove < p_enter:
        raise ValueError(
            "p_remove must be at least p_enter, or a term could enter and leave for ever."
        )
    return p_remove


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
