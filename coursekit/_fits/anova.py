"""A test of each term of one fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from coursekit._core.display import Displayed, Report, number, pvalue_text
from coursekit._core.messages import listing, warn
from coursekit._design.aliasing import triangle, upper_triangle
from coursekit._fits.covariance import wald_statistic
from coursekit._fits.fit import SEARCH_NOTE, require_nested, require_rows, term_margins
from coursekit._fits.logistic.firth import penalised_ratio
from coursekit._fits.logistic.newton import fitter_of
from coursekit._fits.logistic.result import COUNTS_NOTE
from coursekit._fits.variance import is_exact

# Takes masks of the coefficients to test and of those to leave out, and gives a chi-squared.
_Test = Callable[[np.ndarray, np.ndarray], float]


def anova(fit: Any) -> pd.DataFrame:
    """Test each term as a whole, after all the others that do not contain it (type II).

    A factor gets one test, and the order of the terms does not matter. ``a`` is tested in the
    model without ``a:b``.

    Parameters
    ----------
    fit
        From `ols`, `fgls` or `logit`, or the ``.fit`` of a selection.

    Returns
    -------
    DataFrame
        A row for each term, with ``df``, ``statistic`` and ``pvalue``. The statistic is F for
        least squares, and the likelihood ratio's chi-squared for a logit (penalised, for Firth's).
        With a sandwich ``cov`` the tests are Wald's: F for least squares and for clusters, and
        otherwise chi-squared.

    Examples
    --------
    >>> ck.anova(ck.ols("Balance ~ Rating + Student + Ethnicity", ck.load("credit"))).round(3)
               df  statistic  pvalue
    Rating      1   1587.284   0.000
    Student     1    144.087   0.000
    Ethnicity   2      0.396   0.673

    References
    ----------
    Fox and Weisberg, An R Companion to Applied Regression, chapter 5.
    """
    if not hasattr(fit, "_method") or fit._method == "multinomial":
        raise ValueError(
            "anova takes a fit from ck.ols, ck.fgls or ck.logit, or the .fit of a selection, not "
            f"a {type(fit).__name__}. To compare two fits, use ck.likelihood_ratio."
        )
    require_rows(fit)
    design, test = fit._design, _test_for(fit)
    term_of = np.r_[-1, design.term_of] if design.intercept else design.term_of
    containing = term_margins(design).T
    chi_squared = np.array(
        [
            test(term_of == term, np.isin(term_of, np.flatnonzero(containing[term])))
            for term in range(len(design.terms))
        ]
    )
    df = np.bincount(design.term_of)
    if fit.use_t:
        statistic = chi_squared / df
        pvalue = fdtrc(df, fit._df_of_tests, statistic)
    else:
        statistic, pvalue = chi_squared, chdtrc(df, chi_squared)
    table = pd.DataFrame({"df": df, "statistic": statistic, "pvalue": pvalue}, design.terms)
    if np.isnan(statistic).any():
        warn(
            f"There is no test of {listing(table.index[np.isnan(statistic)])}: the covariance is "
            "singular, as when a term has more columns than there are clusters to judge it by."
        )
    if SEARCH_NOTE in fit._notes:
        warn(SEARCH_NOTE)
    return table


def _test_for(fit: Any) -> _Test:
    design, is_linear = fit._design, hasattr(fit, "wresid")
    if is_linear and is_exact(np.asarray(fit.wresid), fit.model.wendog):
        raise ValueError("The fit is exact, so there is no noise to test its terms against.")
    if fit.cov_type != "nonrobust":
        return lambda tested, ignored: wald_statistic(fit, tested, ignored)
    if is_linear:
        R = triangle(design.X, design.y, design.intercept, design.weights)
        return lambda tested, ignored: _sum_of_squares(R, tested, ignored) / fit.scale
    if fit._method == "firth":
        X = fit.model.exog
        return lambda tested, ignored: penalised_ratio(
            X[:, ~tested & ~ignored], X[:, ~ignored], design.y, design.weights
        )
    fitter, _ = fitter_of(design, fit._method == "probit")

    def deviance(left_out: np.ndarray) -> float:
        return fitter.fit(np.flatnonzero(~left_out)).deviance

    whole = deviance(np.zeros(len(fit.params), dtype=bool))
    return lambda tested, ignored: max(
        0.0, deviance(tested | ignored) - (deviance(ignored) if ignored.any() else whole)
    )


def _sum_of_squares(R: np.ndarray, tested: np.ndarray, ignored: np.ndarray) -> float:
    """What the tested columns add when they come last. The last column of R is the response's."""
    before = np.flatnonzero(~tested & ~ignored)
    effects = upper_triangle(R[:, [*before, *np.flatnonzero(tested), -1]])[len(before) : -1, -1]
    return float(effects @ effects)


