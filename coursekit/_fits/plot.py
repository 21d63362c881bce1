"""The four standard pictures of a least-squares fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from coursekit._core.style import BLUE, GREY, RED, figure, literal
from coursekit._fits.covariance import FULL_LEVERAGE
from coursekit._fits.fit import require_rows


def residuals(fit: Any) -> Figure:
    """Draw residuals against fitted values, their spread, their normal quantiles and leverage.

    Parameters
    ----------
    fit
        Any statsmodels least-squares result. A weighted fit shows its weighted residuals.

    Examples
    --------
    >>> len(ck.plots.residuals(ck.ols("price ~ sqrft", ck.load("hprice1"))).axes)
    4
    """
    if not hasattr(fit, "wresid"):
        raise ValueError(
            "residuals takes a least-squares fit, such as ck.ols(formula, data) or the .fit of "
            f"a selection, not a {type(fit).__name__}."
        )
    require_rows(fit)
    fitted, errors = np.asarray(fit.fittedvalues), np.asarray(fit.wresid)
    leverage = np.einsum("ij,ji->i", fit.model.wexog, fit.model.pinv_wexog)
    variance = np.where(leverage > FULL_LEVERAGE, np.nan, fit.scale * (1 - leverage))
    standard = errors / np.sqrt(np.maximum(variance, 1e-300))
    dots = {
        "marker": ".",
        "linestyle": "",
        "color": BLUE,
        "alpha": 0.6 if len(errors) < 2000 else 0.2,
    }
    guide = {"color": GREY, "linewidth": 1, "linestyle": "--"}
    fitted_label = f"fitted {literal(fit.model.endog_names)}"
    is_weighted = np.ptp(getattr(fit.model, "weights", 1.0)) > 0

    picture, ((shape, spread), (tails, influence)) = figure(2, 2, height=5.4)
    shape.plot(fitted, errors, **dots)
    shape.axhline(0, **guide)
    _trend(shape, fitted, errors)
    shape.set(title="Is the mean right?", xlabel=fitted_label)
    shape.set_ylabel("weighted residual" if is_weighted else "residual")

    spread.plot(fitted, np.abs(standard), **dots)
    _trend(spread, fitted, np.abs(standard))
    spread.set(title="Is the spread even?", xlabel=fitted_label, ylabel="|standardised residual|")

    ordered = np.sort(standard[np.isfinite(standard)])
    tails.plot(ndtri((np.arange(len(ordered)) + 0.5) / len(ordered)), ordered, **dots)
    tails.axline((0, 0), slope=1, **guide)
    tails.set(
        title="Are the tails normal?", xlabel="normal quantile", ylabel="standardised residual"
    )

    influence.plot(leverage, standard, **dots)
    influence.axhline(0, **guide)
    row = np.nanargmax(standard**2 * leverage / np.maximum(1 - leverage, 1e-10))  # Cook's distance
    labels = fit.model.data.row_labels
    influence.plot(
        leverage[row], standard[row], "o", markerfacecolor="none", color=RED, markersize=9
    )
    influence.set(xlabel="leverage", ylabel="standardised residual")
    influence.set_title(
        f"Most influence: row {literal(row if labels is None else labels[row], 12)}"
    )
    return picture


def _trend(axes: Any, x: np.ndarray, y: np.ndarray) -> None:
    """Join the means of a few equal groups of points."""
    order = np.argsort(x)
    order = order[np.isfinite(y[order])]
    groups = np.array_split(order, int(np.clip(len(order) // 15, 2, 10)))
    axes.plot([x[g].mean() for g in groups], [y[g].mean() for g in groups], color=RED)


def judgement(
    curve: pd.DataFrame, auc: float, cutoff: float, lifts: pd.DataFrame, table: pd.DataFrame
) -> Figure:
    picture, (roc, lift, calibration) = figure(3, height=2.8)
    guide = {"color": GREY, "linestyle": "--", "linewidth": 1}
    alarms, caught = curve["false_positive_rate"], curve["true_positive_rate"]
    at_cutoff = (curve["cutoff"] >= cutoff).sum() - 1
    roc.plot(alarms, caught, color=BLUE)
    roc.plot(alarms[at_cutoff], caught[at_cutoff], "o", color=RED, label=f"cut-off {cutoff:g}")
    roc.plot([0, 1], [0, 1], **guide)
    roc.set(
        title=f"ROC: area {auc:.3f}",
        xlabel="false positive rate",
        ylabel="true positive rate",
    )
    roc.legend(loc="lower right", fontsize=9, handletextpad=0, frameon=False)

    lift.plot(100 * lifts["share_of_rows"], lifts["lift"], ".-", color=BLUE)
    lift.axhline(1, **guide)
    lift.set(
        title="Lift",
        xlabel="top-ranked rows (%)",
        ylabel="event rate ÷ overall rate",
        ylim=(0, None),
    )

    calibration.vlines(table["predicted"], table["low"], table["high"], color=BLUE, linewidth=1)
    calibration.plot(table["predicted"], table["observed"], "o", color=BLUE, markersize=4)
    calibration.axline((0, 0), slope=1, **guide)
    calibration.set(title="Calibration", xlabel="predicted chance", ylabel="observed rate")
    return picture
