"""Reading the response: numbers, or classes coded 0, 1, ..."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import listing
from coursekit._design import columns, levels
from coursekit._design.columns import Values, complete_rows, of_rows
from coursekit._design.formula import ParsedFormula
from coursekit._design.terms import evaluate, new_spec, read_values, work_out

MOST_CLASSES = 50


def evaluated(parsed: ParsedFormula, values: Values) -> Any:
    """Floats, or a Categorical."""
    (factor, *others) = parsed.response.factors
    if others:  # a product, as in a:b ~ x
        value = np.squeeze(np.asarray(evaluate(parsed, new_spec([parsed.response]), values)))
    else:
        value = work_out(parsed, factor, values)
    value = getattr(value, "__wrapped__", value)
    if np.ndim(value) != 1 and np.shape(value)[1:] != (1,):
        raise ValueError(
            f"The response {parsed.name(parsed.response)!r} must be one column of numbers."
        )
    column = value if isinstance(value, pd.Series) else pd.Series(np.ravel(value))
    return columns.read(column, as_factor=factor.expr.startswith("C("))


def read_response(
    parsed: ParsedFormula, values: Values, table: pd.DataFrame, index: pd.Index, kind: str
) -> tuple[np.ndarray, tuple[Any, ...]]:
    """`kind` is "numeric", "binary", "classes", or "either" of the first two."""
    name, entries = parsed.name(parsed.response), evaluated(parsed, values)
    if kind == "either":
        is_labels = isinstance(entries, pd.Categorical)
        kind = "binary" if is_labels or np.isin(entries, (0, 1)).all() else "numeric"
    if isinstance(entries, np.ndarray):
        columns.refuse_non_finite(entries[:, None], [name], index)
    if kind != "numeric":
        return class_codes(name, entries, binary=kind == "binary")
    if isinstance(entries, pd.Categorical):
        if name in table:
            columns.refuse_numbers_as_text(name, entries, table[name])
        raise ValueError(
            f"The response {name!r} holds labels ({listing(entries.categories, 3)}), and this "
            "needs numbers. For two labels, use logit or family='binomial'."
        )
    if entries.min() == entries.max():
        raise ValueError(
            f"The response {name!r} is {entries[0]:g} in every row: nothing to explain."
        )
    return entries.copy(), ()


def class_codes(name: str, entries: Any, binary: bool) -> tuple[np.ndarray, tuple[Any, ...]]:
    """Number the classes in sort order, or in a categorical's own order. The last is the event."""
    if isinstance(entries, pd.Categorical):
        entries = entries.remove_unused_categories()
        classes, codes = tuple(entries.categories.tolist()), entries.codes
    else:
        numbers, codes = np.unique(entries, return_inverse=True)
        classes = tuple(
            int(x) if x.is_integer() else x for x in numbers[: MOST_CLASSES + 1].tolist()
        )
    count = int(codes.max()) + 1
    if count == 1:
        raise ValueError(
            f"The response {name!r} has one class only, {classes[0]!r}. Rows of a second class "
            "are needed."
        )
    if count > (2 if binary else MOST_CLASSES):
        way_out = (
            "this needs exactly two. Merge them into two, or use multinomial_logit."
            if binary
            else f"the limit is {MOST_CLASSES} classes. For a numeric response, use ols."
        )
        shown = listing(classes[:4]) + (", ..." if count > 4 else "")
        raise ValueError(f"The response {name!r} has {count:,} labels ({shown}), and {way_out}")
    return codes.astype(float), classes


def new_responses(design: Any, data: Any, weights: Any) -> tuple[np.ndarray, np.ndarray]:
    """Another table's response, coded as in the fit or NaN; and the known rows' weights."""
    table, parsed = columns.as_table(data), design.encoder.formula
    values = read_values(parsed, [parsed.response], table)
    known = complete_rows(values, len(table))
    if not known.any():
        raise ValueError(f"The validation table has no row with a value of {design.response!r}.")
    entries = evaluated(parsed, of_rows(values, known))
    if design.classes:
        unseen: levels.Unseen = {}
        entries = levels.as_levels(design.response, entries, pd.Index(design.classes), unseen).codes
        if unseen:
            raise ValueError(
                f"The response {design.response!r} has labels that the fit never saw: "
                f"{listing(dict.fromkeys(unseen[design.response]))}. Recode or drop those rows."
            )
    y = np.full(len(table), np.nan)
    y[known] = levels.as_numbers(design.response, entries)
    columns.refuse_non_finite(y[known, None], [design.response], table.index[known])
    if isinstance(weights, str) and weights in table.columns:
        return y, columns.read_weights(weights, table, known)
    return y, np.ones(known.sum())
