"""The shape that every selection method's result shares."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coursekit._core.display import Displayed, Report
from coursekit._core.messages import collected_warnings
from coursekit._design import Design, full_rank
from coursekit._design.new_rows import Limit
from coursekit._fits.fit import SEARCH_NOTE
from coursekit._fits.least_squares import least_squares
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.families import mean_of
from coursekit._fits.logistic.method import limiting_fit
from coursekit._fits.logistic.result import BinaryFit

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
    _family: str = field(default="gaussian", kw_only=True)
    _limit: Limit | None = field(default=None, kw_only=True)  # if some coefficients are infinite

    @property
    def n_dropped(self) -> int:
        """The number of rows dropped for missing values."""
        return self._design.n_dropped

    @cached_property
    def _model(self) -> Design:
        """The chosen terms, coded as a formula of them alone would be."""
        self._design.require_rows()
        return self._design.of_terms(self.selected)

    @cached_property
    def _predictors(self) -> tuple[Design, np.ndarray]:
        """The design that has the columns of `params`, and which of its columns are needed."""
        named = set(self.params.index[1:])
        design = self._design if named <= set(self._design.columns) else self._model
        is_chosen = np.isin(design.terms, self.selected)[design.term_of]
        slopes = self.params.reindex(design.columns)
        return design, (slopes.notna() & (is_chosen | (slopes != 0))).to_numpy()

    def predict(self, data: pd.DataFrame) -> pd.Series:
        """Predict for new rows, which need only the chosen columns. An unfilled gap gives NaN."""
        design, needed = self._predictors
        X, index = design.encode(data, needed, self._limit)
        slopes = self.params.reindex(design.columns).to_numpy()[needed]
        mean = mean_of(self.params["Intercept"] + X @ slopes, self._family)
        return pd.Series(mean, index, name=self._design.response)

    @property
    def fit(self) -> LeastSquaresFit | BinaryFit:
        """The statsmodels fit of the chosen terms. Its p-values ignore the search."""
        return self._refit

    @cached_property
    def _refit(self) -> LeastSquaresFit | BinaryFit:
        design, _ = full_rank(self._model)
        if self._family == "gaussian":
            return least_squares(design, notes=(SEARCH_NOTE,), with_aliased=self._model)
        return limiting_fit(
            design, self._family == "probit", (SEARCH_NOTE,), with_aliased=self._model
        )

    def remove_data(self) -> None:
        """Forget the rows, so that the model can be handed on. It displays, plots and predicts.

        `fit` forgets them too. What stays is what a prediction needs, such as the factors' levels.
        """
        if self._design.removed:
            return
        fit = None
        with collected_warnings(), suppress(ValueError):  # a lasso's terms may have no plain fit
            fit = self.fit
        if fit is not None:
            fit.remove_data()
        design, needed = self._predictors
        self._design, self._predictors = (
            self._design.without_rows(),
            (design.without_rows(), needed),
        )
        vars(self).pop("_model", None)

    def plot(self) -> Figure:
        """Draw the picture that belongs to the method."""
        raise NotImplementedError

    def _count_text(self) -> str:
        return f"{len(self.selected)} of {len(self._design.terms)} terms chosen"

    def _facts(self) -> list[str]:
        event = [self._design.event_text()] if self._design.classes else []
        return [f"{self._count_text()}, on {self._design.rows_text()}", *event]

    def _table(self) -> pd.DataFrame:
        return self.params.to_frame("coefficient")

    def _report(self) -> Report:
        title = f"{self._title} for {self._design.response}"
        return Report(title, self._facts(), self._table(), [*self._design.notes, *self._notes])
