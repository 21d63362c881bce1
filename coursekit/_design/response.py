"""Reading the response: numbers, or classes coded 0, 1, ..."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coursekit._design import columns, encoder
from coursekit._design.formula import ALIAS, ParsedFormula, aliases_in
from coursekit._messages import listing

MOST_CLASSES = 50


def read_response(
    parsed: ParsedFormula, values: encoder.Values, table: pd.DataFrame, index: pd.Index, kind: str
) -> tuple[np.ndarray, tuple[Any, ...]]:
    name, expression = parsed.name(parsed.response), str(parsed.response)
    if expression.startswith("C(") and len(aliases := aliases_in(parsed.response)) == 1:
        expression = aliases[0] if expression == f"C({aliases[0]})" else expression
    if ALIAS.fullmatch(expression):
        entries = values[expression]
    else:
        result = encoder.evaluate(parsed, encoder.new_spec([parsed.response]), values)
        if result.shape[1] != 1:
            raise ValueError(f"The response {name!r} must be one column of numbers.")
        entries = np.asarray(result, dtype=float)[:, 0]
    if isinstance(entries, np.ndarray):
        columns.refuse_non_finite(entries[:, None], [name], index)
    if kind != "numeric":
        return class_codes(name, entries, binary=kind == "binary")
    if isinstance(entries, pd.Categorical):
        if expression.startswith("_v"):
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
        shown = listing(classes[:4]) + ", ..." * (count > 4)
        raise ValueError(f"The response {name!r} has {count:,} labels ({shown}), and {way_out}")
    return codes.astype(float), classes
