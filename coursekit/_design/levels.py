"""Matching new rows to the kinds of column, and the levels, that a fit saw."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import counted, full_listing, warn
from coursekit._design.columns import Values

Unseen = dict[str, list[Any]]  # a column's name -> its new labels, one for each row that has one


def level_shares(labels: pd.Categorical) -> pd.Series:
    counts = np.bincount(labels.codes[labels.codes >= 0], minlength=len(labels.categories))
    return pd.Series(counts / max(1, counts.sum()), labels.categories)


def without_unused_levels(values: Values, rows: np.ndarray | None = None) -> Values:
    """Keep some rows, or all, and forget the levels that do not occur in them."""
    kept = values if rows is None or rows.all() else {a: v[rows] for a, v in values.items()}
    return {
        a: v if isinstance(v, np.ndarray) else v.remove_unused_categories() for a, v in kept.items()
    }


def as_numbers(name: str, values: np.ndarray | pd.Categorical) -> np.ndarray:
    """Check the new values of a column that held numbers in the fit."""
    if isinstance(values, np.ndarray):
        return values
    if not values.isna().all():
        raise ValueError(
            f"Column {name!r} held numbers in the fit, but now holds text or labels. "
            "Convert it with pd.to_numeric."
        )
    return np.full(len(values), np.nan)


def with_fits_levels(values: np.ndarray | pd.Categorical, levels: pd.Index) -> pd.Categorical:
    """Code new values by the fit's levels, followed by any that are new."""
    if isinstance(values, pd.Categorical) and values.categories.equals(levels):
        return values
    given = pd.Categorical(values)
    places = levels.astype(object).get_indexer(given.categories.astype(object))
    if (places < 0).any():  # one file may hold as numbers the codes that another holds as text
        by_text = {_text(level): place for place, level in enumerate(levels)}
        places = np.where(places < 0, [by_text.get(_text(c), -1) for c in given.categories], places)
    if (is_new := places < 0).any():
        places[is_new] = len(levels) + np.arange(is_new.sum())
        levels = levels.astype(object).append(given.categories[is_new].astype(object))
    return pd.Categorical.from_codes(np.append(places, -1)[given.codes], levels)


def as_levels(
    name: str, values: np.ndarray | pd.Categorical, levels: pd.Index, unseen: Unseen
) -> pd.Categorical:
    """Code new values by the fit's levels. Any other becomes missing, and is added to `unseen`."""
    coded = with_fits_levels(values, levels)
    if (is_new := coded.codes >= len(levels)).any():
        unseen[name] = coded[is_new].tolist()
    return pd.Categorical.from_codes(np.where(is_new, -1, coded.codes), levels)


def _text(label: Any) -> str:
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def warn_of_unseen(unseen: Unseen) -> None:
    if unseen:
        found = "; ".join(
            f"{name!r} is {full_listing(dict.fromkeys(labels))} in {counted(len(labels), 'row')}"
            for name, labels in unseen.items()
        )
        warn(
            f"These rows have levels that the fit never saw: {found}. Each is predicted as an "
            "average of the known levels, weighted by their shares in the fit."
        )
