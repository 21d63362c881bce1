"""The picture of how often each term is chosen."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from coursekit._core.display import part_shown
from coursekit._core.style import BLUE, figure, literal

_MOST_TERMS = 25


def frequency_bars(frequency: pd.Series) -> Figure:
    shown = frequency.head(_MOST_TERMS)
    picture, axes = figure(height=max(2.2, 1.0 + 0.18 * len(shown)))
    axes.barh(range(len(shown)), 100 * shown, 0.7, color=BLUE)
    axes.set_yticks(range(len(shown)), [literal(term) for term in shown.index], fontsize=9)
    axes.set(xlabel="halves that chose it (%)", xlim=(0, 100), ylim=(len(shown) - 0.4, -0.6))
    axes.set_title(part_shown(len(shown), len(frequency), ".frequency has all"), fontsize=10)
    return picture
