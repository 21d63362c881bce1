"""The picture of an adaptive search."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coursekit._core.style import BLUE, GREY, ORANGE, RED, figure


def adaptive_path(path: pd.DataFrame, size: int) -> Figure:
    picture, (entry, error) = figure(2)
    ceiling = 5 * max(1.0, path["threshold"].fillna(0).max())  # a sandwich t can be infinite
    t = path["t"].abs()
    entry.plot(
        t.clip(upper=ceiling)[: size + 1], "o", color=BLUE, markersize=4, label="in the model"
    )
    if len(path) > size + 1:
        entry.plot(t[size + 1 :], "x", color=GREY, markersize=4, label="past the stop")
    entry.plot(path["threshold"], "_--", color=RED, label="threshold")
    label = f"|t| on entry, up to {ceiling:.0f}" if t.max() > ceiling else "|t| on entry"
    entry.set(ylabel=label, ylim=(0, None))
    entry.legend(fontsize=9)
    error.plot(path["rss"] / path["rss"][0], ".-", color=BLUE, label="training")
    if "validation" in path:
        error.plot(
            path["validation"] / path["validation"][0],
            "s-",
            color=ORANGE,
            markersize=3,
            label="validation",
        )
    error.axvline(size, color=RED, linewidth=1, label="the stop")
    error.set_ylabel("error ÷ the empty model's")
    error.legend(fontsize=9)
    for axes in (entry, error):
        axes.set_xlabel("step")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return picture
