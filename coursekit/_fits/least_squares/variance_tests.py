"""Tests of constant variance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from coursekit._core.display import Displayed, Report, number, pvalue_text
from coursekit._core.messages import check_choice
from coursekit._design.aliasing import varies
from coursekit._fits.additions import require_rows
from coursekit._fits.least_squares.auxiliary import auxiliary_fit
from coursekit._fits.least_squares.result import is_exact

_MOST_WHITE_COLUMNS = 60
_FORMS = {"full": "", "squares": " without products", "fitted": " on the fitted values"}


@dataclass(frozen=True, repr=False)
class VarianceTest(Displayed):
    """A test of constant variance, in its chi-squared form and its F form."""

    _name: str
    statistic: float
    df: int
    pvalue: float
    fvalue: float
    f_pvalue: float

    def _report(self) -> Report:
        table = pd.DataFrame(
            {
                "statistic": [self.statistic, self.fvalue],
                "p-value": [pvalue_text(self.pvalue), pvalue_text(self.f_pvalue)],
            },
            index=["chi-squared", "F"],
        )
        facts = [f"Null hypothesis: constant variance; {number(self.df)} degrees of freedom"]
        return Report(self._name, facts, table)


def breusch_pagan(fit: Any, studentize: bool = True, *, form: str = "full") -> VarianceTest:
    """Test whether the variance moves with the predictors.

    The squared residuals are regressed on the predictors, and the statistic is n R².

    Parameters
    ----------
    fit
        Any statsmodels least-squares result. For a weighted fit the weighted residuals are
        tested, which asks whether the weights did their job.
    studentize
        False gives the original statistic, which holds only for normal errors.
    form
        ``"full"``, or ``"fitted"`` to use the fitted values in place of the predictors. With
        ``studentize=False`` that is Stata's ``hettest`` and R's ``ncvTest``.

    Returns
    -------
    result with ``statistic``, ``df``, ``pvalue``, ``fvalue`` and ``f_pvalue``

    Examples
    --------
    >>> test = ck.breusch_pagan(ck.ols("price ~ lotsize + sqrft + bdrms", ck.load("hprice1")))
    >>> print(f"{test.statistic:.2f} on {test.df} df, p = {test.pvalue:.4f}")
    14.09 on 3 df, p = 0.0028

    References
    ----------
    Breusch and Pagan (1979), Econometrica 47. Koenker (1981), Journal of Econometrics 17.
    """
    check_choice("form", form, ("full", "fitted"))
    name = "Breusch-Pagan test" + _FORMS[form] + ("" if studentize else ", not studentised")
    return _test(name, _residuals(fit), _regressors(fit, form), studentize)


def white(fit: Any, form: str = "full") -> VarianceTest:
    """Test whether the variance moves with the predictors, their squares or their products.

    The statistic is n R² from the regression of the squared residuals on those columns. Repeated
    columns count once in the degrees of freedom: a dummy equals its own square.

    Parameters
    ----------
    fit
        As in `breusch_pagan`.
    form
        ``"full"``; ``"squares"`` to leave out the products; or ``"fitted"`` to use only the
        fitted values and their squares.

    Returns
    -------
    result with ``statistic``, ``df``, ``pvalue``, ``fvalue`` and ``f_pvalue``

    Examples
    --------
    >>> test = ck.white(ck.ols("price ~ lotsize + sqrft + bdrms", ck.load("hprice1")))
    >>> print(f"{test.statistic:.2f} on {test.df} df")
    33.73 on 9 df

    References
    ----------
    White (1980), Econometrica 48.
    """
    check_choice("form", form, _FORMS)
    name, residuals, X = "White test" + _FORMS[form], _residuals(fit), _regressors(fit, form)
    if form == "squares":
        return _test(name, residuals, np.column_stack([X, X**2]))
    if X.shape[1] > _MOST_WHITE_COLUMNS:
        raise ValueError(
            f"The full White test takes up to {_MOST_WHITE_COLUMNS} predictor columns, and this "
            f"fit has {X.shape[1]}. Use form='squares' or form='fitted'."
        )
    first, second = np.triu_indices(X.shape[1])
    return _test(name, residuals, np.column_stack([X, X[:, first] * X[:, second]]))


def _residuals(fit: Any) -> np.ndarray:
    if not hasattr(fit, "wresid"):
        raise ValueError(
            f"This test takes a least-squares fit, such as ck.ols(formula, data) or the .fit of "
            f"a selection, not a {type(fit).__name__}."
        )
    require_rows(fit)
    residuals = np.asarray(fit.wresid, dtype=float)
    if is_exact(residuals, fit.model.wendog):
        raise ValueError("The fit is exact, so there is no variance to test.")
    return residuals


def _regressors(fit: Any, form: str) -> np.ndarray:
    """Centre the columns that vary, so that their products stay well conditioned."""
    X = np.asarray(fit.fittedvalues)[:, None] if form == "fitted" else fit.model.exog
    X = X[:, varies(X)]
    return X - X.mean(axis=0)


def _test(name: str, residuals: np.ndarray, X: np.ndarray, studentize: bool = True) -> VarianceTest:
    n = len(residuals)
    squares = residuals**2 / np.mean(residuals**2)
    fitted, df, _ = auxiliary_fit(X, squares)
    if not df:
        raise ValueError("The fit has no predictor for the variance to move with.")
    if df + 1 >= n:
        raise ValueError(
            f"Too few rows: the test's {X.shape[1]} columns fit all {n} squared residuals "
            "exactly. Use white(fit, form='fitted'), which needs only two."
        )
    explained, total = np.sum((fitted - 1) ** 2), np.sum((squares - 1) ** 2)
    r2 = explained / total if total > 1e-20 * n else 0.0  # all residuals may be of one size
    statistic = n * r2 if studentize else explained / 2
    fvalue = r2 / df * (n - df - 1) / (1 - r2) if r2 < 1 else np.inf
    pvalues = float(chdtrc(df, statistic)), float(fdtrc(df, n - df - 1, fvalue))
    return VarianceTest(name, float(statistic), df, pvalues[0], float(fvalue), pvalues[1])
