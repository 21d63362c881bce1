"""Judging each size on rows that its search never saw."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from coursekit._core.folds import fold_masks, pool, validation_mask
from coursekit._design import Design
from coursekit._selection.subsets.criteria import HELD_OUT
from coursekit._selection.subsets.walk import Step


def held_out_masks(
    design: Design, criterion: str, folds: Any, validation: Any, seed: int
) -> list[np.ndarray]:
    if criterion not in HELD_OUT:
        return []
    if criterion == "cv":
        return fold_masks(design, folds, seed)
    return [validation_mask(design, validation, seed)]


def require_rows_in_folds(design: Design, masks: list[np.ndarray], columns: int) -> None:
    """Refuse folds that leave too few rows to fit a model of this many columns."""
    rows = design.n - max((int(mask.sum()) for mask in masks), default=0)
    if rows <= columns + 1:
        raise ValueError(
            f"Too few rows: a search would see {rows} rows, and a model of {columns} columns "
            f"needs {columns + 2}. Use fewer terms or hold out fewer rows; forward stepwise "
            "allows p > n."
        )


def held_out_errors(
    design: Design,
    masks: list[np.ndarray],
    sizes: np.ndarray,
    make_problem: Callable[..., Any],
    search: Callable[[Any], list[Step]],
) -> dict[str, np.ndarray]:
    """Repeat the search without each fold, and give the path's columns of error by size."""
    if not masks:
        return {}
    widths = np.bincount(design.term_of)
    errors = np.empty((len(masks), len(sizes)))
    for fold, held in enumerate(masks):
        problem = make_problem(design.X[~held], design.y[~held], design.term_of)
        steps = sorted(search(problem), key=lambda step: widths @ step.members)
        X, y = design.X[held], design.y[held]
        found = np.array([problem.held_out_error(step.members, X, y) for step in steps])
        # A factor can make a fold's path skip a size. The next smaller model then stands in.
        nearest = np.searchsorted([widths @ step.members for step in steps], sizes, "right") - 1
        errors[fold] = found[np.maximum(nearest, 0)]
    if len(masks) == 1:
        return {"validation": errors[0]}
    return dict(zip(("cv", "cv_se"), pool(errors, masks), strict=True))
