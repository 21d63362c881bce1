"""The result of ACp."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import pandas as pd

from coursekit._design import full_rank
from coursekit._fits.fit import SEARCH_NOTE
from coursekit._fits.least_squares import least_squares
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._selection.acp.new_rows import new_weights
from coursekit._selection.acp.partition import Node
from coursekit._selection.subsets.result import SubsetSelection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class AcpSelection(SubsetSelection):
    """A best-subset selection on weighted rows. The path's `cp` is the generalised Cp.

    Attributes
    ----------
    variances
        For each group: its ``rule``, its ``rows``, the ``first_pass`` variance and the final
        ``variance``, whose inverse is the weight.
    splits
        Each node that could be tested: its best ``predictor``, the ``pvalue``, the Bonferroni
        ``level`` that this had to meet, and whether it was ``split``.
    """

    variances: pd.DataFrame
    splits: pd.DataFrame
    _tree: Node  # without its rows
    _groups: pd.Series

    @property
    def groups(self) -> pd.Series:
        """Each row's group, numbered from 1."""
        self._design.require_rows()
        return self._groups

    def remove_data(self) -> None:
        """Forget the rows, and so `groups`. A new row still finds its group's variance."""
        super().remove_data()
        self._groups = pd.Series()

    @cached_property
    def _refit(self) -> LeastSquaresFit:
        variances = self.variances["variance"].to_numpy()
        by_group = partial(new_weights, self._design.without_rows(), self._tree, variances)
        return least_squares(
            full_rank(self._model)[0],
            notes=(SEARCH_NOTE,),
            new_weights=by_group if self._tree.children else None,
            with_aliased=self._model,
        )

    def plot(self) -> Figure:
        """Draw the variance tree."""
        from coursekit._selection.acp.plot import variance_tree

        return variance_tree(self._tree, self.variances)

    def _facts(self) -> list[str]:
        spread = self.variances["variance"]
        if len(spread) == 1:
            return [*super()._facts(), "No split was found, so this is plain Cp"]
        ratio = f"the largest variance is {spread.max() / spread.min():,.1f} times the smallest"
        return [*super()._facts(), f"Weighted by {len(spread)} groups; {ratio}"]
