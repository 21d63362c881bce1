"""Uneven noise: a model of each row's variance, and tests of whether it is constant.

All of these regress a function of the least-squares residuals e on some columns:

    feasible GLS     log e² on the predictors; a row's weight is 1 / exp(fitted value)
    Breusch-Pagan    e² on the predictors; the statistic is n R²
    White            e² on the predictors, their squares and their products; n R² again

A test depends only on the span of its columns, so it is computed from an orthonormal basis.

Sources: Breusch and Pagan (1979), Econometrica 47. White (1980), Econometrica 48. Wooldridge,
Introductory Econometrics, chapter 8.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular
from scipy.special import chdtrc, fdtrc

from coursekit._core.arguments import SWITCH, Rule, accepts, one_of
from coursekit._core.display import Displayed, Report, number, pvalue_text
from coursekit._design import Design, columns
from coursekit._design.aliasing import (
    MOST_AMPLIFICATION,
    independent_columns,
    triangle,
    upper_triangle,
)
from coursekit._fits.basis import Basis
from coursekit._fits.fit import require_rows, spanning_columns

NewWeights = Callable[[pd.DataFrame], np.ndarray]  # from a table of new rows to their weights
_MOST_WHITE_COLUMNS = 60
_FORMS = {"full": "", "squares": " without products", "fitted": " on the fitted values"}


def is_exact(residuals: np.ndarray, y: np.ndarray) -> bool:
    """Whether the residuals are nothing but rounding error."""
    return bool(np.abs(residuals).max() <= 1e-13 * np.abs(y).max())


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
    """Regress the log of the squared least-squares residuals on X, which has no intercept.

    A column that is aliased on the usable rows gets a slope of zero.
    """
    usable = has_log(residuals, y)
    R = triangle(X[usable], 2 * np.log(np.abs(residuals[usable])))
    kept, _ = independent_columns(R[:, :-1])
    R = upper_triangle(R[:, [*kept, -1]])[: len(kept)]
    params = np.zeros(X.shape[1] + 1)
    params[kept] = solve_triangular(R[:, :-1], R[:, -1])
    return VarianceModel(params)


def column_weights(design: Design, table: pd.DataFrame) -> np.ndarray | None:
    """New rows' weights, from the column that weighted the fit, if they have it."""
    name = design.weights_name
    return checked_weights(name, table) if name in table.columns else None


def checked_weights(weights: Any, table: pd.DataFrame) -> np.ndarray:
    """A column's name, one number, or one for each row by position. A missing one stays NaN."""
    if not isinstance(weights, str):
        weights = np.asarray(weights)
        weights = np.full(len(table), weights.item()) if weights.size == 1 else weights
    given = columns.per_row("weights", weights, table)
    known, values = given.notna().to_numpy(), np.full(len(table), np.nan)
    values[known] = columns.read_weights(given, table, known)
    return values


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


_LEAST_SQUARES = Rule(
    "a least-squares fit, such as ck.ols(formula, data) or the .fit of a selection",
    lambda fit: hasattr(fit, "wresid"),
)


@accepts(fit=_LEAST_SQUARES, studentize=SWITCH, form=one_of("full", "fitted"))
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
    name = "Breusch-Pagan test" + _FORMS[form] + ("" if studentize else ", not studentised")
    residuals, (Z, rounding) = _residuals(fit), _basis(_predictors(fit, form))
    return _test(name, residuals, Z, rounding, studentize)


@accepts(fit=_LEAST_SQUARES, form=one_of(*_FORMS))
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
    name, residuals, X = "White test" + _FORMS[form], _residuals(fit), _predictors(fit, form)
    if form == "squares":  # these are the given columns' squares, and not those of any basis
        centred = X - X.mean(axis=0)
        return _test(name, residuals, *_basis(_independent(np.hstack([centred, centred**2]))))
    if X.shape[1] > _MOST_WHITE_COLUMNS:
        raise ValueError(
            f"The full White test takes up to {_MOST_WHITE_COLUMNS} predictor columns, and this "
            f"fit has {X.shape[1]}. Use form='squares' or form='fitted'."
        )
    Z, rounding = _basis(X)
    first, second = np.triu_indices(Z.shape[1])
    return _test(name, residuals, np.hstack([Z, Z[:, first] * Z[:, second]]), rounding)


def _residuals(fit: Any) -> np.ndarray:
    require_rows(fit)
    residuals = np.asarray(fit.wresid, dtype=float)
    if is_exact(residuals, fit.model.wendog):
        raise ValueError("The fit is exact, so there is no variance to test.")
    return residuals


def _predictors(fit: Any, form: str) -> np.ndarray:
    return _independent(
        np.asarray(fit.fittedvalues)[:, None] if form == "fitted" else fit.model.exog
    )


def _independent(X: np.ndarray) -> np.ndarray:
    """The columns that add something to an intercept and to the columns before them."""
    return X[:, spanning_columns(np.column_stack([np.ones(len(X)), X]))[1:] - 1]


def _basis(X: np.ndarray) -> tuple[np.ndarray, float]:
    """Uncorrelated columns of mean 0 and variance 1, and a bound on their rounding error.

    Each value of X is right to one part in 1e16, and the change of basis amplifies that.
    """
    with_ones = np.column_stack([np.ones(len(X)), X])
    if not X.shape[1]:
        raise ValueError("The fit has no predictor for the variance to move with.")
    basis, Q = Basis.of(with_ones)
    sizes = np.linalg.norm(with_ones, axis=0)
    amplification = np.abs(sizes[:, None] * basis.inverse).max()
    rounding = max(10 * np.finfo(float).eps * amplification, 1 / MOST_AMPLIFICATION)
    return Q[:, 1:] * np.sqrt(len(X)), rounding


def _test(
    name: str, residuals: np.ndarray, Z: np.ndarray, rounding: float, studentize: bool = True
) -> VarianceTest:
    """Regress the squared residuals on Z. A column counts if it adds more than rounding error."""
    n = len(residuals)
    squares = residuals**2 / np.mean(residuals**2)
    R = triangle(Z, squares)[1:, 1:]  # without the intercept's row, the columns are centred
    Q, pivoted, _ = qr(R[:, :-1], mode="economic", pivoting=True)
    lengths = np.abs(np.diagonal(pivoted))
    df = int(np.sum(lengths > rounding * lengths[0]))
    if df + 1 >= n:
        raise ValueError(
            f"Too few rows: the test's {Z.shape[1]} columns fit all {n} squared residuals "
            "exactly. Use white(fit, form='fitted'), which needs only two."
        )
    explained, total = np.sum((R[:, -1] @ Q[:, :df]) ** 2), np.sum((squares - 1) ** 2)
    r2 = explained / total if total > 1e-20 * n else 0.0  # all residuals may be of one size
    statistic = n * r2 if studentize else explained / 2
    fvalue = r2 / df * (n - df - 1) / (1 - r2) if r2 < 1 else np.inf
    pvalues = float(chdtrc(df, statistic)), float(fdtrc(df, n - df - 1, fvalue))
    return VarianceTest(name, float(statistic), df, pvalues[0], float(fvalue), pvalues[1])
