"""The picture of a branch and bound."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coursekit._core.style import BLUE, ORANGE, RED, figure, log_axis


def closing_bounds(path: pd.DataFrame, cv: pd.DataFrame | None, q: int) -> Figure:
    picture, _ = figure(1 if cv is None else 2)
    bounds = picture.axes[0]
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
    if cv is not None:
        choice = picture.axes[1]
        choice.plot(100 * cv["training"], "o-", color=BLUE, label="training")
        choice.plot(100 * cv["held_out"], "s-", color=ORANGE, label="held out")
        choice.axvline(q, color=RED, linewidth=1)
        choice.set(xlabel="q", ylabel="rows right (%)", xticks=cv.index)
        choice.legend(fontsize=9)
    return picture
