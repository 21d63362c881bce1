"""The picture of a path of penalties or components."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coursekit._core.style import BLUE, GREY, PALETTE, RED, figure, literal, log_axis

_MOST_NAMED = 5


def tuning_path(
    path: pd.DataFrame, chosen: int, slopes: np.ndarray, columns: list[str], error: str
) -> Figure:
    """`slopes` are standardised, with a row for each row of the path. `error` names the loss."""
    dial = path.columns[0]
    x = path[dial].to_numpy()
    named = np.lexsort((-np.abs(slopes[-1]), -np.abs(slopes[chosen])))[:_MOST_NAMED]

    picture, _ = figure(2 if "cv" in path else 1, height=3.6)
    traces = picture.axes[0]
    traces.plot(x, np.delete(slopes, named, axis=1), color="0.8", linewidth=0.8)
    colours = [colour for colour in PALETTE if colour != RED]
    lines = [traces.plot(x, slopes[:, j], color=c)[0] for j, c in zip(named, colours, strict=False)]
    names = [literal(columns[j], 14) for j in named]
    picture.legend(
        lines,
        names,
        loc="outside upper center",
        ncols=_MOST_NAMED,
        fontsize=9,
        handlelength=1.2,
        columnspacing=1.2,
        frameon=False,
    )
    traces.set_ylabel("slope per standard deviation")
    if "cv" in path:
        _error_curve(picture.axes[1], path, x, chosen, error)
    for axes in picture.axes:
        axes.set_xlabel(dial)
        if dial == "penalty":
            log_axis(axes.xaxis)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if dial != "penalty" or x[chosen] > 0:
            axes.axvline(x[chosen], color=RED, linewidth=1)
    return picture


def _error_curve(axes: Any, path: pd.DataFrame, x: np.ndarray, chosen: int, error: str) -> None:
    errors, spread = path["cv"].to_numpy(), path["cv_se"].to_numpy()
    axes.fill_between(x, errors - spread, errors + spread, color=BLUE, alpha=0.15)
    axes.plot(x, errors, color=BLUE)
    reach = errors.min() + spread[errors.argmin()]
    axes.axhline(reach, color=GREY, linestyle="--", linewidth=1, label="least + 1 std. error")
    axes.plot(x[chosen], errors[chosen], "o", color=RED, label="chosen")
    axes.set_ylabel(f"cross-validation {error}")
    if errors.max() > 3 * errors[0]:  # an overfitted end would flatten the part that matters
        axes.set_ylim(0, 3 * errors[0])
    axes.legend(fontsize=9)
