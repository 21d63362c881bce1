"""The picture of a search over subsets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coursekit._subsets.criteria import LABELS
from coursekit.plots._style import BLUE, GREY, RED, figure, literal

if TYPE_CHECKING:
    from coursekit._subsets.result import SubsetSelection

_MOST_TERMS = 25


def subset_path(result: SubsetSelection) -> Figure:
    path, chosen = result.path, result._chosen_row
    sizes = path["size"].to_numpy()
    turns_round = len(set(sizes)) < len(sizes)
    x, x_label = (np.arange(len(path)), "step") if turns_round else (sizes, "size (slopes)")
    uses = path["terms"].explode().value_counts()
    terms = sorted(uses.index, key=lambda term: (term not in result.selected, -uses[term]))
    terms = terms[:_MOST_TERMS]

    picture, (curve, grid) = figure(2, height=max(3.2, 1.0 + 0.17 * len(terms)))
    column = "aic" if result.criterion == "pvalue" else result.criterion
    values = path[column].to_numpy()
    if "cv_se" in path:
        curve.fill_between(
            x, values - path["cv_se"], values + path["cv_se"], color=BLUE, alpha=0.15
        )
    curve.plot(x, values, ".-", color=BLUE)
    curve.plot(x[chosen], values[chosen], "o", color=RED, label="chosen")
    curve.set(xlabel=x_label, ylabel=LABELS[column])
    curve.legend()

    for row, members in enumerate(path["terms"]):
        present = [i for i, term in enumerate(terms) if term in members]
        colour = RED if row == chosen else GREY
        grid.plot(
            [x[row]] * len(present), present, "s", color=colour, markersize=min(6, 130 / len(x))
        )
    grid.set_yticks(range(len(terms)), [literal(term, 22) for term in terms], fontsize=9)
    grid.set(xlabel=x_label, ylim=(max(1, len(terms)) - 0.4, -0.6))
    grid.set_title(
        "Terms in each model" + (f" ({len(terms)} of {len(uses)})" * (len(uses) > len(terms))),
        fontsize=10,
    )
    for axes in (curve, grid):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return picture
