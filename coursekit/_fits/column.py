"""What a table of several models says of one fit. It holds none of the fit's rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import counted
from coursekit._design import Design
from coursekit._design.labels import labels_of
from coursekit._fits.covariance import Covariance
from coursekit._fits.fit import SEARCH_NOTE

ERRORS = "Standard errors"
ALIASED, INFINITE = "aliased", "infinite"
_SEARCH_NOTE = "The terms were chosen on the same rows, and the standard errors ignore that search."


@dataclass(frozen=True, eq=False)
class Column:
    coefficients: pd.DataFrame  # from `coefficient_rows`
    statistics: dict[str, Any]
    notes: tuple[str, ...]


def coefficient_rows(
    design: Design, params: pd.Series, bse: Any = np.nan, limits: Any = None, words: Any = ""
) -> pd.DataFrame:
    """A row for each coefficient, by the model's own name. A `word` is shown for its estimate."""
    low, high = (np.nan, np.nan) if limits is None else (limits[0], limits[1])
    columns = {"estimate": params, "error": bse, "low": low, "high": high, "word": words}
    return pd.DataFrame(columns | {"label": labels_of(design, params.index)}, params.index)


def basics(design: Design, method: str, rows: float) -> dict[str, Any]:
    """The statistics that every model has."""
    event = f" = {design.classes[1]}" if len(design.classes) == 2 else ""
    is_unsaid = design.weights is not None and not method.startswith(("Weighted", "Feasible"))
    return {
        "Response": f"{design.response}{event}",
        "Method": f"{method}, weighted" if is_unsaid else method,
        "Rows": int(rows),
    }


def column_of_fit(fit: Any, errors: dict[str, Any] | None = None) -> Column:
    """`errors` describes standard errors that are to replace the fit's own."""
    notes = [*fit._design.notes, *(() if errors else fit._covariance.notes), *fit._notes]
    statistics = basics(fit._design, fit._title, fit.nobs) | (errors or _errors(fit))
    if SEARCH_NOTE in notes:
        statistics[ERRORS] += ", ignoring the search"
    if fit._method == "multinomial":
        rows = _equations(fit)
    else:
        rows = _one_equation(fit, fit.params, fit.bse, fit.conf_int())
    return Column(rows, statistics | _measures(fit), for_print(notes))


def for_print(notes: Iterable[str]) -> tuple[str, ...]:
    """A table prints "infinite" where a result's own display has a large number."""
    reworded = (_SEARCH_NOTE if note == SEARCH_NOTE else note for note in notes)
    return tuple(note.partition(" Large numbers stand in")[0] for note in reworded)


def clustered_by(covariance: Covariance) -> str:
    return f"clustered by {covariance.groups_name}" if covariance.groups_name else "clustered"


def _errors(fit: Any) -> dict[str, Any]:
    covariance = fit._covariance
    if covariance.kind == "cluster":
        return {ERRORS: clustered_by(covariance), "Clusters": fit.n_groups}
    lags = f" with {counted(covariance.lags, 'lag')}" if covariance.kind == "HAC" else ""
    return {ERRORS: f"{covariance.kind}{lags}"}


def _measures(fit: Any) -> dict[str, float]:
    if fit._method not in ("ols", "fgls"):
        return {"Log-likelihood": fit.llf, "Pseudo R²": fit.prsquared, "AIC": fit.aic}
    # With weights the residuals are not in the response's units.
    spread = {"Residual SD": np.sqrt(fit.scale)} if fit._design.weights is None else {}
    if not fit.k_constant:  # this one measures from zero, and must not be read beside the other
        return {"Uncentred R²": fit.rsquared, **spread}
    return {"R²": fit.rsquared, "Adjusted R²": fit.rsquared_adj, **spread}


def _one_equation(fit: Any, params: pd.Series, bse: pd.Series, limits: Any) -> pd.DataFrame:
    design = fit._with_aliased or fit._design
    is_infinite = np.broadcast_to(getattr(fit, "_infinite", False), len(params))
    words = pd.Series(np.where(is_infinite, INFINITE, ""), params.index)
    if fit._with_aliased:
        names = pd.Index(["Intercept"] * design.intercept + design.columns)
        params, words = params.reindex(names), words.reindex(names, fill_value=ALIASED)
    return coefficient_rows(design, params, bse, limits, words)


def _equations(fit: Any) -> pd.DataFrame:
    """A multinomial fit's classes go one below another, so that it has one column too."""
    design, blocks = fit._design, []
    for (name, params), limits in zip(fit.params.items(), fit._results.conf_int(), strict=True):
        rows = _one_equation(fit, params, fit.bse[name], pd.DataFrame(limits, params.index))
        equation = f"{name} vs {design.classes[0]}"
        rows["label"] = [
            replace(label, text=f"{equation}: {label.text}", equation=equation)
            for label in rows["label"]
        ]
        blocks.append(rows.add_prefix(f"{name}: ", axis="index"))
    return pd.concat(blocks)
