"""The bootstrap of one fit.

Resamples come in blocks. `Resampler` draws a block, as the number of times that each row is taken
or as new responses; `Refitter` finds each resample's coefficients; `Bootstrap` holds them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, null_space, solve_triangular

from coursekit._core.arguments import LEVEL, accepts, instance_of, one_of, whole
from coursekit._core.display import Displayed, Report
from coursekit._core.messages import (
    as_names,
    check_choice,
    collected_warnings,
    listing,
    warn,
)
from coursekit._design import triangle
from coursekit._evaluation.clusters import moved_by, own_directions
from coursekit._evaluation.runs import run_many
from coursekit._fits.basis import orthogonal_basis
from coursekit._fits.column import ERRORS, Column, clustered_by, column_of_fit
from coursekit._fits.covariance import FULL_LEVERAGE, clustered
from coursekit._fits.fit import SEARCH_NOTE, require_rows, with_intercept
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.firth import firth_estimate
from coursekit._fits.logistic.newton import NewtonFitter
from coursekit._fits.logistic.result import BinaryFit
from coursekit._fits.variance import is_exact, variance_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RESAMPLES = 1_000_000
_BLOCK_CELLS = 500_000  # resamples are refitted in blocks that fit the processor's cache
_LEAST_USABLE_SHARE = 0.1
LOST, SEPARATED = 1, 2  # a resample's fate; 0 when it has an estimate
_LEAST_EIGENVALUE = 1e-10
# A resample holds a given cluster with chance 0.63, and all of five with chance 0.1.
_MANY_CLUSTER_EFFECTS = 5
_MOST_PANELS = 9


@accepts(
    fit=instance_of(LeastSquaresFit | BinaryFit, "a fit from ck.ols, ck.fgls or ck.logit").advising(
        "For a selection, use ck.stability and ck.after_selection."
    ),
    kind=one_of("pairs", "residual", "wild"),
    n=whole(2, _MOST_RESAMPLES),
)
def bootstrap(
    fit: LeastSquaresFit | BinaryFit,
    kind: str = "pairs",
    n: int = 2000,
    groups: Any = None,
    seed: int = 0,
    *,
    n_jobs: int | None = None,
) -> Bootstrap:
    """Refit a model on many resamples of its rows, to see how far its coefficients move.

    A resample that loses a level, or that separates a logit's classes, has no estimate. It is
    left out and counted, with a warning.

    Parameters
    ----------
    fit
        From `ols`, `fgls` or `logit`. The variance model of `fgls` is refitted each time.
    kind
        ``"pairs"`` draws whole rows with replacement; it is the only kind for a logit.
        ``"residual"`` adds residuals, drawn with replacement, to the fitted values, and so assumes
        even noise. ``"wild"`` gives each row its own residual with a random sign. Both first
        divide the residuals by sqrt(1 - leverage).
    n
        The number of resamples, up to a million.
    groups
        A column's name, or a label for each row of the fit's table. Whole clusters are then drawn,
        or share a sign. By default these are the fit's own clusters, if it has any. If each has
        its own intercept, as in ``"y ~ x + C(firm)"``, ``"pairs"`` gives draws for the slopes
        that the clusters share, and NaN for the intercepts.
    seed, n_jobs
        As in `replicate`.

    Returns
    -------
    result with ``params``, ``bse``, ``conf_int(alpha)``, ``draws``, ``n_failed`` and ``plot``

    Examples
    --------
    >>> fit = ck.ols("wage ~ educ", ck.load("wage1"))
    >>> print(f"{fit.bse['educ']:.2f} {ck.bootstrap(fit).bse['educ']:.2f}")
    0.05 0.06

    References
    ----------
    Efron (1979), Annals of Statistics 7. Wu (1986), Annals of Statistics 14. Cameron, Gelbach
    and Miller (2008), Review of Economics and Statistics 90.
    """
    require_rows(fit)
    if isinstance(fit, BinaryFit) and kind != "pairs":
        raise ValueError("A binary response has no residuals to resample. Use kind='pairs'.")
    design = fit._design
    with collected_warnings():  # they are among its notes, and some may not apply
        clusters = (
            fit._covariance if groups is None else clustered(groups, design.table_rows, design)
        )
    refitter = Refitter(fit)
    if kind == "pairs" and clusters.groups is not None:
        refitter = with_cluster_effects(refitter, fit, clusters.groups)
    cautions = [] if clusters.groups is None else list(clusters.notes)
    remarks = []
    if isinstance(refitter, ClusterEffectsRefitter):
        cautions = [note for note in cautions if "in one cluster only" not in note]
        remarks.append(
            "These rest on a single cluster, and so have no draws: "
            f"{listing(fit.params.index[refitter.is_own], 3)}."
        )
    if cautions and groups is not None:
        warn(" ".join(cautions))
    resampler = Resampler(fit, kind, clusters.groups)
    size = int(np.clip(_BLOCK_CELLS // (design.n * len(fit.params)), 1, 100))
    block = partial(_draw_block, resampler, refitter, size)
    blocks, _ = run_many("bootstrap", block, -(-n // size), seed, n_jobs)
    draws, fates = (np.concatenate(part)[:n] for part in zip(*blocks, strict=True))

    troubles = [*_failure_notes(fates), *_fit_notes(fit, resampler)]
    for note in troubles:
        warn(note)
    usable = pd.DataFrame(draws, columns=fit.params.index)[fates == 0].rename_axis("resample")
    units = "rows" if clusters.groups is None else f"{resampler.units:,} clusters"
    title = f"{kind.capitalize()} bootstrap of {units} for {design.response}"
    notes = [*cautions, *remarks, *troubles]
    errors: dict[str, Any] = {ERRORS: f"{kind} bootstrap", "Resamples": len(usable)}
    if clusters.groups is not None:
        errors |= {
            ERRORS: f"{kind} bootstrap, {clustered_by(clusters)}",
            "Clusters": resampler.units,
        }
    column = column_of_fit(fit, errors)
    return Bootstrap(fit.params.copy(), usable, n - len(usable), title, notes, column)


def _draw_block(
    resampler: Resampler, refitter: Refitter, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    if resampler.kind == "pairs":
        return refitter.on_rows(resampler.counts(rng, size))
    return refitter.on_responses(resampler.responses(rng, size))


def _failure_notes(fates: np.ndarray) -> list[str]:
    causes = {
        LOST: (
            "lost a level, or made a column constant",
            "Merge rare levels or, for least squares, use kind='wild'.",
        ),
        SEPARATED: ("separated the classes", "Fit with method='firth', which always has one."),
    }
    notes = []
    for fate, (cause, way_out) in causes.items():
        if count := int(np.sum(fates == fate)):
            notes.append(
                f"{count:,} of {len(fates):,} resamples {cause}, and have no estimate. {way_out}"
            )
    if np.sum(fates == 0) < max(2, _LEAST_USABLE_SHARE * len(fates)):
        raise ValueError(f"Too few resamples can be fitted. {' '.join(notes)}")
    if notes:
        return [" ".join([*notes, "They are left out, so the spread may be too small."])]
    return []


def _fit_notes(fit: LeastSquaresFit | BinaryFit, resampler: Resampler) -> list[str]:
    notes = [SEARCH_NOTE] if SEARCH_NOTE in fit._notes else []
    if fit._covariance.kind == "HAC" and resampler.clusters is None:
        notes.append(
            "The fit has HAC errors, but these resamples take its rows as independent. Pass "
            "groups that mark blocks of neighbouring rows."
        )
    return notes


class Resampler:
    """A unit is what is drawn whole: a cluster, or else a row."""

    def __init__(
        self, fit: LeastSquaresFit | BinaryFit, kind: str, clusters: np.ndarray | None
    ) -> None:
        design = fit._design
        self.kind, self.clusters = kind, clusters
        self._unit_of = np.arange(design.n) if clusters is None else clusters
        self.units = int(self._unit_of.max()) + 1
        self._copies = _copies_of_rows(fit) if clusters is None else None
        if isinstance(fit, LeastSquaresFit) and kind != "pairs":
            self._fitted = fit.fittedvalues.to_numpy()
            self._spread = 1.0 if design.weights is None else design.weights**-0.5
            self._noise = self._enlarged_residuals(fit)
        if kind == "residual":
            self._noise = self._noise - self._noise.mean()
            self._members = _members(self._unit_of)

    def counts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """For each resample, the multiple of each row's weight that it holds."""
        if self._copies is not None:
            total = self._copies.sum()
            return rng.multinomial(round(total), self._copies / total, size) / self._copies
        drawn = rng.integers(self.units, size=(size, self.units))
        drawn += self.units * np.arange(size)[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        return counts if self.clusters is None else counts[:, self.clusters]

    def responses(self, rng: np.random.Generator, size: int) -> np.ndarray:
        if self.kind == "wild":
            noise = rng.choice([-1.0, 1.0], (size, self.units))[:, self._unit_of] * self._noise
        else:
            drawn = rng.integers(self.units, size=(size, self.units))
            noise = np.empty((size, len(self._noise)))
            noise[:, self._members] = self._noise[self._members[drawn]]
        return self._fitted + self._spread * noise

    def _enlarged_residuals(self, fit: LeastSquaresFit) -> np.ndarray:
        """Residuals are smaller than the noise. These factors are HC2's, and the clusters'."""
        residuals, leverage = fit.wresid.to_numpy(), fit.leverage.to_numpy()
        is_fitted_exactly = leverage > FULL_LEVERAGE
        if self.kind == "wild" and is_fitted_exactly.any():
            warn(
                f"The leverage is 1 in row {listing(fit._design.index[is_fitted_exactly], 5)}, as "
                "when a level has a single row. The wild bootstrap takes such a row to be free "
                "of noise, so that level's error is too small. Merge the level with another."
            )
        if self.clusters is None:
            return residuals / np.sqrt(np.where(is_fitted_exactly, 1.0, 1 - leverage))
        factor = self.units / (self.units - 1) * (fit.nobs - 1) / fit.df_resid
        return residuals * np.sqrt(factor)


def _copies_of_rows(fit: LeastSquaresFit | BinaryFit) -> np.ndarray | None:
    """A logit with classical errors takes whole weights as counts of rows, each to be drawn."""
    weights = fit._design.weights
    if isinstance(fit, BinaryFit) and weights is not None and fit._covariance.kind == "classical":
        return weights if np.allclose(weights, weights.round(), atol=0) else None
    return None


def _members(unit_of: np.ndarray) -> np.ndarray:
    """Each unit's rows, in the table's order."""
    sizes = np.bincount(unit_of)
    if sizes.min() < sizes.max():
        raise ValueError(
            f"kind='residual' swaps whole clusters' residuals, so the clusters must be of one "
            f"size, and these have {sizes.min():,} to {sizes.max():,} rows. Use kind='wild'."
        )
    return np.argsort(unit_of, kind="stable").reshape(len(sizes), -1)


class Refitter:
    """Works on orthogonal columns, where the normal equations lose no digits."""

    def __init__(self, fit: LeastSquaresFit | BinaryFit) -> None:
        design = fit._design
        self._method, self._X, self._y = fit._method, design.X, design.y
        self._intercept = design.intercept
        # The weights of feasible GLS are estimates, which each resample makes afresh.
        is_given = design.weights is not None and fit._method != "fgls"
        self._weights = design.weights if is_given else np.ones(design.n)
        self._root = np.sqrt(self._weights)
        whitened = with_intercept(design, design.X) * self._root[:, None]
        basis, self._back = orthogonal_basis(whitened)
        self._columns = np.ascontiguousarray(basis.T)
        self._start = solve_triangular(self._back, fit.params.to_numpy())

    def on_rows(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients and fates, for resamples that take each row so many times."""
        return self._on_columns(self._columns, counts)

    def _on_columns(self, columns: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        k, n = columns.shape
        counted = (counts[:, None, :] * columns).reshape(-1, n)
        grams = (counted @ columns.T).reshape(-1, k, k)
        is_whole = np.linalg.eigvalsh(grams)[:, 0] > _LEAST_EIGENVALUE * n
        draws = np.full((len(counts), len(self._back)), np.nan)
        if self._method == "ols":
            moments = (counted @ (self._root * self._y)).reshape(-1, k, 1)
            solved = np.linalg.solve(grams[is_whole], moments[is_whole])
            draws[is_whole] = solved[..., 0] @ self._back.T
        else:
            for i in np.flatnonzero(is_whole):
                draws[i] = self._refit(counts[i])
        return draws, self._fates(draws, is_whole)

    def on_responses(self, responses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients and fates, for resamples that keep the rows and change the response."""
        if self._method == "fgls":
            draws = np.array([_fgls(self._X, y, self._intercept) for y in responses])
        else:
            draws = (responses * self._root) @ self._columns.T / len(self._y) @ self._back.T
        return draws, self._fates(draws, np.ones(len(draws), dtype=bool))

    def _fates(self, draws: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
        unsolved = LOST if self._method == "fgls" else SEPARATED
        return np.select([~is_whole, np.isnan(draws[:, 0])], [LOST, unsolved], 0)

    def _refit(self, counts: np.ndarray) -> np.ndarray:
        if self._method == "fgls":
            X, y = np.repeat(self._X, counts, axis=0), np.repeat(self._y, counts)
            return _fgls(X, y, self._intercept)
        drawn = counts > 0
        columns = self._columns[:, drawn] / self._root[drawn]
        y, weights = self._y[drawn], (counts * self._weights)[drawn]
        return self._back @ self._binary(columns, y, weights, self._start)

    def _binary(
        self, columns: np.ndarray, y: np.ndarray, weights: np.ndarray, start: np.ndarray
    ) -> np.ndarray:
        if self._method == "firth":
            return firth_estimate(columns.T, y, weights).params
        fitter = NewtonFitter(columns, y, self._method == "probit", weights)
        best = fitter.fit(np.arange(len(columns)), start)
        return best.beta if best.converged else np.full(len(columns), np.nan)


def _fgls(X: np.ndarray, y: np.ndarray, intercept: bool) -> np.ndarray:
    def solve(weights: np.ndarray | None) -> np.ndarray:
        R, k = triangle(X, y, intercept, weights), X.shape[1] + intercept
        return solve_triangular(R[:k, :k], R[:k, -1], check_finite=False)

    params = solve(None)
    residuals = y - X @ params[int(intercept) :] - (params[0] if intercept else 0)
    if is_exact(residuals, y):
        return np.full(len(params), np.nan)
    return solve(variance_model(X, y, residuals).weights(X))


def with_cluster_effects(
    plain: Refitter, fit: LeastSquaresFit | BinaryFit, clusters: np.ndarray
) -> Refitter:
    """The refitter to use when whole clusters are drawn.

    Where one or two clusters have a level to themselves, it is a rare level like any other.
    """
    own, owners = own_directions(plain._columns.T / np.sqrt(len(clusters)), clusters)
    if len(set(owners)) < min(_MANY_CLUSTER_EFFECTS, clusters.max() + 1):
        return plain
    return ClusterEffectsRefitter(fit, clusters, own, owners)


class ClusterEffectsRefitter(Refitter):
    """For a model in which clusters have their own intercepts, or slopes.

    Every resample lacks some clusters, and so their coefficients, but the others do not need
    them. The orthogonal columns are turned so that those that the clusters share come first, and
    each of the rest lies within one cluster. Only the shared ones are reported.
    """

    def __init__(
        self,
        fit: LeastSquaresFit | BinaryFit,
        clusters: np.ndarray,
        own: np.ndarray,
        owners: np.ndarray,
    ) -> None:
        super().__init__(fit)
        self.is_own = moved_by(own, self._back)
        if self.is_own.all():
            raise ValueError(
                "Every coefficient rests on a single cluster, so drawing whole clusters says "
                "nothing of any. Add a predictor that varies within clusters, or drop groups."
            )
        shared = null_space(own.T)
        turn = np.hstack([shared, own])
        self._columns, self._start = turn.T @ self._columns, turn.T @ self._start
        self._back, self._shared = self._back @ shared, shared.shape[1]
        self._clusters, self._owners = clusters, owners
        self._first_rows = np.unique(clusters, return_index=True)[1]

    def on_rows(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # A cluster's rows all have one count, so its own columns stay orthogonal to the others,
        # and least squares can ignore them.
        draws, fates = self._on_columns(self._columns[: self._shared], counts)
        draws[:, self.is_own] = np.nan
        return draws, fates

    def _refit(self, counts: np.ndarray) -> np.ndarray:
        """Fit the resample as a table in which each copy of a cluster is a cluster of its own."""
        drawn = np.repeat(np.arange(len(self._first_rows)), counts[self._first_rows])
        members = [np.flatnonzero(self._clusters == cluster) for cluster in drawn]
        uses = [self._shared + np.flatnonzero(self._owners == cluster) for cluster in drawn]
        own = [self._columns[np.ix_(*pair)] for pair in zip(uses, members, strict=True)]
        rows = np.concatenate(members)
        columns = np.vstack([self._columns[: self._shared, rows], block_diag(*own)])
        columns, y = columns / self._root[rows], self._y[rows]
        if self._method == "fgls":
            beta = _fgls(columns.T, y, intercept=False)
        else:
            start = self._start[np.concatenate([np.arange(self._shared), *uses])]
            beta = self._binary(columns, y, self._weights[rows], start)
        return self._back @ beta[: self._shared]


@dataclass(repr=False, eq=False)
class Bootstrap(Displayed):
    """A fit's coefficients on many resamples.

    Attributes
    ----------
    params
        The fit's own coefficients.
    draws
        A row of coefficients for each resample that has an estimate. A coefficient that rests
        on a single cluster, such as its own intercept, has NaN.
    n_failed
        The number of resamples that have none.
    """

    params: pd.Series
    draws: pd.DataFrame
    n_failed: int
    _title: str
    _notes: list[str]
    _column: Column  # what a table says of the fit, which is not kept since it holds its rows

    @property
    def bse(self) -> pd.Series:
        """The standard errors: the standard deviations of the draws."""
        return self.draws.std()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile intervals, which leave alpha / 2 of the draws on each side."""
        LEVEL.check("alpha", alpha)
        return self.draws.quantile([alpha / 2, 1 - alpha / 2]).T.set_axis([0, 1], axis="columns")

    def plot(self, names: str | list[str] | None = None) -> Figure:
        """Draw a histogram for each named coefficient; by default, for the first nine slopes."""
        from coursekit._evaluation.bootstrap_plot import histograms

        drawn = list(self.draws.dropna(axis="columns"))
        slopes = [name for name in drawn if name != "Intercept"] or ["Intercept"]
        shown = as_names(names) or slopes[:_MOST_PANELS]
        for name in shown:
            check_choice("names", name, drawn)
        total = len(as_names(names) or slopes)
        return histograms(self.draws[shown], self.params, self.conf_int(), total)

    def _report(self) -> Report:
        low, high = self.conf_int().T.to_numpy()
        columns = {"estimate": self.params, "std. error": self.bse, "95% from": low, "to": high}
        facts = [f"{len(self.draws):,} resamples; percentile intervals"]
        table = pd.DataFrame(columns).dropna()  # hundreds of intercepts would hide the slopes
        if hidden := len(self.params) - len(table):
            facts.append(f"Not shown: {hidden:,} with no draws. Their estimates are in .params")
        return Report(self._title, facts, table, self._notes)
