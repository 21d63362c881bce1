"""The picture of several models' coefficients."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from coursekit._core.display import part_shown
from coursekit._core.style import GREY, PALETTE, figure, literal

_MOST_ROWS = 150
_MOST_RATIO = 10  # between the sizes of two coefficients on one axis
_MARKERS = "osD^vP"


def coefficient_plot(labels: list[str], names: list[str], tables: list[pd.DataFrame]) -> Figure:
    """Each model's table has a row for each label, with an `estimate` from `low` to `high`."""
    # By model, label, and the three numbers.
    values = np.array([table[["estimate", "low", "high"]] for table in tables], dtype=float)
    words = np.array([table["word"].fillna("") for table in tables])
    values[~np.isin(words, ["", "0"])] = np.nan  # such as "infinite"
    undrawn = " or ".join(sorted(set(words[np.isnan(values[..., 0])]) - {""}))
    shown, legend = [_wrapped(k, 34) for k in labels[:_MOST_ROWS]], [_wrapped(n, 40) for n in names]
    sizes = np.nan_to_num(np.abs(values), posinf=0).max(axis=(0, 2))[: len(shown)]
    panels = _of_like_size(sizes)

    lines = [1 + label.count("\n") for label in shown]
    heights = np.maximum(0.12 + 0.09 * len(names), 0.08 + 0.15 * np.array(lines))  # in inches
    legend_lines = -(-len(names) // 2) * max(1 + name.count("\n") for name in legend)
    height = 0.6 + 0.2 * legend_lines + heights.sum() + 0.35 * len(panels)
    ratios = [heights[rows].sum() for rows in panels]
    picture, grid = figure(1, len(panels), height, squeeze=False, height_ratios=ratios)
    picture.get_layout_engine().set(hspace=0)  # type: ignore[union-attr, call-arg]
    for axes, rows in zip(grid[:, 0], panels, strict=True):
        _panel(axes, values[:, rows], heights[rows], [shown[row] for row in rows])

    remarks = [
        "estimate and 95% interval",
        f"{undrawn} estimates are not drawn" if undrawn else "",
        part_shown(len(shown), len(labels), ".params has all"),
    ]
    grid[-1, 0].set_xlabel("\n".join(filter(None, remarks)))
    handles = [Line2D([], [], **_look(model)) for model in range(len(names))]
    legend = [textwrap.indent(name, " ") for name in legend]  # matplotlib 3.9 drops "_name"
    picture.legend(handles, legend, loc="outside upper center", ncols=2, fontsize=9, frameon=False)
    return picture


def _of_like_size(sizes: np.ndarray) -> list[np.ndarray]:
    """Group the rows, so that no coefficient is too small to see beside another."""
    groups, waiting = [], np.ones(len(sizes), dtype=bool)
    while waiting.any():
        members = waiting & ((sizes >= sizes[waiting].max() / _MOST_RATIO) | (sizes == 0))
        groups.append(np.flatnonzero(members))
        waiting &= ~members
    return sorted(groups, key=min)


def _panel(axes: Any, values: np.ndarray, heights: np.ndarray, labels: list[str]) -> None:
    ends, count = np.cumsum(heights), len(values)
    middles = ends - heights / 2
    for end, height in zip(ends[1::2], heights[1::2], strict=True):
        axes.axhspan(end - height, end, color="0.95", linewidth=0)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.update_datalim([(x, 0) for x in (0, *values[np.isfinite(values)])])
    axes.autoscale_view()
    left, right = axes.set_xlim(axes.get_xlim())  # an interval with no end runs to the edge
    for model, (estimate, low, high) in enumerate(values.transpose(0, 2, 1)):
        places, look = middles + 0.09 * (model - (count - 1) / 2), _look(model)
        axes.hlines(places, low.clip(left), high.clip(max=right), color=look["color"])
        axes.plot(estimate, places, linestyle="none", **look)
    axes.set_yticks(middles, labels, fontsize=9)
    axes.set_ylim(ends[-1], 0)
    axes.locator_params("x", nbins=5)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params("x", labelsize=9, labeltop=ends[-1] > 8)  # a tall panel needs scrolling


def _look(model: int) -> dict[str, Any]:
    colour, marker = PALETTE[model % len(PALETTE)], _MARKERS[model % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4}


def _wrapped(name: str, most: int) -> str:
    """Shortening could make two names alike."""
    return "\n".join(literal(line, most) for line in textwrap.wrap(name, most))
