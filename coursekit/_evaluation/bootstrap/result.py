"""The result of a bootstrap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from coursekit._core.display import Displayed, Report
from coursekit._core.messages import as_names, check_between, check_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 9


@dataclass(repr=False, eq=False)
class Bootstrap(Displayed):
    """A fit's coefficients on many resamples.

    Attributes
    ----------
    params
        The fit's own coefficients.
    draws
        A row of coefficients for each resample that has an estimate.
    n_failed
        The number of resamples that have none.
    """

    params: pd.Series
    draws: pd.DataFrame
    n_failed: int
    _title: str
    _notes: list[str]

    @property
    def bse(self) -> pd.Series:
        """The standard errors: the standard deviations of the draws."""
        return self.draws.std()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile intervals, which leave alpha / 2 of the draws on each side."""
        check_between("alpha", alpha, 0, 1)
        return self.draws.quantile([alpha / 2, 1 - alpha / 2]).T.set_axis([0, 1], axis="columns")

    def plot(self, names: str | list[str] | None = None) -> Figure:
        """Draw a histogram for each named coefficient; by default, for the first nine slopes."""
        from coursekit._evaluation.bootstrap.plot import histograms

        slopes = [name for name in self.draws if name != "Intercept"] or ["Intercept"]
        shown = as_names(names) or slopes[:_MOST_PANELS]
        for name in shown:
            check_choice("names", name, list(self.draws))
        return histograms(self.draws[shown], self.params, self.conf_int())

    def _report(self) -> Report:
        low, high = self.conf_int().T.to_numpy()
        columns = {"estimate": self.params, "std. error": self.bse, "95% from": low, "to": high}
        facts = [f"{len(self.draws):,} resamples; percentile intervals"]
        return Report(self._title, facts, pd.DataFrame(columns), self._notes)
