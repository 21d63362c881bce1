"""Reading a table's columns as numbers or as factors, and refusing what is neither."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from coursekit._core.messages import counted, listing, suggestion
from coursekit._design.limits import refuse_too_many_levels

Values = dict[str, Any]  # a column's alias -> floats, or a Categorical

_NUMBER_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
_LOOKS_LIKE_A_NUMBER = r"\s*[-+(]?[$€£]?\s*[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?\s*[%€)]?\s*"


def as_table(data: Any) -> pd.DataFrame:
    """Accept a DataFrame or a dict of columns, and give every column a name in text."""
    if isinstance(data, pd.Series):
        data = data.to_dict()
    if isinstance(data, Mapping):
        one_row = all(np.ndim(values) == 0 for values in data.values())
        data = pd.DataFrame([data] if one_row else data)
    if not isinstance(data, pd.DataFrame):
        raise ValueError(
            f"data must be a pandas DataFrame, such as ck.load('credit'), not a "
            f"{type(data).__name__}."
        )
    if not all(isinstance(name, str) for name in data.columns.tolist()):
        data = data.set_axis([str(name) for name in data.columns], axis="columns")
    return data


def column(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table.columns:
        raise ValueError(f"The table has no column {name!r}. {suggestion(name, table.columns)}")
    values = table[name]
    if isinstance(values, pd.DataFrame):
        raise ValueError(f"Several columns are named {name!r}. Rename or drop all but one.")
    return values


def read(values: pd.Series, as_factor: bool = False) -> np.ndarray | pd.Categorical:
    """Give floats with NaN for the gaps, or a Categorical. Booleans count as 0 and 1."""
    dtype = values.dtype
    if _is_plain(dtype) and not as_factor:
        return values.to_numpy(dtype=float)
    if isinstance(dtype, pd.CategoricalDtype):
        return pd.Categorical(values)
    kind = types.infer_dtype(values, skipna=True)
    if kind in _NUMBER_KINDS and not as_factor:
        return values.astype(object).where(values.notna(), np.nan).to_numpy(dtype=float)
    if as_factor and not kind.startswith("mixed"):
        return pd.Categorical(values)
    if kind == "string" or kind.startswith("mixed"):
        return pd.Categorical(values.astype("string").astype(object))
    raise ValueError(
        f"Column {values.name!r} holds {kind} values, which are neither numbers nor labels. "
        "Convert it to a number (days since a start, say) or leave it out."
    )


def read_numeric(table: pd.DataFrame, names: set[str]) -> dict[str, np.ndarray]:
    """Those of the named columns that hold plain numbers. Many are read faster together."""
    names = names - set(table.columns[table.columns.duplicated()])
    kinds = zip(table.columns.tolist(), table.dtypes.tolist(), strict=True)
    block = table.loc[:, [name in names and _is_plain(dtype) for name, dtype in kinds]]
    numbers = np.ascontiguousarray(block.to_numpy(dtype=float).T)
    return dict(zip(block.columns.tolist(), numbers, strict=True))


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "fiub"


def missing(values: np.ndarray | pd.Categorical) -> np.ndarray:
    return np.isnan(values) if isinstance(values, np.ndarray) else values.isna()


def complete_rows(values: Values, n: int) -> np.ndarray:
    complete = np.ones(n, dtype=bool)
    for entries in values.values():
        complete &= ~missing(entries)
    return complete


def of_rows(values: Values, rows: Any) -> Values:
    return {alias: entries[rows] for alias, entries in values.items()}


def in_formula(name: str) -> str:
    """A column's name as a formula must write it."""
    is_plain = all(part.isidentifier() for part in name.split(".")) and not iskeyword(name)
    return name if is_plain else f"`{name}`"


