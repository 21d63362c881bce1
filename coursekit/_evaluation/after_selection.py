"""Inference after a search: choose on one half of the rows, and fit the choice on the other.

`_one_split` does that once. `AfterSelection` holds the splits, and combines them if there are
several.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import stdtr, stdtrit

from coursekit._core.arguments import LEVEL, accepts, whole
from coursekit._core.display import Displayed, Report, pvalue_text
from coursekit._core.messages import counted, full_listing, warn
from coursekit._design import Design, full_rank, independent_columns, triangle
from coursekit._design.new_rows import held_out_rows
from coursekit._evaluation.catalogue import METHOD, Method
from coursekit._evaluation.clusters import Jackknife, moved_by, own_directions
from coursekit._evaluation.halves import Halves, frequency_of
from coursekit._fits.covariance import FULL_LEVERAGE, Covariance
from coursekit._fits.fit import with_intercept
from coursekit._fits.least_squares import least_squares
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.method import binary_fit, firth_fit
from coursekit._fits.logistic.result import BinaryFit
from coursekit._selection.adaptive.result import AdaptiveSelection
from coursekit._selection.result import Selection

_MOST_SPLITS = 1_000
_JACKKNIFE_NOTE = "The errors come from leaving out one cluster at a time (CR3)."
_NOTE = "These terms were chosen on the other half of the rows."
_LEAST_QUANTILE = 0.05
_MEANING = "Each slope is the chosen model's, and takes up the effect of any term left out."


@accepts(method=METHOD, splits=whole(1, _MOST_SPLITS))
def after_selection(
    formula: str,
    data: pd.DataFrame,
    method: str | Method,
    splits: int = 1,
    seed: int = 0,
    *,
    n_jobs: int | None = None,
    missing: str = "drop",
    groups: Any = None,
    weights: Any = None,
) -> AfterSelection:
    """Choose terms on a random half of the rows, and fit them on the other half.

    The search never saw those rows, so their p-values and intervals are honest. The fit is
    least squares, or a logit, with HC3 errors. Its intervals are for the chosen model's own
    coefficients, which take up the effects of any terms that the search missed.

    Rows that come in clusters need ``groups``, or the halves would share their noise. The errors
    then come from leaving out one cluster at a time (CR3, which is HC3 for clusters), with t on
    one degree of freedom fewer than the second half has clusters.

    With several splits, each split's p-value is multiplied by its number of slopes, and is 1
    for a term that it did not choose. With q(g) their g-quantile, the combined p-value is
    (1 - log 0.05) times the least q(g) / g for g from 0.05 to 1. That bounds the chance of any
    false finding, if the searches keep every real term. The intervals hold the values that this
    test does not reject, so they cover all together, and are wider.

    Parameters
    ----------
    formula, data, method, missing, groups, weights
        As in `stability`. The weights also weight the second half's fit.
    splits
        Up to 1,000. With several, ``selected`` has the terms that at least half of them chose,
        and any with a combined p-value below 0.05. ``params`` has the median estimates of the
        splits that chose them. It takes some hundreds for the p-values to settle.
    seed, n_jobs
        As in `replicate`. Fix the seed before you look: trying several is another search.

    Returns
    -------
    result with ``selected``, ``params``, ``pvalues``, ``conf_int``, ``frequency`` and ``fit``

    Examples
    --------
    >>> honest = ck.after_selection("Balance ~ .", ck.load("credit"), "best_subset")
    >>> low, high = honest.conf_int().loc["Income"]
    >>> print(honest.fit.nobs, -9 < low < high < -6)
    200.0 True

    References
    ----------
    Cox (1975), Biometrika 62. Meinshausen, Meier and Bühlmann (2009), Journal of the American
    Statistical Association 104. MacKinnon, Nielsen and Webb (2023), Journal of Applied
    Econometrics 38.
    """
    halves = Halves(formula, data, method, missing, groups, weights)
    outcomes, notes = halves.repeat("after_selection", _one_split, splits, seed, n_jobs)
    found, fits = zip(*outcomes, strict=True)
    frequency = frequency_of([split.selected for split in found], [])
    terms = [*halves.design.terms, *(term for split in found for term in split.selected)]
    ever = [term for term in dict.fromkeys(terms) if term in frequency]
    fit = fits[0] if splits == 1 else None
    result = AfterSelection(
        ever, frequency, fit, list(found), halves.design, halves.rows_text(), notes
    )
    if splits > 1:
        term_of = pd.concat([split.table["term"] for split in found])
        significant = set(term_of[term_of.index.isin(result.pvalues.index[result.pvalues < 0.05])])
        selected = [term for term in ever if frequency[term] >= 0.5 or term in significant]
        result = replace(result, selected=selected)
    if len(unknown := result.params.index[result.params.isna()]):
        lack = "too few rows of a level" if groups is None else "too few clusters with a level"
        notes.append(
            f"The other half has {lack} to estimate {full_listing(unknown)}. Merge rare levels."
        )
        warn(notes[-1])
    return result


class Split(NamedTuple):
    selected: list[str]
    # A row for each coefficient: its term, estimate, error, and the degrees of freedom of its t.
    table: pd.DataFrame


def _one_split(
    halves: Halves, rng: np.random.Generator
) -> tuple[Split, LeastSquaresFit | BinaryFit]:
    model, half = halves.select(rng)
    chosen = _chosen_design(halves, model)
    rest, unknown = _estimable(chosen.of_rows(~half))
    if halves.clusters is None:
        fit = _fit(rest, model, Covariance("HC3"))
        df = fit.df_resid if fit.use_t else np.inf
    else:
        in_rest = rest.complete[halves.design.complete]
        clusters = np.unique(halves.clusters[in_rest], return_inverse=True)[1]
        unknown += _of_one_cluster(rest, clusters)
        fit, df = _clustered_fit(rest, model, clusters, halves.groups_name), clusters.max()
    names = ["Intercept", *chosen.columns]
    table = pd.DataFrame({"estimate": fit.params, "error": fit.bse}).drop(unknown, errors="ignore")
    table = table.reindex(names).assign(
        term=["", *(chosen.terms[term] for term in chosen.term_of)],
        df=float(df),
    )
    return Split(list(model.selected), table), fit


def _chosen_design(halves: Halves, model: Any) -> Design:
    """The chosen model's columns on all rows, so that a coefficient has one meaning throughout."""
    whole = halves.design
    if isinstance(model, AdaptiveSelection):  # its products are not terms of the formula
        with held_out_rows():
            X, _ = model._design.encode(halves.table)
        rows = {"table_rows": whole.table_rows, "complete": whole.complete}
        return replace(model._design, X=X, y=whole.y, weights=whole.weights, **rows)
    named = whole.find_terms("The method's .selected", model.selected)
    return full_rank(whole.of_terms(np.array(whole.terms)[named]))[0]


