"""The result of an adaptive search."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coursekit._core.arguments import SWITCH, accepts
from coursekit._fits.fit import SEARCH_NOTE
from coursekit._fits.least_squares import least_squares
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._selection.result import Selection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class AdaptiveSelection(Selection):
    """A selection whose `path` has a row for each step.

    Attributes
    ----------
    base_columns
        The columns whose products were searched.
    n_candidates
        The p of the thresholds.
    """

    base_columns: list[str]
    n_candidates: int

    @accepts(clip=SWITCH)
    def predict(self, data: pd.DataFrame, clip: bool = True) -> pd.Series:
        """Predict for new rows, gaps and all. A binary response is clipped to 0 to 1 by default."""
        predicted = super().predict(data)
        return predicted.clip(0, 1) if clip and self._design.classes else predicted

    @cached_property
    def _refit(self) -> LeastSquaresFit:
        # Sampling weights are not inverse variances, so classical errors would be wrong, and
        # every new row is taken to be as noisy as the population's average row.
        weights = self._design.weights
        even = None if weights is None else partial(_same_weight, float(weights.mean()))
        return least_squares(self._design, "HC0", notes=(SEARCH_NOTE,), new_weights=even)

    def plot(self) -> Figure:
        """Draw each step's t against its threshold, beside the error."""
        from coursekit._selection.adaptive.plot import adaptive_path

        return adaptive_path(self.path, len(self.selected))

    def _count_text(self) -> str:
        return f"{len(self.selected)} of {self.n_candidates:,} candidates chosen"

    def _table(self) -> pd.DataFrame:
        entry = self.path["t"][1 : len(self.params)].map("{:.2f}".format)
        return super()._table().assign(**{"t on entry": ["", *entry]})


def _same_weight(weight: float, table: pd.DataFrame) -> np.ndarray:
    return np.full(len(table), weight)
