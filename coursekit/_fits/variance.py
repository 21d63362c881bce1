"""The regression of a function of the residuals, whose columns may well be aliased."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import chdtrc, fdtrc

from coursekit._core.display import Displayed, Report, number, pvalue_text
from coursekit._core.messages import check_choice
from coursekit._design import Design, columns
from coursekit._design.aliasing import independent_columns, triangle, upper_triangle, varies
from coursekit._fits.fit import require_rows


def is_exact(residuals: np.ndarray, y: np.ndarray) -> bool:
    """Whether the residuals are nothing but rounding error."""
    return bool(np.abs(residuals).max() <= 1e-13 * np.abs(y).max())


class AuxiliaryFit(NamedTuple):
    fitted: np.ndarray
    slopes: int
    params: np.ndarray  # the intercept first, and zero for an aliased column


def auxiliary_fit(X: np.ndarray, target: np.ndarray, rows: Any = slice(None)) -> AuxiliaryFit:
    """Regress `target` on an intercept and the given rows of X; predict for all rows."""
    R = triangle(X[rows], target)
    kept, _ = independent_columns(R[:, :-1])
    R = upper_triangle(R[:, [*kept, -1]])[: len(kept)]
    params = np.zeros(X.shape[1] + 1)
    params[kept] = solve_triangular(R[:, :-1], R[:, -1])
    return AuxiliaryFit(params[0] + X @ params[1:], len(kept) - 1, params)


NewWeights = Callable[[pd.DataFrame], np.ndarray]


class VarianceModel(NamedTuple):
    """The log of the variance is linear in the predictors, with an intercept first."""

    params: np.ndarray

    def weights(self, X: np.ndarray) -> np.ndarray:
        return np.exp(-self.params[0] - X @ self.params[1:])


def has_log(residuals: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Mark the residuals that are more than rounding error."""
    sizes = np.abs(residuals)
    return sizes > max(1e-10 * sizes.mean(), 1e-14 * np.abs(y).max())


def variance_model(X: np.ndarray, y: np.ndarray, residuals: np.ndarray) -> VarianceModel:
    """Regress the log of the squared least-squares residuals on X, which has no intercept."""
    usable = has_log(residuals, y)
    return VarianceModel(auxiliary_fit(X, 2 * np.log(np.abs(residuals[usable])), usable).params)


def column_weights(design: Design, table: pd.DataFrame) -> np.ndarray | None:
    """New rows' weights, from the column that weighted the fit, if they have it."""
    name = design.weights_name
    return checked_weights(name, table) if name in table.columns else None


def checked_weights(weights: Any, table: pd.DataFrame) -> np.ndarray:
    """A column's name, one number, or one for each row by position. A gap stays NaN."""
    if not isinstance(weights, str):
        weights = np.asarray(weights)
        weights = np.full(len(table), weights.item()) if weights.size == 1 else weights
    given = columns.per_row("weights", weights, table)
    known, values = given.notna().to_numpy(), np.full(len(table), np.nan)
    values[known] = columns.read_weights(given, table, known)
    return values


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
