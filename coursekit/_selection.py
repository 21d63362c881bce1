"""The shape that every selection method's result shares."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coursekit._design import Design
from coursekit._display import Displayed, Report
from coursekit._least_squares.result import least_squares
from coursekit._statsmodels import SEARCH_NOTE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Selection(Displayed):
    """A chosen model.

    Attributes
    ----------
    selected
        The chosen terms, named as in the formula.
    params
        The coefficients on the original scale, starting with ``"Intercept"``.
    path
        What the method tried.
    """

    selected: list[str]
    params: pd.Series
    path: pd.DataFrame
    _design: Design
    _title: str
    _notes: list[str]

    @property
    def n_dropped(self) -> int:
        """The number of rows dropped for missing values."""
        return self._design.n_dropped

    @property
    def _slopes(self) -> np.ndarray:
        return self.params.reindex(self._design.columns, fill_value=0.0).to_numpy()

    @property
    def _in_model(self) -> np.ndarray:
        return np.isin(self._design.terms, self.selected)[self._design.term_of]

    def predict(self, data: pd.DataFrame) -> pd.Series:
        """Predict for new rows, which need only the chosen columns. A row with a gap gets NaN."""
        X, index = self._design.encode(data, self._in_model)
        mean = self.params["Intercept"] + X @ self._slopes[self._in_model]
        return pd.Series(mean, index, name=self._design.response)

    @cached_property
    def fit(self) -> Any:
        """The statsmodels fit of the chosen terms. Its p-values ignore the search."""
        return least_squares(self._design.take(self._in_model), notes=(SEARCH_NOTE,))

    def plot(self) -> Figure:
        """Draw the picture that belongs to the method."""
        raise NotImplementedError

    def _facts(self) -> list[str]:
        chosen = f"{len(self.selected)} of {len(self._design.terms)} terms chosen"
        return [f"{chosen}, on {self._design.rows_text()}"]

    def _report(self) -> Report:
        title = f"{self._title} for {self._design.response}"
        table = self.params.to_frame("coefficient")
        return Report(title, self._facts(), table, [*self._design.notes, *self._notes])
