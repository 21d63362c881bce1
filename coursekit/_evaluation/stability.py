"""Stability selection: how often a method makes each choice, on random halves of the rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coursekit._core.arguments import accepts, whole
from coursekit._core.display import Displayed, Report
from coursekit._evaluation.catalogue import METHOD, Method, chosen_terms
from coursekit._evaluation.halves import Halves, frequency_of
from coursekit._evaluation.runs import MOST_RUNS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@accepts(method=METHOD, n=whole(1, MOST_RUNS))
def stability(
    formula: str,
    data: pd.DataFrame,
    method: str | Method,
    n: int = 100,
    seed: int = 0,
    *,
    n_jobs: int | None = None,
    missing: str = "drop",
    groups: Any = None,
    weights: Any = None,
) -> Stability:
    """Repeat a selection on random halves of the rows, and count how often each term is chosen.

    A frequency is not the chance that a term is real. Halves share their table's luck, and
    correlated terms share their votes. Without ``groups``, the rows are taken to be independent.

    Parameters
    ----------
    formula, data, missing
        As in `compare`. A binary response's classes are shared evenly between the halves.
    method
        A name, as in `compare`, or a function of a formula and a table whose result has
        ``.selected``. For `adaptive_stepwise`, a term counts when any chosen product uses it.
    n
        The number of halves. A half on which the method fails is left out, with a warning.
    seed, n_jobs
        As in `replicate`.
    groups
        A column's name, or a label for each row, for rows that come in clusters. Each cluster
        goes whole to one half. A method that has the argument ``folds`` is given folds that keep
        the clusters whole too.
    weights
        As in `ols`. They go to the method, if it has that argument. A named column of weights or
        groups is left out of ``"y ~ ."``.

    Returns
    -------
    result with ``frequency``, ``n_failed`` and ``plot``

    Examples
    --------
    >>> found = ck.stability("Balance ~ .", ck.load("credit"), "best_subset", n=20)
    >>> print(found.frequency["Income"], found.frequency["Education"] < 0.3)
    1.0 True

    References
    ----------
    Meinshausen and Bühlmann (2010), Journal of the Royal Statistical Society B 72.
    """
    halves = Halves(formula, data, method, missing, groups, weights)
    choices, notes = halves.repeat("stability", _choice, n, seed, n_jobs)
    design, mean_size = halves.design, np.mean([len(chosen) for chosen in choices])
    fact = (
        f"{len(choices):,} halves of {halves.rows_text()}; {mean_size:.1f} terms chosen on average"
    )
    frequency = frequency_of(choices, design.terms)
    return Stability(frequency, n - len(choices), f"Stability for {design.response}", fact, notes)


def _choice(halves: Halves, rng: np.random.Generator) -> list[str]:
    model, _ = halves.select(rng)
    return list(chosen_terms(model) or [])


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
        from coursekit._evaluation.stability_plot import frequency_bars

        return frequency_bars(self.frequency)

    def _report(self) -> Report:
        table = self.frequency.map("{:.0%}".format).to_frame("chosen in")
        return Report(self._title, [self._fact], table, self._notes)
