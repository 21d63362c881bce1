"""The picture of a comparison."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from coursekit._core.display import part_shown
from coursekit._core.style import BLUE, GREY, figure, literal

_MOST_TERMS = 16


def comparison(table: pd.DataFrame, shares: pd.DataFrame) -> Figure:
    scores = table.dropna(subset="error")
    chosen = shares.loc[:, (shares < 1).any()]  # ridge and its like keep everything
    chosen = chosen if chosen.size else shares
    height = max(3.2, 1.6 + 0.19 * min(len(chosen), _MOST_TERMS))
    picture, axes = figure(2 if chosen.size else 1, height=height, squeeze=False)
    left, places = axes[0, 0], range(len(scores))
    mean_error = scores.loc["mean", "error"]
    spread = 200 * scores["gap_se"] / mean_error
    left.errorbar(100 * scores["skill"], places, xerr=spread, fmt="o", color=BLUE)
    left.axvline(100 * scores["skill"].iloc[0], color=GREY, linestyle=":")
    left.set_yticks(places, [literal(name, 18) for name in scores.index])
    left.set_xlabel("held-out skill (%)\n± 2 gap_se")
    left.invert_yaxis()
    if chosen.size:
        _choices(axes[0, 1], chosen)
    return picture


def _choices(ax: Any, chosen: pd.DataFrame) -> None:
    shown = chosen.loc[chosen.mean(axis=1).sort_values(ascending=False, kind="stable").index]
    shown = shown.head(_MOST_TERMS)
    image = ax.imshow(100 * shown, cmap="Blues", vmin=0, vmax=100, aspect="auto")
    ax.set_yticks(range(len(shown)), [literal(name, 16) for name in shown.index], fontsize=8)
    names = [literal(name, 18) for name in shown.columns]
    ax.set_xticks(range(len(names)), names, rotation=40, ha="right", fontsize=8)
    ax.set_title(part_shown(len(shown), len(chosen), ".chosen has all"), fontsize=9)
    ax.figure.colorbar(image, ax=ax, label="folds that chose it (%)")
