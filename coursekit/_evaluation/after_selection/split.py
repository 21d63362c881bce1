"""One split: a search on half of the rows, and a fit of its choice on the rest."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coursekit._core.messages import warn
from coursekit._design import Design, full_rank, independent_columns, triangle
from coursekit._evaluation.halves import Halves
from coursekit._fits.covariance import FULL_LEVERAGE, Covariance
from coursekit._fits.fit import with_intercept
from coursekit._fits.least_squares import least_squares
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.method import binary_fit, firth_fit
from coursekit._fits.logistic.result import BinaryFit
from coursekit._selection.adaptive.result import AdaptiveSelection
from coursekit._selection.result import Selection

_NOTE = "These terms were chosen on the other half of the rows."


class Split(NamedTuple):
    selected: list[str]
    # A row for each coefficient: its term, estimate, error, and the degrees of freedom of its t.
    table: pd.DataFrame


def one_split(
    halves: Halves, rng: np.random.Generator
) -> tuple[Split, LeastSquaresFit | BinaryFit]:
    model, half = halves.select(rng)
    chosen = _chosen_design(halves, model)
    rest, unknown = _estimable(chosen.of_rows(~half))
    fit = _fit(rest, model)
    names = ["Intercept", *chosen.columns]
    table = pd.DataFrame({"estimate": fit.params, "error": fit.bse}).drop(unknown, errors="ignore")
    table = table.reindex(names).assign(
        term=["", *(chosen.terms[term] for term in chosen.term_of)],
        df=fit.df_resid if fit.use_t else np.inf,
    )
    return Split(list(model.selected), table), fit


def _chosen_design(halves: Halves, model: Any) -> Design:
    """The chosen model's columns on all rows, so that a coefficient has one meaning throughout."""
    whole = halves.design
    if isinstance(model, AdaptiveSelection):  # its products are not terms of the formula
        X, _ = model._design.encode(halves.table)
        rows = {"table_rows": whole.table_rows, "complete": whole.complete}
        return replace(model._design, X=X, y=whole.y, weights=None, **rows)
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
        Q = np.linalg.qr(with_intercept(design, design.X))[0]
        is_exact = np.einsum("ij,ij->i", Q, Q) > FULL_LEVERAGE
        if not is_exact.any():
            return design, unknown
        design = design.of_rows(~is_exact)


def _fit(design: Design, model: Any) -> LeastSquaresFit | BinaryFit:
    # Only these rows are the fit's: the other half is not "dropped for missing values".
    rows = design.table_rows[design.complete]
    design = replace(design, table_rows=rows, complete=np.ones(design.n, dtype=bool))
    took_numbers = isinstance(model, Selection) and not model._design.classes
    if not design.classes or took_numbers or isinstance(model, AdaptiveSelection):
        return least_squares(design, "HC3", notes=(_NOTE,))
    is_probit = isinstance(model, Selection) and model._family == "probit"
    try:
        return binary_fit(design, is_probit, (_NOTE,), Covariance("HC3"))
    except ValueError:
        warn("The other half separates the classes, so its fit is Firth's, with classical errors.")
        return firth_fit(design)
