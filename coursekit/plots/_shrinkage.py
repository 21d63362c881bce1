"""The picture of a path of penalties or components."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coursekit.plots._style import BLUE, GREY, PALETTE, RED, figure, literal, log_axis

if TYPE_CHECKING:
    from coursekit._shrinkage.result import TunedSelection

_MOST_NAMED = 5


def tuning_path(result: TunedSelection) -> Figure:
    path, chosen = result.path, result._chosen_row
    dial = path.columns[0]
    x = path[dial].to_numpy()
    slopes = result._tuning.coefficients[:, 1:] * result._tuning.scale
    named = np.lexsort((-np.abs(slopes[-1]), -np.abs(slopes[chosen])))[:_MOST_NAMED]

    picture, _ = figure(2 if "cv" in path else 1, height=3.6)
    traces = picture.axes[0]
    traces.plot(x, np.delete(slopes, named, axis=1), color="0.8", linewidth=0.8)
    colours = [colour for colour in PALETTE if colour != RED]
    lines = [traces.plot(x, slopes[:, j], color=c)[0] for j, c in zip(named, colours, strict=False)]
    names = [literal(result.params.index[j + 1], 14) for j in named]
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
        _error_curve(picture.axes[1], result, x)
    for axes in picture.axes:
        axes.set_xlabel(dial)
        if dial == "penalty":
            log_axis(axes.xaxis)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if dial != "penalty" or x[chosen] > 0:
            axes.axvline(x[chosen], color=RED, linewidth=1)
    return picture


def _error_curve(axes: Any, result: TunedSelection, x: np.ndarray) -> None:
    errors, spread = result.path["cv"].to_numpy(), result.path["cv_se"].to_numpy()
    axes.fill_between(x, errors - spread, errors + spread, color=BLUE, alpha=0.15)
    axes.plot(x, errors, color=BLUE)
    reach = errors.min() + spread[errors.argmin()]
    axes.axhline(reach, color=GREY, linestyle="--", linewidth=1, label="least + 1 std. error")
    axes.plot(x[result._chosen_row], errors[result._chosen_row], "o", color=RED, label="chosen")
    axes.set_ylabel("cross-validation " + ("error" if result._family == "gaussian" else "deviance"))
    if errors.max() > 3 * errors[0]:  # an overfitted end would flatten the part that matters
        axes.set_ylim(0, 3 * errors[0])
    axes.legend(fontsize=9)
