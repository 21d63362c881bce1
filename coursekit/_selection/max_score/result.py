"""The result of a maximum-score search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coursekit._selection.result import Selection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class MaxScoreSelection(Selection):
    """A rule that predicts the event where its index is 0 or more.

    Attributes
    ----------
    score, upper_bound
        The rows that this rule predicts rightly, and the most that any rule in the box can.
    path
        How those two closed: ``seconds``, ``nodes``, ``score`` and ``upper_bound``.
    scaled_params, box
        The coefficients on the scale of the search, and the bound on each.
    cv
        With ``q="cv"``, each q's share of rows right, in training and held out.
    """

    score: int
    upper_bound: int
    q: int
    solver: str
    nodes: int
    seconds: float
    scaled_params: pd.Series
    box: pd.Series
    cv: pd.DataFrame | None

    @property
    def gap(self) -> int:
        return self.upper_bound - self.score

    @property
    def proven(self) -> bool:
        return self.gap == 0

    @property
    def fit(self) -> None:  # type: ignore[override]
        """There is no likelihood to refit."""
        return None

    def predict(self, data: pd.DataFrame) -> pd.Series:
        """1 where the rule predicts the event and 0 elsewhere. A row with a gap gets NaN."""
        index = super().predict(data)
        decisions, is_unknown = np.where(index >= 0, 1, 0), index.isna().to_numpy()
        if is_unknown.any():
            decisions = np.where(is_unknown, np.nan, decisions)
        return pd.Series(decisions, index.index, name=index.name)

    def plot(self) -> Figure:
        """Draw the two bounds as they closed."""
        from coursekit._selection.max_score.plot import closing_bounds

        return closing_bounds(self.path, self.cv, self.q)

    def _facts(self) -> list[str]:
        right = f"{self.score:,} rows right ({self.score / self._design.n:.1%})"
        proof = (
            "proven best in the box"
            if self.proven
            else f"not proven best; the upper bound is {self.upper_bound:,}"
        )
        return [*super()._facts(), f"{right}: {proof}"]

    def _table(self) -> pd.DataFrame:
        return super()._table().assign(**{"as searched": self.scaled_params})
