"""The picture of a bootstrap."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from coursekit._core.display import part_shown
from coursekit._core.style import BLUE, GREY, RED, figure, literal


def histograms(
    draws: pd.DataFrame, params: pd.Series, intervals: pd.DataFrame, total: int
) -> Figure:
    count = draws.shape[1]
    across = 2 if count == 4 else min(3, count)
    down = -(-count // across)
    picture, grid = figure(across, down, height=1.1 + 1.7 * down, squeeze=False)
    for axes, name in zip(grid.flat, draws, strict=False):
        axes.hist(draws[name], bins=40, color=BLUE)
        axes.axvline(params[name], color=RED, label="estimate")
        axes.axvline(intervals.loc[name, 0], color=GREY, linestyle="--", label="95% interval")
        axes.axvline(intervals.loc[name, 1], color=GREY, linestyle="--")
        axes.set_xlabel(literal(name, 66 // across))
        axes.locator_params(nbins=3)
    for axes in grid.flat[count:]:
        axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel("resamples")
    handles = grid[0, 0].get_legend_handles_labels()
    picture.legend(*handles, loc="outside upper center", ncols=2, fontsize=9, frameon=False)
    if part := part_shown(count, total, ".plot(names) draws any others"):
        picture.supxlabel(part, fontsize=10)
    return picture
