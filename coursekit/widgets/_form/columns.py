"""The part that each column plays: the form's own guesses, overruled by the reader's choices."""

from __future__ import annotations

import keyword
import re
from typing import Any

import pandas as pd

from coursekit.widgets._form.choices import Choices

# Only its name tells a column of ids from one of doses or years, which may also count upwards.
_ID = re.compile(r"(.* )?id")
_ID_IF_DISTINCT = re.compile(
    r"(.* )?(no|nr|num|number|key)|[a-z]id|index|idx|row( ?names?)?|order|obs(ervation)?|case"
    r"|record|serial|subject|patient|participant|respondent|person|student|customer|column1"
    r"|unnamed 0|"
)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"(\d{{1,4}}[-/.]\d\d?[-/.]\d{{2,4}}|\d{{4}}[-/]\d\d?([-/]\d)?|(\d\d?[- ]?)?{_MONTH}"
    r"[- ]?(\d\d?,? )?\d{2,4})([ T]\d\d?:\d\d.*)?",
    re.IGNORECASE,
)


class Roles:
    def __init__(self, table: pd.DataFrame, choices: Choices) -> None:
        unfit = unfit_columns(table)
        self.columns: list[str] = list(table.columns)
        usable = [name for name in self.columns if name not in unfit] or self.columns
        self.response = str(choices.response) if choices.response in table else usable[-1]
        self.others = [name for name in self.columns if name != self.response]
        self.groups = choices.groups if choices.groups in self.others else None
        self.candidates = [name for name in self.others if name != self.groups]
        self.left_out = frozenset(unfit) if choices.left_out is None else choices.left_out
        self.predictors = [name for name in self.candidates if name not in self.left_out]
        self.unpicked = {n: unfit[n] for n in self.candidates if n in unfit and n in self.left_out}
        self.classes = _two_classes(table[self.response])
        self.event = next((c for c in self.classes[::-1] if choices.event in (None, c)), None)

    @property
    def formula(self) -> str:
        if not self.predictors:
            raise ValueError("Pick at least one predictor.")
        right = "." if self.predictors == self.others else " + ".join(map(_quoted, self.predictors))
        return f"{_quoted(self.response)} ~ {right}"


def unfit_columns(table: pd.DataFrame) -> dict[str, str]:
    """The columns that start unpicked, and why."""
    return {name: why for name, values in table.items() if (why := _why_unfit(name, values))}


def _why_unfit(name: str, values: pd.Series) -> str:
    known, is_number = values.dropna(), pd.api.types.is_numeric_dtype(values)
    if len(known) <= len(values) / 2:
        return "mostly missing"
    distinct = pd.Series((known if is_number else known.astype(str)).unique())
    if len(distinct) == 1:
        return "constant"
    if values.dtype.kind in "mM" or (not is_number and all(map(_DATE.fullmatch, distinct))):
        return "dates"
    words = " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name))).lower()
    if is_number:
        is_named = _ID.fullmatch(words) or (
            _ID_IF_DISTINCT.fullmatch(words) and len(distinct) == len(known)
        )
        return "ids" if is_named and (distinct.astype(float) % 1 == 0).all() else ""
    return "ids" if _ID.fullmatch(words) or len(distinct) > len(values) / 2 else ""


def _two_classes(values: pd.Series) -> list[Any]:
    """The response's values in coursekit's order, which ends with the event; if it has two."""
    if (values.dropna().astype(str) if values.dtype == object else values).nunique() != 2:
        return []
    classes = pd.Categorical(values).remove_unused_categories().categories.tolist()
    if not all(isinstance(label, str | int | float) for label in classes):
        return []  # the script could not write them
    return [int(c) if isinstance(c, float) and c.is_integer() else c for c in classes]


def _quoted(name: str) -> str:
    if "`" in name:
        raise ValueError(f"A formula cannot name {name!r}. Take the back quote out of its name.")
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"