def _estimable(design: Design) -> tuple[Design, list[str]]:
    """What these rows can fit with HC3 errors, and the coefficients that they cannot tell.

    A row of leverage 1, such as a level's only row, says nothing of the noise or of other terms.
    """
    if design.n <= design.p + 1:
        raise ValueError(
            f"The search chose {design.p:,} columns, and the other half has only {design.n:,} "
            "rows. Use a method that chooses fewer, or give it a max_size."
        )
    names, unknown = np.array(["Intercept", *design.columns]), []
    while True:
        kept, aliased = independent_columns(triangle(design.X, design.y)[:, :-1])
        for column, partners in aliased.items():
            unknown += names[[column, *partners]].tolist()
        design, names = design.take(kept[1:] - 1), names[kept]
        Q = np.linalg.qr(_whitened(design))[0]
        is_exact = np.einsum("ij,ij->i", Q, Q) > FULL_LEVERAGE
        if not is_exact.any():
            return design, unknown
        design = design.of_rows(~is_exact)


def _whitened(design: Design) -> np.ndarray:
    X = with_intercept(design, design.X)
    return X if design.weights is None else X * np.sqrt(design.weights)[:, None]


def _of_one_cluster(design: Design, clusters: np.ndarray) -> list[str]:
    """The coefficients that have no estimate once some cluster is left out, and so no error."""
    if clusters.max() == 0:
        raise ValueError("Only one cluster of the other half can be fitted. Merge rare levels.")
    Q, R = np.linalg.qr(_whitened(design))
    is_lost = moved_by(own_directions(Q, clusters)[0], solve_triangular(R, np.eye(len(R))))
    return np.array(["Intercept", *design.columns])[is_lost].tolist()


def _clustered_fit(
    design: Design, model: Any, clusters: np.ndarray, name: str
) -> LeastSquaresFit | BinaryFit:
    """The first fit finds the basis that the second one's errors need."""
    usual = Covariance("cluster", clusters, notes=(_JACKKNIFE_NOTE,), groups_name=name)
    rows = _fit(design, model, usual)._estimate.basis.rows(with_intercept(design, design.X))
    fit = _fit(design, model, Jackknife("cluster", clusters, rows=rows))
    fit._results._covariance = usual  # so that the fit keeps no second copy of its rows
    return fit


