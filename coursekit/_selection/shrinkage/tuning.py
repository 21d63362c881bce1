"""Cross-validating a path, with the scaling learned inside each fold."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.folds import fold_masks, pool
from coursekit._core.messages import check_choice, listing, warn
from coursekit._core.progress import Progress
from coursekit._design import Design, build_design, full_rank
from coursekit._design.aliasing import without_constants
from coursekit._design.scaling import Scaling
from coursekit._fits.logistic.families import RESPONSE_KINDS, mean_error
from coursekit._selection.shrinkage.result import RULES, Tuning

# From standardised columns and the response, a row of coefficients for each setting of the dial.
PathFitter = Callable[[Scaling, np.ndarray], np.ndarray]

GRID_POINTS = 100
_MOST_PENALTIES = 2_000


def penalised_design(method: str, formula: str, data: Any, penalty: Any, family: str) -> Design:
    if isinstance(penalty, str):
        check_choice("penalty, if not a number,", penalty, RULES)
    elif (
        isinstance(penalty, bool)
        or not isinstance(penalty, Real)
        or not 0 <= float(penalty) < np.inf
    ):
        raise ValueError(
            f"penalty must be a number, 0 or more, or one of {listing(RULES)}, not {penalty!r}. "
            "A grid to choose from goes in penalties."
        )
    design = build_design(formula, data, kind=RESPONSE_KINDS[family])
    design = full_rank(design)[0] if penalty == 0 else without_constants(design)
    design.require_intercept(method)
    return design


def penalty_grid(penalty: Any, penalties: Any, default: np.ndarray) -> np.ndarray:
    """The penalties to fit, largest first. A penalty given as a number joins them."""
    grid = default
    if penalties is not None:
        grid = np.asarray(penalties)
        is_numeric = grid.ndim == 1 and grid.dtype.kind in "fiu"
        if not (
            is_numeric and 0 < len(grid) <= _MOST_PENALTIES and np.all((grid > 0) & (grid < np.inf))
        ):
            raise ValueError(
                f"penalties must be a list of 1 to {_MOST_PENALTIES:,} positive numbers."
            )
    grid = grid if isinstance(penalty, str) else np.append(grid, float(penalty))
    return np.unique(grid.astype(float))[::-1].copy()


def tune(
    design: Design,
    scaling: Scaling,
    fit_path: PathFitter,
    coefficients: np.ndarray,
    table: dict[str, Any],
    setting: Any,
    *,
    method: str,
    family: str = "gaussian",
    folds: Any,
    seed: int,
) -> Any:
    """Finish a method, given its standardised `coefficients` on all rows.

    The first entry of `table` is the dial, and `setting` is a rule or one of the dial's values.
    """
    original = scaling.original(coefficients)
    notes: list[str] = []
    table["training_error"] = _errors(original, design.X, design.y, family)
    if isinstance(setting, str):
        masks = fold_masks(design, folds, seed)
        errors, notes = _fold_errors(design, masks, fit_path, family, method)
        table["cv"], table["cv_se"] = pool(errors, masks)
    tuning = Tuning(design, method, family, pd.DataFrame(table), original, scaling.scale, notes)
    if isinstance(setting, str):
        return tuning.at(tuning.row_for(setting), setting)
    return tuning.at(int(np.argmax(next(iter(table.values())) == setting)))


def _errors(params: np.ndarray, X: np.ndarray, y: np.ndarray, family: str) -> np.ndarray:
    total, step = np.zeros(len(params)), 10_000
    for start in range(0, len(y), step):  # all rows at every penalty might not fit in memory
        rows = slice(start, start + step)
        eta = params[:, :1] + params[:, 1:] @ X[rows].T
        total += mean_error(eta, y[rows], family) * len(y[rows])
    return total / len(y)


def _fold_errors(
    design: Design, masks: list[np.ndarray], fit_path: PathFitter, family: str, method: str
) -> tuple[np.ndarray, list[str]]:
    errors, always_varies = [], np.ones(design.p, dtype=bool)
    with Progress(method) as progress:
        for held in masks:
            if np.sum(~held) < 2:
                raise ValueError("Too few rows: a fold leaves only one row to fit on.")
            scaling = Scaling(design.X.T[:, ~held].T)
            always_varies &= scaling.varies
            params = scaling.original(fit_path(scaling, design.y[~held]))
            errors.append(_errors(params, design.X[held], design.y[held], family))
            progress.show(len(errors) / len(masks))
    if always_varies.all():
        return np.array(errors), []
    note = (
        f"Constant within a fold's training rows, and so given no slope in that fold: "
        f"{listing(np.array(design.columns)[~always_varies])}. A rare level or value is the "
        "usual cause; merge it with another."
    )
    warn(note)
    return np.array(errors), [note]
