"""Cross-validating a path, with the fills and the scaling learnt inside each fold."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from threading import Event
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from coursekit._core import threads
from coursekit._core.folds import fold_masks, pool
from coursekit._core.messages import listing, warn
from coursekit._core.progress import Progress
from coursekit._fits.logistic.families import mean_error
from coursekit._selection.shrinkage.result import Tuning
from coursekit._selection.shrinkage.sample import Sample
from coursekit._selection.shrinkage.solver import Path
from coursekit._selection.shrinkage.task import MOST_NAMED, Task

_MOST_CELLS_IN_THREADS = 100_000_000  # each thread has its own copy of the columns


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
) -> Any:
    """Fit the path, on standardised columns, to all rows and if need be to each fold.

    `describe` starts the path's table from its coefficients, with the dial first. `setting` is a
    rule, or one of the dial's values.
    """
    design, stop = task.design, Event()
    masks = fold_masks(design, folds, seed) if isinstance(setting, str) else []
    if any(np.sum(~held) < 2 for held in masks):
        raise ValueError("Too few rows: a fold leaves only one row to fit on.")

    def fit(held: np.ndarray | None) -> _Outcome:
        X = design.X if held is None else design.learnt_without(held)
        sample = task.sample if held is None else Sample(X, design.y, design.weights, held, stop)
        coefficients, converged = fit_path(sample)
        params = sample.scaling.original(coefficients)
        errors = _errors(task, params, X, np.ones(design.n, bool) if held is None else held)
        return _Outcome(
            errors, sample.scaling.varies, converged, params[: 0 if sample.is_fold else None]
        )

    task.sample.stop = stop
    whole, *parts = _run(task, fit, [None, *masks], stop, in_threads)
    table = {**describe(whole.params), "training_error": whole.errors}
    if masks:
        errors = np.array([part.errors for part in parts])
        table["cv"], table["cv_se"] = pool(errors, masks, design.weights)
    notes = [*task.cautions, *_cautions(task, [whole, *parts])]
    if notes:
        warn(" ".join(notes))
    scale = task.sample.scaling.scale
    tuning = Tuning(
        design, task.title, task.family, pd.DataFrame(table), whole.params, scale, task.kept, notes
    )
    if masks:
        return tuning.at(tuning.row_for(setting), setting)
    return tuning.at(int(np.argmax(next(iter(table.values())) == setting)))


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _run(
    task: Task, fit: Callable[[Any], _Outcome], splits: Sequence[Any], stop: Event, in_threads: bool
) -> list[_Outcome]:
    """A fit may be long, so those under way are told to stop when this thread is stopped."""
    outcomes, count = [], 1
    with ExitStack() as stack:
        progress = stack.enter_context(Progress(task.title))
        if in_threads:
            # BLAS's own threads would crowd ours, and their number could change the last digits.
            stack.enter_context(_libraries().limit(limits=1, user_api="blas"))
            room = _MOST_CELLS_IN_THREADS // task.design.X.size
            count = min(threads.thread_count(), len(splits), room)
        each: Any = map
        if count > 1:
            workers = ThreadPoolExecutor(count)
            stack.callback(workers.shutdown, cancel_futures=True)
            stack.callback(stop.set)
            each = workers.map
        for outcome in each(fit, splits):
            outcomes.append(outcome)
            progress.show(len(outcomes) / len(splits))
    return outcomes


def _errors(task: Task, params: np.ndarray, X: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The mean error on these rows, for each row of `params`."""
    y, weights, positions = task.design.y, task.design.weights, np.flatnonzero(rows)
    total, step = np.zeros(len(params)), 512
    for start in range(0, len(positions), step):  # a block's predictions stay in the cache
        block = positions[start : start + step]
        eta = params[:, 1:] @ X.T.take(block, axis=1)
        eta += params[:, :1]
        if weights is None:
            total += mean_error(eta, y[block], task.family) * len(block)
        else:
            total += mean_error(eta[..., None], y[block, None], task.family) @ weights[block]
    return total / (len(positions) if weights is None else weights[rows].sum())


def _cautions(task: Task, outcomes: list[_Outcome]) -> list[str]:
    cautions = []
    lost = ~np.all([outcome.varies for outcome in outcomes], axis=0)
    if lost.any():
        names = listing(np.array(task.design.columns)[lost], MOST_NAMED)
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
