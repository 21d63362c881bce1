"""The three pictures of a classifier."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from coursekit._core.style import BLUE, GREY, RED, figure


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
