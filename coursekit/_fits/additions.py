"""What coursekit adds to a statsmodels result: safe predictions and a safe, short display."""

from __future__ import annotations

import copy
from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from coursekit._core.display import Displayed, Report, no_math, pvalue_text
from coursekit._design import Design

SEARCH_NOTE = (
    "These terms were chosen on the same rows. The p-values and intervals ignore that search, "
    "so they overstate the evidence."
)


def model_frames(design: Design) -> tuple[pd.Series, pd.DataFrame]:
    """The response and the matrix with its intercept, labelled for statsmodels."""
    index = design.index
    X = with_intercept(design, design.X)
    names = ["Intercept", *design.columns] if design.intercept else design.columns
    return pd.Series(design.y, index, name=design.response), pd.DataFrame(X, index, names)


def with_intercept(design: Design, X: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(X)), X]) if design.intercept else X


class EscapedSummary(Summary):
    def as_html(self) -> str:
        escaped = Summary()
        escaped.tables = copy.deepcopy(self.tables)
        for cell in (cell for table in escaped.tables for row in table for cell in row):
            if isinstance(cell.data, str):
                cell.data = escape(cell.data)
        escaped.extra_txt = self.extra_txt and escape(self.extra_txt)
        return no_math(escaped.as_html())


class FromDesign:
    """Mixed into a statsmodels results class, ahead of it."""

    _design: Design
    _title: str
    _notes: tuple[str, ...]

    @property
    def n_dropped(self) -> int:
        """The number of rows dropped for missing values."""
        return self._design.n_dropped

    def _new_rows(self, data: Any, transform: bool) -> Any:
        if data is None or not transform:
            return data
        X, index = self._design.encode(data)
        return pd.DataFrame(with_intercept(self._design, X), index)

    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **kwargs: Any) -> Any:
        """Predict for the rows of a table, or with no argument for the rows of the fit."""
        rows = self._new_rows(exog, transform)
        return super().predict(rows, False, *args, **kwargs)  # type: ignore[misc]

    def get_prediction(
        self, exog: Any = None, transform: bool = True, *args: Any, **kwargs: Any
    ) -> Any:
        """Predict with intervals: call `.summary_frame()` on the result."""
        rows = self._new_rows(exog, transform)
        return super().get_prediction(rows, False, *args, **kwargs)  # type: ignore[misc]

    def summary(self, *args: Any, **kwargs: Any) -> Summary:
        """The full statsmodels summary."""
        plain = super().summary(*args, **kwargs)  # type: ignore[misc]
        summary = EscapedSummary()
        summary.tables = plain.tables
        dropped = [f"Fitted on {self._design.rows_text()}."] if self.n_dropped else []
        lines = [plain.extra_txt, *dropped, *self._design.notes, *self._notes]
        summary.extra_txt = "\n".join(filter(None, lines)) or None
        return summary


class ShortDisplay(Displayed):
    """Mixed into a statsmodels results wrapper, which forwards attributes to the results."""

    # An editor cannot see through that forwarding, so the usual members are declared here.
    params: pd.Series
    bse: pd.Series
    tvalues: pd.Series
    pvalues: pd.Series
    fittedvalues: pd.Series
    nobs: float
    df_resid: float
    llf: float
    aic: float
    bic: float
    n_dropped: int
    conf_int: Callable[..., pd.DataFrame]
    cov_params: Callable[..., pd.DataFrame]
    predict: Callable[..., pd.Series]
    get_prediction: Callable[..., Any]
    summary: Callable[..., Summary]
    t_test: Callable[..., Any]
    f_test: Callable[..., Any]
    wald_test: Callable[..., Any]

    def _facts(self) -> list[str]:
        raise NotImplementedError

    def _table(self: Any) -> pd.DataFrame:
        interval = self.conf_int()
        return pd.DataFrame(
            {
                "estimate": self.params,
                "std. error": self.bse,
                "t" if self.use_t else "z": self.tvalues.map("{:.2f}".format),
                "p-value": self.pvalues.map(pvalue_text),
                "95% from": interval[0],
                "to": interval[1],
            }
        )

    def _report(self: Any) -> Report:
        title = f"{self._title} for {self._design.response}"
        return Report(title, self._facts(), self._table(), [*self._design.notes, *self._notes])
