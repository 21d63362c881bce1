"""The fit as a user holds it: its short display, its labelled members and its summaries.

statsmodels keeps a fit's numbers in a *results* object of plain arrays, and gives the user a
*wrapper* that forwards to it and adds the labels. `ShortDisplay` and `OneEquation` are mixed into
those wrappers. The two summary classes keep the names from a user's data as text in HTML.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.stats.contrast import MultiCompResult

from coursekit._core.display import Displayed, Report, no_math, pvalue_text


class ShortDisplay(Displayed):
    """Mixed into a statsmodels results wrapper, which forwards attributes to the results."""

    # An editor cannot see through that forwarding, so the usual members are declared here.
    nobs: float
    df_model: float
    df_resid: float
    cov_type: str
    model: Any
    llf: float
    aic: float
    bic: float
    n_dropped: int
    conf_int: Callable[..., pd.DataFrame]
    get_prediction: Callable[..., Any]
    summary: Callable[..., Summary]
    t_test: Callable[..., Any]
    f_test: Callable[..., Any]
    wald_test: Callable[..., Any]
    summary2: Callable[..., summary2.Summary]
    remove_data: Callable[[], None]

    def cov_params(self: Any, r_matrix: Any = None, *args: Any, **kwargs: Any) -> Any:
        """The covariance matrix of the coefficients, in the units of the data.

        Each entry is accurate, but a sum of them may not be. With nearly collinear columns, such
        as the powers of a calendar year, ``c @ V @ c`` and the inverse of V can have no right
        digit. For a combination of coefficients, use ``cov_params(r_matrix=c)``, `t_test`,
        `wald_test` or `get_prediction`, which do not go through this matrix.
        """
        matrix = self._results.cov_params(r_matrix, *args, **kwargs)
        is_whole = r_matrix is None and np.shape(matrix) == (self._results.params.size,) * 2
        return self.model.data.wrap_output(matrix, "cov") if is_whole else matrix

    def __dir__(self: Any) -> list[str]:
        # statsmodels lists the results' members alone, which hides the wrapper's from Tab.
        return sorted({*dir(self._results), *dir(type(self))})

    def _facts(self) -> list[str]:
        raise NotImplementedError

    def _table(self) -> pd.DataFrame:
        raise NotImplementedError

    def _report(self: Any) -> Report:
        title = f"{self._title} for {self._design.response}"
        return Report(title, self._facts(), self._table(), self._all_notes())


class OneEquation(ShortDisplay):
    """A fit with one coefficient for each column."""

    params: pd.Series
    bse: pd.Series
    tvalues: pd.Series
    pvalues: pd.Series
    fittedvalues: pd.Series
    resid: pd.Series
    leverage: pd.Series
    predict: Callable[..., pd.Series]
    wald_test_terms: Callable[..., Any]
    t_test_pairwise: Callable[..., MultiCompResult]
    get_influence: Callable[..., Any]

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


def _escaped(value: Any) -> Any:
    return escape(value) if isinstance(value, str) else value


class EscapedSummary(Summary):
    """statsmodels' summary, followed by the fit's notes."""

    def __init__(self, plain: Summary, notes: tuple[str, ...] = ()) -> None:
        super().__init__()
        self.tables = plain.tables
        self.extra_txt = "\n".join(filter(None, [plain.extra_txt, *notes])) or None

    def as_html(self) -> str:
        escaped = Summary()
        escaped.tables = copy.deepcopy(self.tables)
        for cell in (cell for table in escaped.tables for row in table for cell in row):
            cell.data = _escaped(cell.data)
        escaped.extra_txt = _escaped(self.extra_txt)
        return no_math(escaped.as_html())


class EscapedSummary2(summary2.Summary):
    """The same for its other summary, whose tables are DataFrames."""

    def __init__(self, plain: summary2.Summary, notes: tuple[str, ...]) -> None:
        self.__dict__.update(vars(plain), extra_txt=[*plain.extra_txt, *notes])

    def as_html(self) -> str:
        escaped = summary2.Summary()
        escaped.settings, escaped.extra_txt = self.settings, list(map(_escaped, self.extra_txt))
        escaped.tables = [
            table.map(_escaped).rename(index=_escaped, columns=_escaped) for table in self.tables
        ]
        return no_math(escaped.as_html())
