"""Pictures of one fit: its residuals, and how well it classifies.

A least-squares fit gets the four standard pictures. A binary fit's residuals lie on two curves,
whatever the model, so they are averaged within bins of the fitted chance (Gelman and Hill, Data
Analysis Using Regression and Multilevel/Hierarchical Models, section 5.6).
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from coursekit._core.style import BLUE, GREY, RED, figure, literal
from coursekit._fits.covariance import FULL_LEVERAGE
from coursekit._fits.fit import require_rows

_GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 1, "linestyle": "--"}
_MOST_BINS = 40


def residuals(fit: Any) -> Figure:
    """Draw a fit's residuals, to see whether its model suits the rows.

    For least squares: the residuals against the fitted values, their spread, their normal
    quantiles and their leverage. For a logit or probit: the mean residual in bins of the fitted
    chance, with the band that should hold about 95% of the bins; and the residuals' leverage.
    The row with the greatest Cook's distance is ringed.

    Parameters
    ----------
    fit
        Any statsmodels least-squares result, a fit from `logit`, or the ``.fit`` of a selection.
        A weighted fit shows its weighted residuals.

    Examples
    --------
    >>> len(ck.plots.residuals(ck.ols("price ~ sqrft", ck.load("hprice1"))).axes)
    4
    >>> len(ck.plots.residuals(ck.logit("default ~ balance", ck.load("default"))).axes)
    2
    """
    is_binary = getattr(fit, "_method", None) in ("logit", "probit", "firth")
    if not (is_binary or hasattr(fit, "wresid")):
        raise ValueError(
            "residuals takes a least-squares fit or a logit, such as ck.ols(formula, data) or the "
            f".fit of a selection, not a {type(fit).__name__}."
        )
    require_rows(fit)
    return _binary_residuals(fit) if is_binary else _linear_residuals(fit)


def _linear_residuals(fit: Any) -> Figure:
    fitted, errors = np.asarray(fit.fittedvalues), np.asarray(fit.wresid)
    if hasattr(fit, "leverage"):
        leverage = np.asarray(fit.leverage)
    else:
        leverage = np.einsum("ij,ji->i", fit.model.wexog, fit.model.pinv_wexog)
    standard, dots = _standardised(errors, leverage, fit.scale), _dots(len(errors))
    fitted_label = f"fitted {literal(fit.model.endog_names)}"
    is_weighted = np.ptp(getattr(fit.model, "weights", 1.0)) > 0

    picture, ((shape, spread), (tails, influence)) = figure(2, 2, height=5.4)
    shape.plot(fitted, errors, **dots)
    shape.axhline(0, **_GUIDE)
    _trend(shape, fitted, errors)
    shape.set(title="Is the mean right?", xlabel=fitted_label)
    shape.set_ylabel("weighted residual" if is_weighted else "residual")

    spread.plot(fitted, np.abs(standard), **dots)
    _trend(spread, fitted, np.abs(standard))
    spread.set(title="Is the spread even?", xlabel=fitted_label, ylabel="|standardised residual|")

    ordered = np.sort(standard[np.isfinite(standard)])
    tails.plot(ndtri((np.arange(len(ordered)) + 0.5) / len(ordered)), ordered, **dots)
    tails.axline((0, 0), slope=1, **_GUIDE)
    tails.set(
        title="Are the tails normal?", xlabel="normal quantile", ylabel="standardised residual"
    )

    _influence(influence, fit, leverage, standard)
    influence.set_ylabel("standardised residual")
    return picture


def _binary_residuals(fit: Any) -> Figure:
    picture, (shape, influence) = figure(2)
    chance, residual, reach = _binned_residuals(fit)
    shape.fill_between(
        chance, -reach, reach, color=GREY, alpha=0.2, linewidth=0, label="± 2 standard errors"
    )
    if len(chance) == 1:  # the band has no width
        shape.vlines(chance, -reach, reach, color=GREY, alpha=0.4, linewidth=8)
    shape.axhline(0, **_GUIDE)
    is_outside = np.abs(residual) > reach
    shape.plot(chance[~is_outside], residual[~is_outside], "o", color=BLUE, markersize=4)
    shape.plot(chance[is_outside], residual[is_outside], "D", color=RED, markersize=4)
    shape.set(
        title="Are the chances right?",
        xlabel=f"fitted chance of {literal(fit.model.endog_names, 18)}",
        ylabel="mean residual in a bin",
    )
    shape.margins(y=0.2)  # room for the key
    shape.legend(loc="upper right", fontsize=9, frameon=False, borderaxespad=0)

    leverage = np.asarray(fit.leverage)
    _influence(influence, fit, leverage, _standardised(np.asarray(fit.resid_pearson), leverage))
    influence.set_ylabel("standardised Pearson residual")
    influence.locator_params(axis="x", nbins=4)  # small leverages have long labels
    return picture


def _binned_residuals(fit: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each bin's mean chance and mean residual, and two standard errors of the latter.

    There are about sqrt(n) bins of equal size. Rows with equal chances share a bin.
    """
    chance, weights = np.asarray(fit.predict()), fit.model.weights
    count = int(np.clip(np.sqrt(len(chance)), 2, _MOST_BINS))
    ranks = pd.Series(np.asarray(fit.fittedvalues)).round(9).rank().to_numpy() - 0.5
    bins = np.unique(np.floor(ranks * count / len(chance)), return_inverse=True)[1]
    totals = np.bincount(bins, weights)
    # Classical errors take a weight as a count of rows, and a sandwich as a sampling weight.
    multiples = weights if fit.cov_type == "nonrobust" else weights**2
    errors = np.sqrt(np.bincount(bins, multiples * chance * (1 - chance))) / totals
    means = np.bincount(bins, weights * chance) / totals
    return means, np.bincount(bins, weights * fit.model.endog) / totals - means, 2 * errors


