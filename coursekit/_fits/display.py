"""The short display of a fit, and the members that an editor should offer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.stats.contrast import MultiCompResult

from coursekit._core.display import Displayed, Report, pvalue_text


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
    cov_params: Callable[..., pd.DataFrame]
    get_prediction: Callable[..., Any]
    summary: Callable[..., Summary]
    t_test: Callable[..., Any]
    f_test: Callable[..., Any]
    wald_test: Callable[..., Any]
    summary2: Callable[..., summary2.Summary]
    remove_data: Callable[[], None]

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
