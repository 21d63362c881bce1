"""Splitting rows for cross-validation or a validation set."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coursekit._design import Design
from coursekit._messages import check_between, check_count


def fold_masks(design: Design, folds: Any, seed: int) -> list[np.ndarray]:
    """Mark each fold's rows. `folds` is a count, or a label for each row of the table."""
    if np.ndim(folds) == 0:
        from sklearn.model_selection import KFold  # slow to import, and most calls never need it

        check_count("folds", folds, 2)
        check_count("seed", seed)
        if folds > design.n:
            raise ValueError(f"Too few rows: {folds} folds cannot be made from {design.n} rows.")
        labels = np.empty(design.n, dtype=int)
        for fold, (_, held) in enumerate(
            KFold(folds, shuffle=True, random_state=seed).split(labels)
        ):
            labels[held] = fold
    else:
        labels = pd.factorize(design.per_row("folds", folds), sort=True)[0]
        if labels.max() == 0:
            raise ValueError("folds puts every row in one fold. Give at least two labels.")
    return [labels == fold for fold in range(labels.max() + 1)]


def validation_mask(design: Design, validation: Any, seed: int) -> np.ndarray:
    """Mark the rows held out. `validation` is their share, or True for each of them."""
    if np.ndim(validation) == 0:
        check_between("validation", validation, 0, 1)
        check_count("seed", seed)
        held = np.random.default_rng(seed).permutation(design.n) < round(validation * design.n)
    else:
        held = design.per_row("validation", validation)
        if not np.isin(held, (0, 1)).all():
            raise ValueError("validation must be a share, or True or False for each row.")
        held = held.astype(bool)
    if not 0 < held.sum() <= design.n - 2:
        raise ValueError(
            f"validation holds out {held.sum()} of {design.n} rows. It must hold out at least "
            "one, and leave at least two to fit on."
        )
    return held


def pool(errors: np.ndarray, masks: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Average the folds' mean errors by fold size, with a standard error, as cv.glmnet does."""
    sizes = [mask.sum() for mask in masks]
    mean = np.average(errors, axis=0, weights=sizes)
    spread = np.average((errors - mean) ** 2, axis=0, weights=sizes)
    return mean, np.sqrt(spread / max(1, len(masks) - 1))
