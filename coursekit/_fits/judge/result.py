"""The verdict on a classifier."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from coursekit._core.display import Displayed, Report
from coursekit._core.messages import check_between, counted_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Judgement(Displayed):
    """How good a classifier is. `judge` describes the members."""

    error_rate: float
    auc: float
    brier: float
    confusion: pd.DataFrame
    roc: pd.DataFrame
    lift: pd.DataFrame
    calibration: pd.DataFrame
    cutoff: float
    event: Any
    n_dropped: int
    _rows: int

    def costs(self, miss: float, false_alarm: float) -> pd.Series:
        """The mean cost of a row at every cut-off, given the cost of each kind of mistake."""
        check_between("miss", miss, 0)
        check_between("false_alarm", false_alarm, 0)
        missed = self._rate * (1 - self.roc["true_positive_rate"])
        alarms = (1 - self._rate) * self.roc["false_positive_rate"]
        return (miss * missed + false_alarm * alarms).set_axis(self.roc["cutoff"]).rename("cost")

    def best_cutoff(self, miss: float, false_alarm: float) -> float:
        """The cut-off that costs least on these rows; infinite if that is to flag no one.

        For calibrated chances, theory gives false_alarm / (false_alarm + miss).
        """
        return float(self.costs(miss, false_alarm).idxmin())

    @property
    def _rate(self) -> float:
        return float(self.confusion.iloc[1].sum() / self.confusion.to_numpy().sum())

    def plot(self) -> Figure:
        """Draw the ROC curve, the lift chart and the calibration."""
        from coursekit._fits.judge.plot import judgement

        return judgement(self.roc, self.auc, self.cutoff, self.lift, self.calibration)

    def _report(self) -> Report:
        rate = self._rate
        table = pd.DataFrame(
            {
                "these predictions": [self.error_rate, self.auc, self.brier],
                "one guess for all": [min(rate, 1 - rate), 0.5, rate * (1 - rate)],
            },
            index=[f"error rate at a cut-off of {self.cutoff:g}", "AUC", "Brier score"],
        )
        rows = counted_rows(self._rows, self.n_dropped)
        facts = [f"{rows}; the event is {self.event}, at a rate of {rate:.2%}"]
        return Report("Judging a classifier", facts, table)
