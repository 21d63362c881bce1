"""Sandwich covariances, for every fit that takes `cov`.

A sandwich is A⁻¹ B A⁻¹, where the bread A is the information and the meat B is the covariance of
the total score, estimated from the rows' own scores s. On the fit's basis the information is the
identity, so the sandwich is the meat alone:

    HC0 to HC3   Σ s s', with each s enlarged for its leverage in HC2 and HC3
    cluster      Σ t t', over the clusters' totals t of s
    HAC          Σ s s' and its lagged products, under Bartlett's declining weights

`read_covariance` turns the arguments `cov`, `groups` and `lags` into a `Covariance`, and warns of
what makes one unreliable. A fit then asks that for its `sandwich`.

Sources: MacKinnon and White (1985), Journal of Econometrics 29. Liang and Zeger (1986),
Biometrika 73. Newey and West (1987), Econometrica 55.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.covtype import descriptions
from statsmodels.stats.sandwich_covariance import S_hac_simple

from coursekit._core.arguments import NONE, one_of, whole
from coursekit._core.messages import counted, full_listing, listing, warn
from coursekit._design import Design, columns

COV = one_of("classical", "HC0", "HC1", "HC2", "HC3", "cluster", "HAC")
LAGS = whole() | NONE
FULL_LEVERAGE = 1 - 1e-10  # past this, a row's residual is zero whatever its response
_FEW_CLUSTERS = 30
TIME_ORDER_NOTE = "The HAC errors take the rows as being in time order."


@dataclass(frozen=True, eq=False)
class Covariance:
    """A kind of standard error, with what it needs to know of the rows."""

    kind: str = "classical"
    groups: np.ndarray | None = None  # each row's cluster, numbered from 0
    lags: int = 0
    notes: tuple[str, ...] = ()
    groups_name: str = ""  # the column that the clusters came from, if one did

    def sandwich(self, scores: np.ndarray, leverage: np.ndarray, is_linear: bool) -> np.ndarray:
        """The covariance on the fit's basis, from each row's score on that basis."""
        n, k = scores.shape
        if self.kind == "HAC":
            return S_hac_simple(scores, self.lags)
        if self.groups is not None:
            totals = pd.DataFrame(scores).groupby(self.groups).sum().to_numpy()
            factor = len(totals) / (len(totals) - 1)
            if is_linear:  # R and Stata leave this second factor out of a logit
                factor *= (n - 1) / (n - k)
            return factor * totals.T @ totals
        power = {"HC2": 0.5, "HC3": 1.0}.get(self.kind, 0.0)
        scores = scores / (1 - leverage[:, None]) ** power
        return (n / (n - k) if self.kind == "HC1" else 1.0) * scores.T @ scores

    def install(self, results: Any) -> None:
        """Set what statsmodels' own `cov_type` would, on results that have their estimate."""
        results._covariance = self
        if self.kind == "classical":
            return
        results.cov_type, results.cov_params_default = self.kind, results._estimate.cov_params()
        description = descriptions[self.kind].format(maxlags=self.lags, correction="without")
        results.cov_kwds = {"description": description}
        if self.kind == "HAC":
            results.cov_kwds["maxlags"] = self.lags
        if self.groups is not None:
            results.cov_kwds["groups"] = self.groups
            results.n_groups = int(self.groups.max()) + 1
            results.use_t, results.df_resid_inference = True, results.n_groups - 1


CLASSICAL = Covariance()


def errors_text(results: Any) -> str:
    """Name a fit's kind of standard error, for its display."""
    if results.cov_type == "cluster":
        return f"standard errors from {counted(results.n_groups, 'cluster')}"
    if results.cov_type == "HAC":
        return f"HAC standard errors with {counted(results.cov_kwds['maxlags'], 'lag')}"
    return f"{results.cov_type.replace('nonrobust', 'classical')} standard errors"


def read_covariance(cov: str, groups: Any, lags: Any, data: Any, design: Design) -> Covariance:
    """Check a fit's three arguments for its errors against each other, and against the rows."""
    for argument, value, owner in (("groups", groups, "cluster"), ("lags", lags, "HAC")):
        if value is not None and cov != owner:
            raise ValueError(f"{argument} is used only with cov={owner!r}, and cov is {cov!r}.")
    if cov == "cluster":
        return clustered(groups, columns.as_table(data), design)
    return _autocorrelated(lags, design) if cov == "HAC" else Covariance(cov)


