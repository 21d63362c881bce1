"""Judging each size on rows that its search never saw."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from coursekit._core.folds import fold_masks, pool, validation_mask
from coursekit._design import Design
from coursekit._fits.logistic.families import mean_error
from coursekit._selection.subsets.binomial import BinomialProblem, Problem
from coursekit._selection.subsets.criteria import HELD_OUT
from coursekit._selection.subsets.problem import GaussianProblem, Step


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
            f"needs {columns + 2}. Use fewer terms or hold out fewer rows. Forward stepwise "
            "allows p > n, and so does best_subset with a small max_size."
        )


def held_out_errors(
    design: Design,
    masks: list[np.ndarray],
    sizes: np.ndarray,
    search: Callable[[Problem], list[Step]],
) -> dict[str, np.ndarray]:
    """Repeat the search without each fold, and give the path's columns of error by size."""
    if not masks:
        return {}
    errors = np.array([_fold_errors(design, held, sizes, search) for held in masks])
    if len(masks) == 1:
        return {"validation": errors[0]}
    return dict(zip(("cv", "cv_se"), pool(errors, masks, design.weights), strict=True))


def _fold_errors(
    design: Design, held: np.ndarray, sizes: np.ndarray, search: Callable[[Problem], list[Step]]
) -> np.ndarray:
    X, y, weights = design.learnt_without(held), design.y, design.weights
    make = BinomialProblem if design.classes else GaussianProblem.of_rows
    problem = make(X[~held], y[~held], None if weights is None else weights[~held], design.term_of)
    steps = sorted(search(problem), key=lambda step: step.size)
    X, family = _held_rows(X, held, problem.linear), "binomial" if design.classes else "gaussian"
    solutions = (problem.solve(step.members) for step in steps)
    eta = np.array([params[0] + X[:, columns] @ params[1:] for columns, params, _ in solutions])
    by_row = mean_error(eta[..., None], y[held, None], family)
    errors = np.average(by_row, axis=1, weights=None if weights is None else weights[held])
    # A factor can make a fold's path skip a size. The next smaller model then stands in.
    nearest = np.searchsorted([step.size for step in steps], sizes, "right") - 1
    return errors[np.maximum(nearest, 0)]


def _held_rows(X: np.ndarray, held: np.ndarray, trained: GaussianProblem) -> np.ndarray:
    """A level that the other rows lack gets their shares of the levels, as in `predict`."""
    rows = X[held]
    for term in [] if trained.full_rank else np.flatnonzero(trained.widths > 1):
        columns = slice(*trained.starts[term : term + 2])
        block = X[:, columns]
        if np.isin(block, (0, 1)).all() and block.sum(axis=1).max() == 1:
            levels = block @ np.arange(1, block.shape[1] + 1)
            rows[~np.isin(levels[held], levels[~held]), columns] = block[~held].mean(axis=0)
    return rows
