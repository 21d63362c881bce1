"""The result of a test that compares two figures."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from coursekit._core.display import Displayed, Report, number, pvalue_text


@dataclass(frozen=True, repr=False)
class ModelTest(Displayed):
    """A test's `statistic` and `pvalue`, and the two `values` that it compares."""

    _name: str
    statistic: float
    pvalue: float
    values: tuple[float, float]
    _labels: tuple[str, str]
    n_dropped: int = 0
    df: int | None = None
    _notes: tuple[str, ...] = ()

    def _report(self) -> Report:
        kind = "z" if self.df is None else f"chi-squared on {self.df} df"
        facts = [f"{kind} = {number(self.statistic)}; p-value {pvalue_text(self.pvalue)}"]
        notes = list(self._notes)
        if self.n_dropped:
            notes.append(f"{self.n_dropped:,} rows with missing values were dropped.")
        return Report(self._name, facts, pd.DataFrame({"value": self.values}, self._labels), notes)