def clustered(groups: Any, table: pd.DataFrame, design: Design) -> Covariance:
    """`groups` has an entry for each row of the table, dropped or not."""
    if groups is None:
        raise ValueError("cov='cluster' needs groups: a column's name, or a label for each row.")
    codes, labels = pd.factorize(columns.per_row("groups", groups, table)[design.complete])
    if (codes < 0).any():
        rows = design.index[codes < 0]
        raise ValueError(
            f"groups is missing in {counted(len(rows), 'row')} ({listing(rows, 3)}). Give those "
            "rows a cluster, or drop them from the table."
        )
    if len(labels) < 2:
        raise ValueError("groups puts every row in one cluster. At least two are needed.")
    notes = []
    if len(labels) < _FEW_CLUSTERS:
        notes.append(
            f"There are only {len(labels)} clusters. With fewer than about {_FEW_CLUSTERS}, "
            "clustered errors tend to be too small."
        )
    if lonely := _terms_within_one_cluster(design, codes):
        notes.append(
            f"A level or column of {full_listing(lonely)} occurs in one cluster only, so the "
            "clustered errors of that term's coefficients are far too small. Do not test them."
        )
    if notes:
        warn(" ".join(notes))
    return Covariance("cluster", codes, notes=tuple(notes), groups_name=name_of(groups))


def name_of(groups: Any) -> str:
    """The name of a column, given by that name or as a Series."""
    name = groups if isinstance(groups, str) else getattr(groups, "name", None)
    return "" if name is None else str(name)


def _terms_within_one_cluster(design: Design, codes: np.ndarray) -> list[str]:
    """The terms with a level or dummy whose residuals must sum to zero within a cluster."""
    # A column that is constant outside one cluster has that constant in one of these two rows.
    two_rows = design.X[[0, int(np.argmax(codes != codes[0]))]]
    found = []
    for term, name in enumerate(design.terms):
        block = design.term_of == term
        X = design.X[:, block]
        parts = [rows for usual in two_rows[:, block] for rows in np.not_equal(X, usual).T]
        if np.isin(X, (0, 1)).all():  # the rows with no dummy are a level too: the baseline
            parts.append(~X.any(axis=1))
        if any(rows.any() and np.ptp(codes[rows]) == 0 for rows in parts):
            found.append(name)
    return found


def _autocorrelated(lags: Any, design: Design) -> Covariance:
    if lags is None:
        usual = int(4 * (design.n / 100) ** (2 / 9))
        raise ValueError(
            f"cov='HAC' needs lags, and rows in order of time. For {design.n:,} rows, a common "
            f"rule of thumb gives lags={usual}."
        )
    if lags >= design.n:
        raise ValueError(f"lags must be less than the number of rows, {design.n:,}, not {lags:,}.")
    notes = [TIME_ORDER_NOTE]
    if lags and (skipped := int(np.ptp(np.flatnonzero(design.complete))) + 1 - design.n):
        notes.append(
            f"The series has lost {counted(skipped, 'row')} to missing values. The HAC errors "
            "treat the rows on either side of a lost one as neighbours."
        )
        warn(notes[-1])
    return Covariance("HAC", lags=int(lags), notes=tuple(notes))


def check_leverage(leverage: np.ndarray, design: Design, cov: str) -> None:
    """A row of leverage 1 has no residual, so a sandwich learns nothing of its noise."""
    rows = design.index[leverage > FULL_LEVERAGE]
    if not len(rows):
        return
    cause = (
        f"The leverage is 1 in row {full_listing(rows)}: the fit passes through it whatever its "
        "response is, as when a level has a single row."
    )
    way_out = "Merge that level with another, or drop the row."
    if cov in ("HC2", "HC3"):
        raise ValueError(f"{cause} {cov} divides by 1 - leverage, so it is undefined. {way_out}")
    warn(
        f"{cause} {cov} takes such a row to be free of noise, so its level's standard error is too "
        f"small. {way_out}"
    )
