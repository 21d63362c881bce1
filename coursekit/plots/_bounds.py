"""The picture of a branch and bound."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coursekit.plots._style import BLUE, ORANGE, RED, figure, log_axis

if TYPE_CHECKING:
    from coursekit._max_score.result import MaxScoreSelection


def closing_bounds(result: MaxScoreSelection) -> Figure:
    picture, _ = figure(1 if result.cv is None else 2)
    bounds, path = picture.axes[0], result.path
    path = path[(path["nodes"] > 0) | (path["nodes"].shift(-1) != 0)]  # skip the local search
    nodes = path["nodes"].clip(lower=1)
    bounds.fill_between(nodes, path["score"], path["upper_bound"], step="post", color="0.92")
    bounds.plot(
        nodes,
        path["upper_bound"],
        "v--",
        drawstyle="steps-post",
        color=ORANGE,
        markersize=4,
        label="no rule can beat",
    )
    bounds.plot(
        nodes,
        path["score"],
        "^-",
        drawstyle="steps-post",
        color=BLUE,
        markersize=4,
        label="best rule so far",
    )
    log_axis(bounds.xaxis)
    bounds.set(xlabel="nodes searched", ylabel="rows right")
    bounds.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    bounds.legend(loc="center left", fontsize=9)
    if result.cv is not None:
        choice = picture.axes[1]
        choice.plot(100 * result.cv["training"], "o-", color=BLUE, label="training")
        choice.plot(100 * result.cv["held_out"], "s-", color=ORANGE, label="held out")
        choice.axvline(result.q, color=RED, linewidth=1)
        choice.set(xlabel="q", ylabel="rows right (%)", xticks=result.cv.index)
        choice.legend(fontsize=9)
    return picture
