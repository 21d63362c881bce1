"""The result of repeating a selection on halves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from coursekit._core.display import Displayed, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Stability(Displayed):
    """How often each term is chosen.

    Attributes
    ----------
    frequency
        For each term, the share of halves that chose it; commonest first.
    n_failed
        The number of halves on which the method failed.
    """

    frequency: pd.Series
    n_failed: int
    _title: str
    _fact: str
    _notes: list[str]

    def plot(self) -> Figure:
        """Draw a bar for each of the commonest terms."""
        from coursekit._evaluation.stability.plot import frequency_bars

        return frequency_bars(self.frequency)

    def _report(self) -> Report:
        table = self.frequency.map("{:.0%}".format).to_frame("chosen in")
        return Report(self._title, [self._fact], table, self._notes)