def _fit(design: Design, model: Any, covariance: Covariance) -> LeastSquaresFit | BinaryFit:
    # Only these rows are the fit's: the other half is not "dropped for missing values".
    rows = design.table_rows[design.complete]
    design = replace(design, table_rows=rows, complete=np.ones(design.n, dtype=bool))
    took_numbers = isinstance(model, Selection) and not model._design.classes
    if not design.classes or took_numbers or isinstance(model, AdaptiveSelection):
        return least_squares(design, covariance, notes=(_NOTE,))
    is_probit = isinstance(model, Selection) and model._family == "probit"
    try:
        return binary_fit(design, is_probit, (_NOTE,), covariance)
    except ValueError:
        if covariance.groups is not None or design.weights is not None:
            raise ValueError(
                "The other half separates the classes. Firth's fit would exist, but its errors "
                "allow for neither clusters nor sampling weights. Merge rare levels, or use a "
                "method that chooses fewer terms."
            ) from None
        warn("The other half separates the classes, so its fit is Firth's, with classical errors.")
        return firth_fit(design)


@dataclass(repr=False, eq=False)
class AfterSelection(Displayed):
    """Estimates from rows that the search never saw.

    Attributes
    ----------
    selected
        The terms that at least half of the splits chose, or that are significant at 5%.
    frequency
        The share of splits that chose each term that any chose.
    fit
        With one split, the fit on its second half. Otherwise None.
    """

    selected: list[str]
    frequency: pd.Series
    fit: LeastSquaresFit | BinaryFit | None
    _splits: list[Split]
    _design: Design
    _rows_text: str
    _notes: list[str]

    @cached_property
    def _names(self) -> list[str]:
        rows = [row for split in self._splits for row in split.table["term"].items()]
        wanted = ["", *self.selected]
        return list(dict.fromkeys(name for term in wanted for name, own in rows if own == term))

    def _by_split(self, column: str) -> np.ndarray:
        """A row for each split, with NaN for a coefficient that it does not have."""
        return np.array([split.table[column].reindex(self._names) for split in self._splits])

    def _shares_of_level(self) -> tuple[np.ndarray, dict[int, float]]:
        """A test rejects when, for some count, that many splits reject at a share of its level.

        The share is the split's own, by Bonferroni, times the count's.
        """
        total = len(self._splits)
        if self.fit is not None:
            return np.ones((1, 1)), {1: 1.0}
        own = np.array([[1 / max(1, len(split.table) - 1)] for split in self._splits])
        counts = range(math.ceil(_LEAST_QUANTILE * total), total + 1)
        return own, {count: count / total / (1 - math.log(_LEAST_QUANTILE)) for count in counts}

    @property
    def params(self) -> pd.Series:
        """The estimates; with several splits, their medians."""
        # pandas' median changes the warning filters as it runs, and NumPy's warns of empty columns.
        known = [column[~np.isnan(column)] for column in self._by_split("estimate").T]
        return pd.Series([np.median(own) if len(own) else np.nan for own in known], self._names)

    @property
    def pvalues(self) -> pd.Series:
        """With several splits, these allow for the number of terms that are tested."""
        estimates, errors, df = map(self._by_split, ("estimate", "error", "df"))
        own, by_count = self._shares_of_level()
        each = 2 * stdtr(df, -np.abs(estimates / errors)) / own
        ordered = np.sort(np.nan_to_num(each, nan=np.inf), axis=0)
        least = np.min([ordered[count - 1] / share for count, share in by_count.items()], axis=0)
        return pd.Series(np.where(self.params.isna(), np.nan, np.minimum(least, 1.0)), self._names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The values that the test of `pvalues` does not reject at this level."""
        LEVEL.check("alpha", alpha)
        estimates, errors, df = map(self._by_split, ("estimate", "error", "df"))
        own, by_count = self._shares_of_level()
        ends = np.full((2, len(self._names)), np.inf)  # minus the lower end, and the upper end
        for count, share in by_count.items():
            reach = -stdtrit(df, alpha * own * share / 2) * errors
            limits = np.nan_to_num(
                [reach - estimates, reach + estimates], nan=np.inf, posinf=np.inf
            )
            ends = np.minimum(ends, np.sort(limits, axis=1)[:, count - 1])
        return pd.DataFrame({0: -ends[0], 1: ends[1]}, self._names)

    def _report(self) -> Report:
        low, high = self.conf_int().T.to_numpy()
        shown = self.pvalues.map(pvalue_text)
        table = pd.DataFrame(
            {"estimate": self.params, "p-value": shown, "95% from": low, "to": high}
        )
        design, rows = self._design, self._rows_text
        count = counted(len(self.selected), "term")
        if self.fit is not None:
            facts = [f"{count} chosen on one half of {rows}, and fitted on the other"]
        else:
            facts = [
                f"{len(self._splits)} splits of {rows}; {count} significant or chosen by half",
                "The p-values and intervals allow for testing every chosen slope",
            ]
        if design.classes:
            facts.append(design.event_text())
        return Report(
            f"After selection for {design.response}", facts, table, [*self._notes, _MEANING]
        )
