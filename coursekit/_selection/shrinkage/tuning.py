"""Cross-validating a path, with the fills and the scaling learnt inside each fold."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coursekit._core.folds import fold_masks, pool
from coursekit._core.messages import full_listing, warn
from coursekit._fits.logistic.families import mean_error
from coursekit._selection.shrinkage.parallel import fit_each
from coursekit._selection.shrinkage.result import Tuning
from coursekit._selection.shrinkage.sample import Sample
from coursekit._selection.shrinkage.solver import Path
from coursekit._selection.shrinkage.task import Task


class _Outcome(NamedTuple):
    """One path's errors, on the rows held out or else on all. A fold keeps no coefficients."""

    errors: np.ndarray
    varies: np.ndarray
    converged: bool
    params: np.ndarray


def tune(
    task: Task,
    fit_path: Callable[[Sample], Path],
    describe: Callable[[np.ndarray], dict[str, Any]],
    setting: Any,
    folds: Any,
    seed: int,
    in_threads: bool = False,
    shortcut: Callable[[Sample, np.ndarray], Sample | None] | None = None,
) -> Any:
    """Fit the path, on standardised columns, to all rows and if need be to each fold.

    `describe` starts the path's table from its coefficients, with the dial first. `setting` is a
    rule, or one of the dial's values. `shortcut` may get a fold's sample from the whole one.
    """
    design = task.design
    masks = fold_masks(design, folds, seed) if isinstance(setting, str) else []
    if any(np.sum(~held) < 2 for held in masks):
        raise ValueError("Too few rows: a fold leaves only one row to fit on.")

    def sample_without(held: np.ndarray, X: np.ndarray) -> Sample:
        known = shortcut(task.sample, held) if shortcut and X is design.X else None
        return known or Sample(X, design.y, design.weights, held, task.sample.stop)

    def fit(held: np.ndarray | None) -> _Outcome:
        X = design.X if held is None else design.learnt_without(held)
        sample = task.sample if held is None else sample_without(held, X)
        coefficients, converged = fit_path(sample)
        params = sample.scaling.original(coefficients)
        errors, kept = _errors(task, params, X, held), params if held is None else np.empty(0)
        return _Outcome(errors, sample.scaling.varies, converged, kept)

    whole, *parts = fit_each(task, fit, [None, *masks], in_threads)
    table = {**describe(whole.params), "training_error": whole.errors}
    if masks:
        errors = np.array([part.errors for part in parts])
        table["cv"], table["cv_se"] = pool(errors, masks, design.weights)
    notes = [*task.cautions, *_cautions(task, [whole, *parts])]
    if notes:
        warn(" ".join(notes))
    scale = task.sample.scaling.scale
    tuning = Tuning(
        design, task.title, task.family, pd.DataFrame(table), whole.params, scale, task.kept, notes,
        task.limit,
    )  # fmt: skip
    if masks:
        return tuning.at(tuning.row_for(setting), setting)
    return tuning.at(int(np.argmax(next(iter(table.values())) == setting)))


def _errors(task: Task, params: np.ndarray, X: np.ndarray, held: np.ndarray | None) -> np.ndarray:
    """For each row of `params`, the mean error on the held rows, or else on all."""
    columns, y, weights = X.T, task.design.y, task.design.weights
    if held is not None:
        columns, y = columns.compress(held, axis=1), y[held]
        weights = None if weights is None else weights[held]
    used = np.flatnonzero(params[:, 1:].any(axis=0))
    slopes, total, step = params[:, 1 + used], np.zeros(len(params)), 512
    for start in range(0, len(y), step):  # a block's predictions stay in the cache
        rows = slice(start, start + step)
        eta = slopes @ columns[used, rows]
        eta += params[:, :1]
        if weights is None:
            total += mean_error(eta, y[rows], task.family) * len(y[rows])
        else:
            total += mean_error(eta[..., None], y[rows, None], task.family) @ weights[rows]
    return total / (len(y) if weights is None else weights.sum())


def _cautions(task: Task, outcomes: list[_Outcome]) -> list[str]:
    cautions = []
    lost = ~np.all([outcome.varies for outcome in outcomes], axis=0)
    if lost.any():
        names = full_listing(np.array(task.design.columns)[lost], most=4)  # rare levels can be many
        cautions.append(
            f"Constant within a fold's training rows, and so given no slope in that fold: {names}. "
            "Their slopes rest on very few rows; consider merging rare levels."
        )
    if not all(outcome.converged for outcome in outcomes):
        cautions.append(
            "No convergence at some penalties, so the path is approximate there. Use larger "
            "penalties, or drop nearly collinear columns."
        )
    return cautions
