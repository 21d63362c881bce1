"""Each kind of result as one column of a table. A plain fit's is in `_fits/column.py`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from coursekit._core.messages import collected_warnings
from coursekit._evaluation.after_selection import AfterSelection
from coursekit._evaluation.bootstrap import Bootstrap
from coursekit._fits.column import (
    ERRORS,
    INFINITE,
    Column,
    basics,
    coefficient_rows,
    column_of_fit,
    for_print,
)
from coursekit._fits.display import ShortDisplay
from coursekit._selection.max_score.result import MaxScoreSelection
from coursekit._selection.result import Selection
from coursekit._selection.shrinkage.result import TunedSelection

KINDS = ShortDisplay | Selection | Bootstrap | AfterSelection
ZERO = "0"  # a slope that a penalty took out
_LINKS = {"binomial": ", logit", "probit": ", probit"}


def column_of(model: Any) -> Column:
    if isinstance(model, Bootstrap):
        return _bootstrap(model)
    if isinstance(model, AfterSelection):
        return _after_selection(model)
    if isinstance(model, TunedSelection | MaxScoreSelection):
        return _without_errors(model)
    return _refitted(model) if isinstance(model, Selection) else column_of_fit(model)


def _method(model: Selection) -> str:
    """The options in a title's brackets would not fit in a cell."""
    return model._title.partition(" (")[0] + _LINKS.get(model._family, "")


def _refitted(model: Selection) -> Column:
    with collected_warnings():  # what the refit warns of is among its notes
        fit = model.fit
    column = column_of_fit(fit)
    statistics = column.statistics | basics(fit._design, _method(model), fit.nobs)
    return Column(column.coefficients, statistics, (*column.notes, *for_print(model._notes)))


def _without_errors(model: TunedSelection | MaxScoreSelection) -> Column:
    """A lasso has a refit too, but those errors are of other estimates."""
    design = model._design
    rows = coefficient_rows(model._predictors[0], model.params)
    statistics = basics(design, _method(model), design.n) | {ERRORS: "none"}
    if isinstance(model, MaxScoreSelection):
        statistics["Rows right"] = model.score
        note = "Only the signs and ratios of the coefficients have a meaning."
    else:
        rows.loc[(model.params == 0) & (rows.index != "Intercept"), "word"] = ZERO
        if limit := model._limit:  # a kept term is not penalised, and may separate the classes
            moves = np.abs(limit.relations).max(axis=1) > 1e-7 * np.abs(limit.relations).max()
            rows.loc[np.array(["Intercept", *limit.columns])[moves], "word"] = INFINITE
        dial = model.path.columns[0]
        statistics[dial.capitalize()] = getattr(model, dial)
        if "cv" in model.path:
            loss = "MSE" if model._family == "gaussian" else "deviance"
            statistics[f"Cross-validated {loss}"] = model.path["cv"].iloc[model._chosen_row]
        note = "The estimates are shrunk, and have no standard errors."
    return Column(rows, statistics, (note, *design.notes, *model._notes))


def _bootstrap(model: Bootstrap) -> Column:
    column, limits = model._column, model.conf_int()
    rows = column.coefficients.assign(error=model.bse, low=limits[0], high=limits[1])
    return replace(column, coefficients=rows, notes=(*column.notes, *for_print(model._notes)))


def _after_selection(model: AfterSelection) -> Column:
    params, limits = model.params, model.conf_int()
    if model.fit is None:
        rows = coefficient_rows(model._design, params, limits=limits)
        method = f"After selection, {len(model._splits):,} splits"
        statistics = basics(model._design, method, model._design.n) | {ERRORS: "none"}
        notes: tuple[str, ...] = (
            "The estimates are medians over the splits. In brackets are 95% intervals, which "
            "allow for the search and cover all the slopes together.",
        )
    else:
        column = column_of_fit(model.fit)
        errors = model._splits[0].table["error"]
        rows = coefficient_rows(model.fit._design, params, errors, limits)
        statistics, notes = column.statistics, column.notes
        statistics["Method"] += ", after selection"
    rows.loc[params.isna(), "word"] = "unknown"
    return Column(rows, statistics, (*notes, *model._notes))
