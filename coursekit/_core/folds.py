"""Splitting rows for cross-validation or a validation set, with clusters kept whole."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, ValuesView
from numbers import Integral
from typing import Any, Protocol

import numpy as np
import pandas as pd

from coursekit._core.arguments import FOLDS, SEED, VALIDATION, is_column
from coursekit._core.messages import suggestion

# A column's values are its folds, as they are when the column itself is passed. With hundreds
# of patients or firms that would mean hundreds of fits, for no better an estimate.
_MOST_NAMED_FOLDS = 100
_USUAL_FOLDS = 10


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
    @property
    def complete(self) -> np.ndarray: ...
    @property
    def table_rows(self) -> pd.DataFrame: ...
    def per_row(self, argument: str, values: Any) -> np.ndarray: ...


def named_columns(*arguments: Any) -> tuple[str, ...]:
    """The columns that these arguments name, which `y ~ .` must leave out."""
    return tuple(argument for argument in arguments if isinstance(argument, str))


def label_codes(design: Rows, argument: str, labels: Any) -> np.ndarray:
    """Number the labels of the design's rows from 0. They may be given as a column's name."""
    if isinstance(labels, str):
        if list(design.table_rows.columns).count(labels) != 1:
            hint = suggestion(labels, design.table_rows.columns)
            raise ValueError(
                f"{argument} must name one column of the table, not {labels!r}. {hint}"
            )
        labels = design.table_rows[labels]
    return pd.factorize(design.per_row(argument, labels), sort=True)[0]


def fold_masks(design: Rows, folds: Any, seed: int) -> list[np.ndarray]:
    """Mark the rows that each fold holds out. It is fitted on all the others."""
    FOLDS.check("folds", folds)
    if hasattr(folds, "split") and not isinstance(folds, str):
        masks = _listed_folds(_splits_of(folds, design), np.ones(design.n, dtype=bool))
    elif (listed := _as_lists_of_rows(folds)) is not None:
        masks = _listed_folds(listed, design.complete)
    else:
        labels = _fold_labels(design, folds, seed)
        masks = [labels == fold for fold in range(labels.max() + 1)]
    if len(masks) < 2:
        raise ValueError("folds makes only one fold. Give at least two labels, or lists of rows.")
    _require_both_classes(design, masks)
    return masks


def _fold_labels(design: Rows, folds: Any, seed: int) -> np.ndarray:
    if isinstance(folds, Integral):
        return _random_folds(design, int(folds), seed)
    labels = label_codes(design, "folds", folds)
    if isinstance(folds, str) and labels.max() >= _MOST_NAMED_FOLDS:
        SEED.check("seed", seed)
        events = design.y if design.classes else None
        return deal(labels, _USUAL_FOLDS, np.random.default_rng(seed), events)
    return labels


def _random_folds(design: Rows, count: int, seed: int) -> np.ndarray:
    """The folds of scikit-learn's shuffled KFold or, for a binary response, StratifiedKFold.

    That refuses more folds than the commoner class has rows, and so cannot leave one out.
    """
    SEED.check("seed", seed)
    if count > design.n:
        raise ValueError(f"Too few rows: {count} folds cannot be made from {design.n} rows.")
    rng, labels = np.random.RandomState(seed), np.empty(design.n, dtype=int)
    in_turn = np.arange(design.n) % count
    if not design.classes:
        labels[rng.permutation(design.n)] = np.sort(in_turn)
        return labels
    is_first = design.y == design.y[0]
    shares = np.split(in_turn, [is_first.sum()])
    for rows, share in zip((is_first, ~is_first), shares, strict=True):
        labels[rows] = rng.permutation(np.sort(share))
    return labels


def deal(
    clusters: np.ndarray, count: int, rng: np.random.Generator, events: np.ndarray | None = None
) -> np.ndarray:
    """Share whole clusters out at random among `count` parts, and give each row's part.

    With 0/1 `events`, each part gets its share of the clusters with none, with some and with all.
    """
    sizes = np.bincount(clusters)
    order = rng.permutation(len(sizes))
    if events is not None:
        totals = np.bincount(clusters, events)
        kinds = (totals > 0).astype(int) + (totals == sizes)
        order = order[np.argsort(kinds[order], kind="stable")]
    parts = np.empty(len(sizes), dtype=int)
    parts[order] = np.arange(len(sizes)) % count
    return parts[clusters]


def _splits_of(splitter: Any, design: Rows) -> list[Any]:
    try:
        return list(splitter.split(np.zeros((design.n, 1)), design.y))
    except ValueError as error:
        raise ValueError(
            f"folds could not split the rows: {error} Pass the list that its split() gives, or "
            "the name of a column of groups."
        ) from None


def _as_lists_of_rows(folds: Any) -> list[Any] | None:
    """The entries of `folds` if each lists rows, and None if it is a count, a name or labels."""
    if isinstance(folds, Mapping):
        folds = folds.values()
    if isinstance(folds, np.ndarray):
        may_be_listed = folds.ndim > 1 or (folds.ndim == 1 and folds.dtype == object)
    else:
        may_be_listed = isinstance(folds, list | tuple | Iterator | ValuesView)
    if not may_be_listed:
        return None
    entries = list(folds)
    is_listed = isinstance(folds, Iterator) or any(map(_has_entries, entries))
    return entries if is_listed else None


def _has_entries(value: Any) -> bool:
    return isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.Series)


def _listed_folds(entries: list[Any], is_usable: np.ndarray) -> list[np.ndarray]:
    """Each entry is the rows held out, or a (train, test) pair. Rows count as in the table."""
    if not entries:
        raise ValueError("folds is empty. A generator can be read only once: make a list of it.")
    masks, has_pairs = [], False
    for entry in entries:
        is_pair = _has_entries(entry) and len(entry) == 2 and all(map(_has_entries, entry))
        held = _marked(list(entry)[1] if is_pair else entry, len(is_usable))[is_usable]
        if is_pair and np.any(_marked(next(iter(entry)), len(is_usable))[is_usable] == held):
            raise ValueError(
                "In folds, a pair's training rows must be all the rows that it does not test, "
                "as KFold's and GroupKFold's are. Splits such as TimeSeriesSplit's are not "
                "supported. To keep blocks of time together, give each block a label."
            )
        masks.append(held)
        has_pairs |= is_pair
    if not has_pairs and np.sum(masks, axis=0).max() > 1:
        raise ValueError(
            "folds lists a row in several folds. Give one column of labels, or lists of held-out "
            "rows that do not overlap, or (train, test) pairs."
        )
    if any(held.all() for held in masks):
        raise ValueError("One of the folds holds out every row, and leaves none to fit on.")
    return [held for held in masks if held.any()]  # a fold's rows may all have missing values


def _marked(rows: Any, n: int) -> np.ndarray:
    positions = np.asarray(rows) if is_column(rows) else np.array([np.nan])
    if positions.dtype == bool and len(positions) == n:
        return positions
    are_positions = positions.dtype.kind in "iu" and np.all((positions >= 0) & (positions < n))
    if len(positions) and not (are_positions and len(np.unique(positions)) == len(positions)):
        raise ValueError(
            f"A list of rows in folds must hold different positions, from 0 to {n - 1:,}. For "
            "labels, give a single column of them."
        )
    return np.isin(np.arange(n), positions)


def _require_both_classes(design: Rows, masks: list[np.ndarray]) -> None:
    if design.classes and any(np.ptp(design.y[~held]) == 0 for held in masks):
        raise ValueError(
            f"Holding out these rows leaves one class only of {design.response!r} to fit on. "
            "The rarer class needs rows in two folds or more, or on both sides of the split."
        )


def validation_mask(design: Rows, validation: Any, seed: int) -> np.ndarray:
    """Mark the rows held out. `validation` is their share, or True for each of them."""
    VALIDATION.check("validation", validation)
    if np.ndim(validation) == 0:
        SEED.check("seed", seed)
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
    # Holding the same rows out again brings no new rows, so it must not shrink the error.
    repeats = sum(map(np.count_nonzero, masks)) / np.count_nonzero(np.any(masks, axis=0))
    return mean, np.sqrt(spread / max(1, len(masks) / repeats - 1))