def refuse_numbers_as_text(name: str, values: pd.Categorical, source: pd.Series) -> None:
    if isinstance(source.dtype, pd.CategoricalDtype):  # the user has said that it is a factor
        return
    labels = values.categories.astype(str)
    if labels.str.fullmatch(r"\d+").all() and labels.str.fullmatch(r"0\d+").any():
        return  # codes, such as 020 and 120
    numeric = np.asarray(labels.str.fullmatch(_LOOKS_LIKE_A_NUMBER), dtype=bool)
    # By levels as well as by rows, since "n/a" may fill most rows of a numeric column.
    if max(numeric.mean(), numeric[values.codes[values.codes >= 0]].mean()) < 0.8:
        return
    unreadable = labels[pd.isna(pd.to_numeric(labels, errors="coerce"))]
    obstacle = f", after mending {listing(unreadable, 3)}" if len(unreadable) else ""
    raise ValueError(
        f"Column {name!r} holds numbers stored as text, such as {labels[numeric][0]!r}. Convert "
        f"it with pd.to_numeric{obstacle}; or, if the values are labels, write "
        f"C({in_formula(name)})."
    )


def refuse_identifier(name: str, values: pd.Categorical, is_declared: bool) -> None:
    """A level with one row fits that row exactly. Only C(...) may ask for many such levels."""
    levels, rows = len(values.categories), len(values)
    alone = int(np.sum(np.bincount(values.codes[values.codes >= 0]) == 1))
    if alone == rows >= 4 or (alone > 0.5 * rows and levels >= 10 and not is_declared):
        way_out = "" if alone == rows else f" If it is a factor, write C({in_formula(name)})."
        raise ValueError(
            f"Column {name!r} has {counted(levels, 'different label')} in {counted(rows, 'row')}, "
            f"so it looks like an id, not a factor. Leave it out, as in "
            f"'y ~ . - {in_formula(name)}'.{way_out}"
        )
    refuse_too_many_levels(name, levels)


def refuse_non_finite(matrix: np.ndarray, names: list[str], index: pd.Index) -> None:
    if np.isfinite(matrix).all():
        return
    bad = ~np.isfinite(matrix)
    first = int(bad.any(axis=0).argmax())
    rows = index[bad[:, first]]
    kind = "infinite" if np.isinf(matrix[:, first]).any() else "undefined"
    raise ValueError(
        f"{names[first]!r} is {kind} in {counted(len(rows), 'row')} ({listing(rows, 3)}). A log "
        "of zero or less, or a division by zero, is the usual cause. Mend or drop those rows."
    )


def refuse_repeated_names(names: list[str]) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(
            f"Two coefficients would both be named {repeated[0]!r}. Rename that column."
        )


def per_row(argument: str, values: Any, table: pd.DataFrame) -> pd.Series:
    """Read an argument that gives one value for each row of the table."""
    if isinstance(values, str):
        return column(table, values)
    if isinstance(values, pd.Series) and not values.index.equals(table.index):
        if not (values.index.is_unique and table.index.isin(values.index).all()):
            raise ValueError(
                f"The index of {argument} does not match the table's. To match rows by "
                f"position, pass its .to_numpy()."
            )
        return values.reindex(table.index)
    if np.ndim(values) != 1 or len(values) != len(table):
        raise ValueError(
            f"{argument} needs one value for each of the table's {counted(len(table), 'row')}, "
            f"but its shape is {np.shape(values)}."
        )
    return pd.Series(values, index=table.index, name=argument)


def read_weights(weights: Any, table: pd.DataFrame, kept: np.ndarray) -> np.ndarray:
    values = read(per_row("weights", weights, table))
    if not isinstance(values, np.ndarray):
        raise ValueError("weights must be numbers, but these are text or labels.")
    bad = kept & ~(np.isfinite(values) & (values > 0))
    if bad.any():
        raise ValueError(
            f"weights must be positive and finite, but {bad.sum():,} of them are not (row "
            f"{listing(table.index[bad][:1])} has {values[bad][0]:g}). To leave a row out, drop "
            "it from the table."
        )
    return values[kept]
