"""Tests of whole terms: does a larger model fit better than one nested in it?

Every test here compares the span of some columns with that of more. It is one of three kinds:

    Wald's, on the larger fit's basis   least squares, where it is the usual F; any sandwich `cov`
    the likelihood ratio                a logit or probit with classical errors
    the penalised likelihood ratio      Firth's fit

`anova` makes one comparison for each term, or one between two fits. Its degrees of freedom are
the difference in rank, so aliased columns count for nothing, whichever of them the fit left out.
`likelihood_ratio` compares any two nested fits by their likelihoods alone.

Source: Fox and Weisberg, An R Companion to Applied Regression, chapter 5.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import chdtrc, fdtrc

from coursekit._core.arguments import NONE, Rule, accepts
from coursekit._core.display import Displayed, Report, number, pvalue_text
from coursekit._core.messages import full_listing, warn
from coursekit._design import Design, independent_columns, triangle
from coursekit._fits.basis import Basis, column_centres
from coursekit._fits.fit import (
    SEARCH_NOTE,
    SINGULAR_NOTE,
    require_nested,
    require_rows,
    term_margins,
    with_intercept,
)
from coursekit._fits.logistic import kernels
from coursekit._fits.logistic.firth import penalised_ratio
from coursekit._fits.logistic.newton import LimitFitter, fitter_of
from coursekit._fits.logistic.result import COUNTS_NOTE
from coursekit._fits.logistic.separation import NO_CONVERGENCE
from coursekit._fits.variance import is_exact

_SANDWICH_NOTE = (
    "A likelihood ratio assumes independent rows and the model's own variance, so this test "
    "ignores the fits' sandwich errors. ck.anova(smaller, larger) follows them."
)


_FIT = Rule(
    "a fit from ck.ols, ck.fgls or ck.logit, or the .fit of a selection",
    lambda fit: hasattr(fit, "_estimate"),
)
_WITH_LIKELIHOOD = Rule("a fit, such as one from ck.logit", lambda fit: hasattr(fit, "llf"))


@accepts(fit=_FIT, larger=_FIT | NONE)
def anova(fit: Any, larger: Any = None) -> pd.DataFrame:
    """Test each term of a fit as a whole, or test a fit against a larger one.

    With one fit, each term is tested after all the others that do not contain it (type II). A
    factor gets one test, and the order of the terms does not matter. ``a`` is tested in the model
    without ``a:b``. A term that the others reproduce, such as a treatment given to whole subjects
    beside the subjects' own factor, has 0 degrees of freedom and no test.

    Parameters
    ----------
    fit
        From `ols`, `fgls` or `logit`, or the ``.fit`` of a selection.
    larger
        A fit of the same kind to the same rows, in which `fit` is nested. All that it adds is
        tested at once, by its own ``cov``. Two multinomial fits can also be compared.

    Returns
    -------
    DataFrame
        A row for each term, or one for all the added terms, with ``df``, ``statistic`` and
        ``pvalue``. The statistic is F for least squares, and the likelihood ratio's chi-squared
        for a logit (penalised, for Firth's). With a sandwich ``cov`` the tests are Wald's: F for
        least squares and for clusters, and otherwise chi-squared.

    Examples
    --------
    >>> credit = ck.load("credit")
    >>> full = ck.ols("Balance ~ Rating + Student + Ethnicity", credit)
    >>> ck.anova(full).round(3)
               df  statistic  pvalue
    Rating      1   1587.284   0.000
    Student     1    144.087   0.000
    Ethnicity   2      0.396   0.673
    >>> ck.anova(ck.ols("Balance ~ Rating + Student", credit), full).round(3)
               df  statistic  pvalue
    Ethnicity   2      0.396   0.673

    References
    ----------
    Fox and Weisberg, An R Companion to Applied Regression, chapter 5.
    """
    fits = [fit] if larger is None else [fit, larger]
    for given in fits:
        if larger is None and given._method == "multinomial":
            raise ValueError(
                "anova takes a fit from ck.ols, ck.fgls or ck.logit, or the .fit of a selection, "
                f"not a {type(given).__name__}. It also compares two nested fits of one kind."
            )
        require_rows(given)
    tests = _each_term(fit) if larger is None else _added_terms(fit, larger)
    table = _table(fits[-1], tests)
    if any(SEARCH_NOTE in given._notes for given in fits):
        warn(SEARCH_NOTE)
    return table


def _each_term(fit: Any) -> dict[str, tuple[int, float]]:
    """The degrees of freedom and the chi-squared of each term's type II test."""
    design = fit._design if fit._with_aliased is None else fit._with_aliased
    term_of = np.r_[-1, design.term_of] if design.intercept else design.term_of
    containing, comparison = term_margins(design).T, _Comparison(fit, design)
    R = None  # needed only to find which columns a part of the model can tell apart
    if fit._with_aliased is not None:
        R = triangle(design.X, design.y, design.intercept, design.weights)
    tests = {}
    for term, name in enumerate(design.terms):
        is_other = ~np.isin(term_of, [term, *np.flatnonzero(containing[term])])
        uses = np.append(np.flatnonzero(is_other), np.flatnonzero(term_of == term))
        if R is not None:
            uses = uses[independent_columns(R[:, uses])[0]]
        kept, added = uses[is_other[uses]], uses[~is_other[uses]]
        tests[name] = len(added), comparison.chi_squared(kept, added) if len(added) else np.nan
    return tests


def _added_terms(smaller: Any, larger: Any) -> dict[str, tuple[int, float]]:
    """The same for all that one fit adds to another."""
    if smaller._method != larger._method:
        raise ValueError(
            "anova compares two fits of one kind, such as two from ck.ols, and these are "
            f"{smaller._method!r} and {larger._method!r}. Fit both in the same way."
        )
    # Feasible GLS estimates its weights, and the test uses those of the larger fit.
    df = require_nested(smaller, larger, same_weights=larger._method != "fgls")
    new_terms = [term for term in larger._design.terms if term not in smaller._design.terms]
    name = " + ".join(new_terms) or "Intercept"
    if _is_by_likelihood(larger):
        return {name: (df, _twice_the_gain(smaller, larger))}
    _require_noise(larger)
    kept = _coordinates(larger, smaller.model.exog, smaller._design.intercept)
    added = np.linalg.qr(kept, mode="complete")[0][:, kept.shape[1] :]
    return {name: (df, larger._estimate.wald_of_columns(kept, added))}


def _table(fit: Any, tests: dict[str, tuple[int, float]]) -> pd.DataFrame:
    """Refer each chi-squared to its distribution, and explain any that is absent."""
    df = np.array([df for df, _ in tests.values()], dtype=int)
    statistic = np.array([chi_squared for _, chi_squared in tests.values()], dtype=float)
    if fit.use_t:
        statistic /= np.maximum(df, 1)
    pvalue = fdtrc(df, fit._df_of_tests, statistic) if fit.use_t else chdtrc(df, statistic)
    table = pd.DataFrame({"df": df, "statistic": statistic, "pvalue": pvalue}, list(tests))
    if len(aliased := table.index[df == 0]):
        warn(
            f"There is no test of {full_listing(aliased)}: the other terms reproduce it, as when "
            "one factor is nested in another. To test it, leave those out; for a factor that is "
            "given to whole groups, also cluster by the groups."
        )
    if len(singular := table.index[np.isnan(statistic) & (df > 0)]):
        warn(f"There is no test of {full_listing(singular)}: {SINGULAR_NOTE}")
    return table


class _Comparison:
    """Tests among the subsets of a design's columns, which span what the fit's columns span."""

    def __init__(self, fit: Any, design: Design) -> None:
        _require_noise(fit)
        self._fit, self._design = fit, design
        self._X = with_intercept(design, design.X)
        self._deviances: dict[bytes, float] = {}

    def chi_squared(self, kept: np.ndarray, added: np.ndarray) -> float:
        """For what the columns at the positions `added` add to those at `kept`."""
        fit, both = self._fit, np.sort(np.append(kept, added))
        if not _is_by_likelihood(fit):
            return fit._estimate.wald_of_columns(self._mapped[:, kept], self._mapped[:, added])
        if fit._method == "firth":
            design = self._design
            return penalised_ratio(self._X[:, kept], self._X[:, both], design.y, design.weights)
        return max(0.0, self._deviance(kept) - self._deviance(both))

    @cached_property
    def _mapped(self) -> np.ndarray:
        """The columns on the fit's basis, whose triangle already holds the fit's own."""
        fit, has_intercept = self._fit, self._design.intercept
        if fit._with_aliased is not None:
            return _coordinates(fit, self._X, has_intercept)
        return fit._estimate.basis.R if has_intercept else fit._estimate.basis.uncentred

    @cached_property
    def _fitter(self) -> LimitFitter:
        return fitter_of(self._design, self._fit._method == "probit")

    def _deviance(self, uses: np.ndarray) -> float:
        if uses.tobytes() not in self._deviances:
            best = self._fitter.fit(uses)
            # Only a fit at its limit has separated parts, and Newton's method all but reaches
            # their limits too.
            is_at_limit = best.status == kernels.DIVERGED and np.any(self._fit._infinite)
            if not (best.usable or is_at_limit):
                raise ValueError(f"anova could not fit the model without a term. {NO_CONVERGENCE}")
            self._deviances[uses.tobytes()] = best.deviance
        return self._deviances[uses.tobytes()]


def _coordinates(fit: Any, X: np.ndarray, has_intercept: bool) -> np.ndarray:
    """Express columns that the fit spans on its basis. Beside an intercept, they are centred."""
    unweighted, Q = Basis.of(fit.model.exog)
    centred = X - column_centres(X) if has_intercept else X
    coefficients = solve_triangular(unweighted.R, Q.T @ centred)
    # These are coefficients of centred columns, and the two bases have different centres.
    basis = fit._estimate.basis
    coefficients[0] += (basis.centres - unweighted.centres) @ coefficients
    return basis.R @ coefficients


def _is_by_likelihood(fit: Any) -> bool:
    return fit.cov_type == "nonrobust" and fit._method not in ("ols", "fgls")


def _require_noise(fit: Any) -> None:
    if fit._method in ("ols", "fgls") and is_exact(np.asarray(fit.wresid), fit.model.wendog):
        raise ValueError("The fit is exact, so there is no noise to test its terms against.")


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


@accepts(smaller=_WITH_LIKELIHOOD, larger=_WITH_LIKELIHOOD)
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
    if type(smaller.model) is not type(larger.model) or _is_firth(smaller) != _is_firth(larger):
        raise ValueError("likelihood_ratio takes two fits of one kind, such as two from ck.logit.")
    df = require_nested(smaller, larger)
    statistic = _twice_the_gain(smaller, larger)
    name = "Penalised likelihood-ratio test" if _is_firth(larger) else "Likelihood-ratio test"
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


def _twice_the_gain(smaller: Any, larger: Any) -> float:
    """The likelihood-ratio statistic of two nested fits."""
    if _is_firth(larger):
        design = larger._design
        return penalised_ratio(smaller.model.exog, larger.model.exog, design.y, design.weights)
    return max(0.0, 2 * float(larger.llf - smaller.llf))


def _is_firth(fit: Any) -> bool:
    return getattr(fit, "_method", None) == "firth"
