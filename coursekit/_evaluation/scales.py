"""Putting a model of log(y) and a model of y on one scale, so that their errors can be compared.

exp(fitted value) estimates a median, and is too low for the mean. Duan's *smearing* multiplies it
by the mean of exp(residual) over the training rows, which holds for errors of any one distribution.

A model's scale is told from the values that it was fitted to, not from their name, since a
function of the user's may rename the response or overwrite it.

Source: Duan (1983), Journal of the American Statistical Association 78.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coursekit._design import Design, columns
from coursekit._design.formula import aliases_in

PLAIN = 0.0  # any other scale is a log, and is known by the natural log of its base
_LOGS = (1.0, float(np.log(10)), float(np.log(2)))


class OtherResponseError(ValueError):
    """A model predicts something that cannot be compared with the others' predictions."""


class Response(NamedTuple):
    """The y of a comparison, before any log that its formula takes."""

    name: str
    values: pd.Series
    is_binary: bool
    written: str  # as in the formula
    scale: float  # of that

    @classmethod
    def of(cls, design: Design) -> Response:
        formula, y = design.encoder.formula, pd.Series(design.y, design.index)
        name = formula.column(formula.sources(aliases_in(formula.response)[0])[-1])
        if name != design.response and not design.classes:
            plain = columns.read(columns.column(design.table_rows, name))[design.complete]
            for scale in _LOGS if isinstance(plain, np.ndarray) else ():
                if _agree(design.y, on_scale(plain, scale)):
                    return cls(name, pd.Series(plain, y.index), False, design.response, scale)
        return cls(design.response, y, bool(design.classes), design.response, PLAIN)

    def of_rows(self, kept: np.ndarray) -> Response:
        return self._replace(values=self.values[kept])

    def scale_of(self, own: pd.Series | None) -> float:
        """The scale of a model's response. One that does not tell is taken at the formula's."""
        if own is None:
            return self.scale
        if own.empty:  # after remove_data, only its name is left
            if own.name == self.written:
                return self.scale
            raise OtherResponseError(f"It models {own.name!r}. Return it before remove_data.")
        rows, values = self.values.index, own.to_numpy()
        places = np.arange(len(rows)) if rows.equals(own.index) else None
        if places is None and rows.is_unique and own.index.isin(rows).all():
            places = rows.get_indexer(own.index)
        y = self.values.to_numpy()
        is_reversed = self.is_binary and places is not None and _agree(values, 1 - y[places])
        for scale in () if is_reversed else (PLAIN,) if self.is_binary else (PLAIN, *_LOGS):
            expected = on_scale(y, scale)
            if places is not None and _agree(values, expected[places]):
                return scale
            # A function may also renumber the rows, or clip a few of their responses.
            known = np.isin(values.astype(np.float32), expected.astype(np.float32))
            is_named_alike = own.name == self.written and scale == self.scale
            if known.mean() > 0.5 if is_named_alike else places is None and known.all():
                return scale
        changed = " after a change to its values" if own.name == self.written else ""
        way_out = (
            "Give every model the same response and event."
            if self.is_binary
            else f"Only a model of log({columns.in_formula(self.name)}) can be brought back. For "
            f"any other, give a function whose result's predict returns {self.written!r}."
        )
        raise OtherResponseError(
            f"It models {own.name!r}{changed}, and the comparison is of {self.written!r}. {way_out}"
        )


def response_of(model: Any) -> pd.Series | None:
    """What a design holds, or one of our models or statsmodels' was fitted to."""
    if isinstance(design := getattr(model, "_design", model), Design):
        return pd.Series(design.y, design.index, name=design.response)
    data = getattr(getattr(model, "model", None), "data", None)
    if not isinstance(y := getattr(data, "endog", None), np.ndarray) or y.ndim != 1:
        return None
    return pd.Series(y, getattr(data, "row_labels", None), float, getattr(data, "ynames", None))


def on_scale(y: np.ndarray, scale: float) -> np.ndarray:
    with np.errstate(all="ignore"):
        return y if scale == PLAIN else np.log(y) / scale


def smeared(
    predicted: np.ndarray, scale: float, residuals: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """Bring predictions of a log back to y, by the residuals of the training rows."""
    known = np.isfinite(residuals)
    shares = known * (1.0 if weights is None else weights)
    with np.errstate(all="ignore"):
        factor = shares[known] @ np.exp(scale * residuals[known]) / shares.sum()
        return factor * np.exp(scale * predicted)


def _agree(first: np.ndarray, second: np.ndarray) -> bool:
    """To the digits of a log that a file holds in single precision."""
    return bool(np.all(np.abs(first - second) <= 1e-5 * first.std()))
