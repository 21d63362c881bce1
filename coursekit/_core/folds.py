"""Splitting rows for cross-validation or a validation set."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
import pandas as pd

from coursekit._core.messages import check_between, check_count


class Rows(Protocol):
    """What a split needs to know of a design."""

    @property
    def n(self) -> int: ...
    @property
    def y(self) -> np.ndarray: ...
    @property
    def response(self) -> str: ...
    @property
    def classes(self) -> tuple[Any, ...]: ...
    def per_row(self, argument: str, values: Any) -> np.ndarray: ...


def fold_masks(design: Rows, folds: Any, seed: int) -> list[np.ndarray]:
    """Mark each fold's rows. `folds` is a count, or a label for each row of the table."""
    if np.ndim(folds) == 0:
        labels = _random_folds(design, folds, seed)
    else:
        labels = pd.factorize(design.per_row("folds", folds), sort=True)[0]
        if labels.max() == 0:
            raise ValueError("folds puts every row in one fold. Give at least two labels.")
    masks = [labels == fold for fold in range(labels.max() + 1)]
    _require_both_classes(design, masks)
    return masks


def _random_folds(design: Rows, folds: int, seed: int) -> np.ndarray:
    """For a binary response, each fold gets its share of both classes."""
    from sklearn.model_selection import KFold, StratifiedKFold  # slow to import, and often unused

    check_count("folds", folds, 2)
    check_count("seed", seed)
    if folds > design.n:
        raise ValueError(f"Too few rows: {folds} folds cannot be made from {design.n} rows.")
    for code, label in enumerate(design.classes):
        if (count := int(np.sum(design.y == code))) < folds:
            raise ValueError(
                f"Fewer events than folds: {design.response!r} is {label!r} in only {count} rows, "
                f"and each of the {folds} folds needs one. Lower folds, or find more rows."
            )
    splitter = (StratifiedKFold if design.classes else KFold)(
        folds, shuffle=True, random_state=seed
    )
    labels = np.empty(design.n, dtype=int)
    for fold, (_, held) in enumerate(splitter.split(labels, design.y)):
        labels[held] = fold
    return labels


def _require_both_classes(design: Rows, masks: list[np.ndarray]) -> None:
    if design.classes and any(np.ptp(design.y[~held]) == 0 for held in masks):
        raise ValueError(
            f"Holding out these rows leaves one class only of {design.response!r} to fit on. "
            "Spread the rarer class over the split."
        )


def validation_mask(design: Rows, validation: Any, seed: int) -> np.ndarray:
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
    _require_both_classes(design, [held])
    return held


def pool(
    errors: np.ndarray, masks: list[np.ndarray], weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Average the folds' mean errors, with a standard error, as cv.glmnet does.

    A fold counts by its number of rows, or by their total weight.
    """
    sizes = [mask.sum() if weights is None else weights[mask].sum() for mask in masks]
    mean = np.average(errors, axis=0, weights=sizes)
    spread = np.average((errors - mean) ** 2, axis=0, weights=sizes)
    return mean, np.sqrt(spread / max(1, len(masks) - 1))
