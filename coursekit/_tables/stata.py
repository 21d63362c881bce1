"""A Stata file, with its value labels."""

from __future__ import annotations

import io
import re
from collections import Counter

import pandas as pd

from coursekit._core.messages import listing
from coursekit._tables import columns
from coursekit._tables.options import Options


def is_stata(content: bytes) -> bool:
    """Before Stata 13, a file starts with its version, its byte order and a 1."""
    return bool(re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", content))


def read_stata(content: bytes, options: Options) -> pd.DataFrame:
    """pandas reads as NaN all the missing values, . and .a to .z."""
    try:
        with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
            table = reader.read(convert_categoricals=False, preserve_dtypes=False)
            label_sets = reader.value_labels()
            set_names = reader._lbllist  # nothing public says which column has which labels
    except Exception as error:  # the reader raises whatever a damaged file happens to cause
        raise ValueError(
            f"This Stata file cannot be read ({type(error).__name__}). Save it again in Stata, "
            "or export it as CSV."
        ) from error
    typed = {}
    for (name, values), set_name in zip(table.items(), set_names, strict=True):
        if values.dtype.kind in "fi" and set_name in label_sets:
            values = _labelled(name, values, label_sets[set_name], options)
        # Stata's missing string is the empty one.
        is_text = options.keeps_text(name) or pd.api.types.is_string_dtype(values.dtype)
        typed[name] = columns.as_text(values) if is_text else values
    return pd.DataFrame(typed, copy=False)


def _labelled(name: str, values: pd.Series, labels: dict[int, str], options: Options) -> pd.Series:
    """A factor if most of the codes that occur have labels, and otherwise the numbers."""
    codes = sorted(values.dropna().unique().tolist())
    known = {code: label for code in codes if (label := labels.get(code, "").strip())}
    if not known:
        return values
    if 2 * len(known) <= len(codes) and not options.keeps_text(name):
        shown = listing([f"{code:.15g} = {label}" for code, label in known.items()], 5)
        options.guesses.append(
            f"Column {name!r} was kept as numbers, since only some have labels: {shown}. If one "
            f"means missing, replace it with NaN. For the labels, pass text=[{name!r}]."
        )
        return values
    levels = {code: known.get(code, f"{code:.15g}") for code in codes}
    if len(known) < len(codes) and not options.keeps_text(name):
        bare = [levels[code] for code in codes if code not in known]
        options.guesses.append(f"In {name!r}, the unlabelled code {listing(bare, 3)} is a level.")
    counts = Counter(levels.values())
    if shared := [level for level, count in counts.items() if count > 1]:
        options.guesses.append(
            f"In {name!r}, the codes that share the label {listing(shared, 3)} became one level."
        )
    return values.map(levels).astype(pd.CategoricalDtype(list(counts), ordered=True))
