"""The result of a comparison."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coursekit._core.display import Displayed, Report
from coursekit._design import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Comparison(Displayed):
    """Held-out results.

    Attributes
    ----------
    table
        A row for each method, best first: ``error`` and its ``se``; the ``gap`` to the best, with
        ``gap_se`` from the row-by-row differences; ``skill``, the share of the mean's error that
        is removed; and the average ``terms`` and ``seconds`` of a fit. A binary response adds
        ``misclassified``, at a cut-off of one half.
    chosen
        For each term and method, the share of folds in which it was chosen.
    predictions
        Each row's held-out prediction by each method.
    failures
        For each method that failed, why.
    notes
        Each method's commonest warning.
    """

    table: pd.DataFrame
    chosen: pd.DataFrame
    predictions: pd.DataFrame
    failures: dict[str, str]
    notes: list[str]
    _design: Design
    _folds: int

    def plot(self) -> Figure:
        """Draw each method's error, beside how often it chose each term."""
        from coursekit._evaluation.compare.plot import comparison

        return comparison(self.table, self.chosen)

    def _report(self) -> Report:
        design = self._design
        measure = "Brier score" if design.classes else "mean squared error"
        facts = [f"Held-out {measure} in {self._folds} folds, on {design.rows_text()}"]
        facts += [design.event_text()] if design.classes else []
        forms = {"skill": "{:.1%}", "misclassified": "{:.1%}", "terms": "{:.1f}"}
        shown = self.table.drop(columns="seconds").assign(
            **{
                name: self.table[name].map(forms[name].format)
                for name in forms
                if name in self.table
            }
        )
        shown.iloc[0, 2:4] = np.nan  # the best has no gap to itself
        failed = [f"{name} failed: {reason}" for name, reason in self.failures.items()]
        shown = shown.astype(object).where(self.table.notna() & shown.notna(), "")
        return Report(f"Methods for {design.response}", facts, shown, [*failed, *self.notes])
