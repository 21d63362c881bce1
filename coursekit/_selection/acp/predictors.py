"""The columns that the rows may be split on."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from coursekit._core.messages import as_names, suggestion
from coursekit._design import Design

FEW_VALUES = 4
MOST_LEVELS = 500  # the level of a test has 2 to this power in its denominator


class Predictor(NamedTuple):
    """Numbers or, when there are `levels`, their codes."""

    column: str
    values: np.ndarray
    levels: dict[Hashable, str] | None = None  # each level, and its name in a rule
    marks_gaps: bool = False  # the values say only whether the column was filled

    @property
    def name(self) -> str:
        return f"{self.column}[missing]" if self.marks_gaps else self.column


def read_predictors(
    design: Design,
    data: pd.DataFrame,
    qualitative: str | Iterable[str],
    quantitative: str | Iterable[str],
) -> list[Predictor]:
    variables, kinds = design.variables(), dict[str, bool]()
    for is_qualitative, names in ((True, qualitative), (False, quantitative)):
        for name in as_names(names):
            if name not in variables:
                raise ValueError(
                    f"{name!r} is not a column of the model. {suggestion(name, variables)}"
                )
            if kinds.setdefault(name, is_qualitative) != is_qualitative:
                raise ValueError(f"{name!r} is named as both qualitative and quantitative.")
    predictors = []
    for name, values in variables.items():
        gaps = design.missing_in(data, name)[design.complete]
        predictors.append(as_predictor(name, values, kinds.get(name), gaps))
        # A filled row's residual holds the effect of its unknown value, so it is often wider.
        if predictors[-1].levels is None and gaps.any():
            predictors.append(as_predictor(name, gaps * 1.0)._replace(marks_gaps=True))
    return predictors


def as_predictor(
    name: str,
    values: np.ndarray | pd.Categorical,
    is_qualitative: bool | None = None,
    gaps: np.ndarray | None = None,
) -> Predictor:
    if isinstance(values, pd.Categorical):
        if is_qualitative is False:
            if not pd.api.types.is_numeric_dtype(values.categories):
                raise ValueError(
                    f"{name!r} holds labels, so it cannot be quantitative. Leave it out of "
                    "quantitative."
                )
            return Predictor(name, np.asarray(values, dtype=float))
        levels, codes = values.categories.tolist(), values.codes
        labels, way_out = list(map(str, levels)), "Merge its rare levels."
    else:
        levels, codes = np.unique(values, return_inverse=True)
        seen = levels if gaps is None or not gaps.any() else np.unique(values[~gaps])
        if not (len(seen) <= FEW_VALUES if is_qualitative is None else is_qualitative):
            return Predictor(name, values)
        known = set(seen)
        labels = [f"{level:.10g}" if level in known else "missing" for level in levels]
        way_out = "Leave it out of qualitative."
    if len(levels) > MOST_LEVELS:
        raise ValueError(
            f"Too many levels: {name!r} has {len(levels):,}, and the limit is {MOST_LEVELS}. "
            f"{way_out}"
        )
    return Predictor(name, codes.astype(np.int64), dict(zip(levels, labels, strict=True)))