def _standardised(errors: np.ndarray, leverage: np.ndarray, scale: float = 1.0) -> np.ndarray:
    """Residuals over their standard deviations. A row of leverage 1 gets NaN."""
    variance = np.where(leverage > FULL_LEVERAGE, np.nan, scale * (1 - leverage))
    return errors / np.sqrt(np.maximum(variance, 1e-300))


def _dots(count: int) -> dict[str, Any]:
    return {"marker": ".", "linestyle": "", "color": BLUE, "alpha": 0.6 if count < 2000 else 0.2}


def _influence(axes: Any, fit: Any, leverage: np.ndarray, standard: np.ndarray) -> None:
    """Draw residuals against leverage, and ring the row with the greatest Cook's distance."""
    axes.plot(leverage, standard, **_dots(len(leverage)))
    axes.axhline(0, **_GUIDE)
    row = np.nanargmax(standard**2 * leverage / np.maximum(1 - leverage, 1e-10))
    axes.plot(leverage[row], standard[row], "o", markerfacecolor="none", color=RED, markersize=9)
    labels = fit.model.data.row_labels
    name = literal(row if labels is None else labels[row], 12)
    axes.set(title=f"Most influence: row {name}", xlabel="leverage")


def _trend(axes: Any, x: np.ndarray, y: np.ndarray) -> None:
    """Join the means of a few equal groups of points."""
    order = np.argsort(x)
    order = order[np.isfinite(y[order])]
    groups = np.array_split(order, int(np.clip(len(order) // 15, 2, 10)))
    axes.plot([x[g].mean() for g in groups], [y[g].mean() for g in groups], color=RED)


def judgement(
    curve: pd.DataFrame, auc: float, cutoff: float, lifts: pd.DataFrame, table: pd.DataFrame
) -> Figure:
    """The ROC curve, the lift chart and the calibration of a classifier."""
    picture, (roc, lift, calibration) = figure(3, height=2.8)
    alarms, caught = curve["false_positive_rate"], curve["true_positive_rate"]
    at_cutoff = (curve["cutoff"] >= cutoff).sum() - 1
    roc.plot(alarms, caught, color=BLUE)
    roc.plot(alarms[at_cutoff], caught[at_cutoff], "o", color=RED, label=f"cut-off {cutoff:g}")
    roc.plot([0, 1], [0, 1], **_GUIDE)
    roc.set(
        title=f"ROC: area {auc:.3f}",
        xlabel="false positive rate",
        ylabel="true positive rate",
    )
    roc.legend(loc="lower right", fontsize=9, handletextpad=0, frameon=False)

    lift.plot(100 * lifts["share_of_rows"], lifts["lift"], ".-", color=BLUE)
    lift.axhline(1, **_GUIDE)
    lift.set(
        title="Lift",
        xlabel="top-ranked rows (%)",
        ylabel="event rate ÷ overall rate",
        ylim=(0, None),
    )

    calibration.vlines(table["predicted"], table["low"], table["high"], color=BLUE, linewidth=1)
    calibration.plot(table["predicted"], table["observed"], "o", color=BLUE, markersize=4)
    calibration.axline((0, 0), slope=1, **_GUIDE)
    calibration.set(title="Calibration", xlabel="predicted chance", ylabel="observed rate")
    return picture