@dataclass(frozen=True, repr=False)
class ModelTest(Displayed):
    """A test's `statistic` and `pvalue`, and the two `values` that it compares."""

    _name: str
    statistic: float
    pvalue: float
    values: tuple[float, float]
    _labels: tuple[str, str]
    n_dropped: int = 0
    df: int | None = None
    _notes: tuple[str, ...] = ()

    def _report(self) -> Report:
        kind = "z" if self.df is None else f"chi-squared on {self.df} df"
        facts = [f"{kind} = {number(self.statistic)}; p-value {pvalue_text(self.pvalue)}"]
        notes = list(self._notes)
        if self.n_dropped:
            notes.append(f"{self.n_dropped:,} rows with missing values were dropped.")
        return Report(self._name, facts, pd.DataFrame({"value": self.values}, self._labels), notes)


_SANDWICH_NOTE = (
    "A likelihood ratio assumes independent rows and the model's own variance, so this test "
    "ignores the fits' sandwich errors. ck.anova(larger) and larger.wald_test follow them."
)


def likelihood_ratio(smaller: Any, larger: Any) -> ModelTest:
    """Test whether the terms that `larger` adds to `smaller` all have a slope of zero.

    The statistic is twice the gain in log-likelihood. The two fits must be of one kind, on the
    same rows, and nested. It cannot follow a sandwich ``cov``, and warns of one: use `anova`.
    Two of Firth's fits are compared by penalised likelihood, both with the larger's penalty.

    Examples
    --------
    >>> women = ck.load("blood_pressure")
    >>> fits = [ck.logit(f"disease ~ {terms}", women) for terms in ("1", "age + sbp")]
    >>> print(f"{ck.likelihood_ratio(*fits).statistic:.3f}")
    18.524
    """
    if not (
        hasattr(smaller, "llf")
        and hasattr(larger, "llf")
        and type(smaller.model) is type(larger.model)
        and _is_firth(smaller) == _is_firth(larger)
    ):
        raise ValueError("likelihood_ratio takes two fits of one kind, such as two from ck.logit.")
    df, name = require_nested(smaller, larger), "Likelihood-ratio test"
    statistic = max(0.0, 2 * float(larger.llf - smaller.llf))
    if _is_firth(larger):
        name, design = "Penalised likelihood-ratio test", larger._design
        statistic = penalised_ratio(smaller.model.exog, larger.model.exog, design.y, design.weights)
    notes: tuple[str, ...] = ()
    if any(getattr(fit, "cov_type", "nonrobust") != "nonrobust" for fit in (smaller, larger)):
        notes = (_SANDWICH_NOTE,)
    elif COUNTS_NOTE in getattr(larger, "_notes", ()):
        notes = (COUNTS_NOTE,)
    for note in notes:
        warn(note)
    values, labels = (float(smaller.llf), float(larger.llf)), ("smaller log L", "larger log L")
    pvalue = float(chdtrc(df, statistic))
    return ModelTest(name, statistic, pvalue, values, labels, df=df, _notes=notes)


def _is_firth(fit: Any) -> bool:
    return getattr(fit, "_method", None) == "firth"
