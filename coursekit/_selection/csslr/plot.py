"""A CSSLR search in the plane of AUC and Brier score."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from coursekit._core.style import BLUE, ORANGE, RED, figure


def search_plane(path: pd.DataFrame, standings: pd.DataFrame) -> Figure:
    leaders = standings[standings["status"] == "leading"].groupby("step").head(1)
    last = standings[standings["step"] == standings["step"].max()]
    final = last[last["status"].isin(["leading", "equivalent"])]
    picture, panels = figure(2, height=3.5)
    for axes, first_step in zip(panels, (1, path["step"].max() - 1), strict=True):
        shown, trail = path[path["step"] >= first_step], leaders[leaders["step"] >= first_step]
        passed, failed = shown[shown["improved"]], shown[~shown["improved"]]
        axes.plot(failed["auc"], failed["brier"], "x", color="0.7", markersize=4, label="rejected")
        axes.plot(passed["auc"], passed["brier"], ".", color=BLUE, label="improved")
        axes.plot(
            trail["auc"],
            trail["brier"],
            "s-",
            color=RED,
            markersize=4,
            linewidth=1,
            label="leader, by step",
        )
        axes.plot(
            final["auc"],
            final["brier"],
            "o",
            color=ORANGE,
            markerfacecolor="none",
            markersize=11,
            label="final models",
        )
        axes.locator_params(nbins=4)
        axes.set_xlabel("AUC (higher is better)")
    panels[0].set(title="All steps", ylabel="Brier score (lower is better)")
    panels[1].set_title("The last two steps")
    picture.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=4,
        fontsize=9,
        frameon=False,
    )
    return picture
