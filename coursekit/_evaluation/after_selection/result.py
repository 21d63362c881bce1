"""The result of inference after a search, and the combining of several splits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from coursekit._core.display import Displayed, Report, pvalue_text
from coursekit._core.messages import check_between, counted
from coursekit._design import Design
from coursekit._evaluation.after_selection.split import Split
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.result import BinaryFit

_LEAST_QUANTILE = 0.05
_MEANING = "Each slope is the chosen model's, and takes up the effect of any term left out."


@dataclass(repr=False, eq=False)
class AfterSelection(Displayed):
    """Estimates from rows that the search never saw.

    Attributes
    ----------
    selected
        The terms that at least half of the splits chose, or that are significant at 5%.
    frequency
        The share of splits that chose each term that any chose.
    fit
        With one split, the fit on its second half. Otherwise None.
    """

    selected: list[str]
    frequency: pd.Series
    fit: LeastSquaresFit | BinaryFit | None
    _splits: list[Split]
    _design: Design
    _notes: list[str]

    @cached_property
    def _names(self) -> list[str]:
        rows = pd.concat([split.table["term"] for split in self._splits])
        return list(dict.fromkeys(n for t in ["", *self.selected] for n in rows.index[rows == t]))

    def _by_split(self, column: str) -> np.ndarray:
        """A row for each split, with NaN for a coefficient that it does not have."""
        return np.array([split.table[column].reindex(self._names) for split in self._splits])

    def _shares_of_level(self) -> tuple[np.ndarray, dict[int, float]]:
        """A test rejects when, for some count, that many splits reject at a share of its level.

        The share is the split's own, by Bonferroni, times the count's.
        """
        total = len(self._splits)
        if self.fit is not None:
            return np.ones((1, 1)), {1: 1.0}
        own = np.array([[1 / max(1, len(split.table) - 1)] for split in self._splits])
        counts = range(math.ceil(_LEAST_QUANTILE * total), total + 1)
        return own, {count: count / total / (1 - math.log(_LEAST_QUANTILE)) for count in counts}

    @property
    def params(self) -> pd.Series:
        """The estimates; with several splits, their medians."""
        return pd.DataFrame(self._by_split("estimate"), columns=self._names).median()

    @property
    def pvalues(self) -> pd.Series:
        """With several splits, these allow for the number of terms that are tested."""
        estimates, errors, df = map(self._by_split, ("estimate", "error", "df"))
        own, by_count = self._shares_of_level()
        each = 2 * stdtr(df, -np.abs(estimates / errors)) / own
        ordered = np.sort(np.nan_to_num(each, nan=np.inf), axis=0)
        least = np.min([ordered[count - 1] / share for count, share in by_count.items()], axis=0)
        return pd.Series(np.minimum(least, 1.0), self._names).where(self.params.notna())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The values that the test of `pvalues` does not reject at this level."""
        check_between("alpha", alpha, 0, 1)
        estimates, errors, df = map(self._by_split, ("estimate", "error", "df"))
        own, by_count = self._shares_of_level()
        ends = np.full((2, len(self._names)), np.inf)  # minus the lower end, and the upper end
        for count, share in by_count.items():
            reach = -stdtrit(df, alpha * own * share / 2) * errors
            limits = np.nan_to_num(
                [reach - estimates, reach + estimates], nan=np.inf, posinf=np.inf
            )
            ends = np.minimum(ends, np.sort(limits, axis=1)[:, count - 1])
        return pd.DataFrame({0: -ends[0], 1: ends[1]}, self._names)

    def _report(self) -> Report:
        low, high = self.conf_int().T.to_numpy()
        shown = self.pvalues.map(pvalue_text)
        table = pd.DataFrame(
            {"estimate": self.params, "p-value": shown, "95% from": low, "to": high}
        )
        design, rows = self._design, self._design.rows_text()
        count = counted(len(self.selected), "term")
        if self.fit is not None:
            facts = [f"{count} chosen on one half of {rows}, and fitted on the other"]
        else:
            facts = [
                f"{len(self._splits)} splits of {rows}; {count} significant or chosen by half",
                "The p-values and intervals allow for testing every chosen slope",
            ]
        if design.classes:
            facts.append(design.event_text())
        return Report(
            f"After selection for {design.response}", facts, table, [*self._notes, _MEANING]
        )
