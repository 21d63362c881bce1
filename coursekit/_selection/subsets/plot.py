"""The picture of a search over subsets."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coursekit._core.display import part_shown
from coursekit._core.style import BLUE, GREY, RED, figure, literal
from coursekit._selection.subsets.criteria import LABELS

_MOST_TERMS = 25


def subset_path(path: pd.DataFrame, chosen: int, criterion: str) -> Figure:
    selected = path["terms"].iloc[chosen]
    sizes = path["size"].to_numpy()
    leads = (path["place"] == 1).to_numpy() if "place" in path else np.ones(len(path), dtype=bool)
    x, x_label = sizes, "size (slopes)"
    if "place" in path and leads.sum() == 1:  # one ranking, whatever the size
        x, x_label, leads = path["place"].to_numpy(), "place", np.ones_like(leads)
    elif len(set(sizes[leads])) < leads.sum():
        x, x_label = np.arange(len(path)), "step"
    uses = path["terms"][leads].explode().value_counts()
    terms = sorted(uses.index, key=lambda term: (term not in selected, -uses[term]))
    terms = terms[:_MOST_TERMS]

    picture, (curve, grid) = figure(2, height=max(3.2, 1.0 + 0.17 * len(terms)))
    column = "aic" if criterion == "pvalue" else criterion
    values = path[column].to_numpy()
    if "cv_se" in path:
        low, high = values - path["cv_se"], values + path["cv_se"]
        curve.fill_between(x[leads], low[leads], high[leads], color=BLUE, alpha=0.15)
    if np.isfinite(values[~leads]).any():
        curve.plot(x[~leads], values[~leads], ".", color=GREY, label="runners-up")
    curve.plot(x[leads], values[leads], ".-", color=BLUE)
    curve.plot(x[chosen], values[chosen], "o", color=RED, label="chosen")
    curve.set(xlabel=x_label, ylabel=LABELS[column])
    curve.legend()

    marker_size = min(6, 130 / leads.sum())
    for row in np.flatnonzero(leads):
        present = [i for i, term in enumerate(terms) if term in path["terms"].iloc[row]]
        colour = RED if row == chosen else GREY
        grid.plot([x[row]] * len(present), present, "s", color=colour, markersize=marker_size)
    grid.set_yticks(range(len(terms)), [literal(term, 22) for term in terms], fontsize=9)
    grid.set(xlabel=x_label, ylim=(max(1, len(terms)) - 0.4, -0.6))
    shown = part_shown(len(terms), len(uses), ".path has all")
    which = "each model" if leads.all() else "each size's best model"
    grid.set_title(f"Terms in {which}\n{shown}".strip(), fontsize=10)
    for axes in (curve, grid):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return picture
