"""The result of CSSLR, with its whole record."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from coursekit._core.arguments import SWITCH, accepts
from coursekit._core.files import write_whole
from coursekit._selection.csslr.explanation import Explanation, Record, explain, model_name
from coursekit._selection.csslr.settings import Settings
from coursekit._selection.result import Selection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class CsslrSelection(Selection):
    """The first leading model, and how the search came to it.

    Attributes
    ----------
    leading
        The model with the best AUC and the one with the best Brier score; often these are one.
    equivalent
        The leading models, then those that the tests cannot tell from them.
    path
        Every candidate at every step, with its statistics and the rules that it ``failed``.
    trims
        Each term that was taken out of a model, and why.
    standings
        Each step's improved models: leading, equivalent, inferior, or over ``max_models``.
    """

    leading: list[list[str]]
    equivalent: list[list[str]]
    trims: pd.DataFrame
    standings: pd.DataFrame
    _settings: Settings
    _signs: dict[str, int]
    _ending: str

    @property
    def _record(self) -> Record:
        return Record(
            self.selected, self.equivalent, self.path, self.trims, self.standings, self._settings
        )

    def why(self, term: str) -> Explanation:
        """Say why a term is, or is not, in the model, and list its every trial."""
        return explain(
            self._record, self._design.terms[self._design.find_terms("why", [term]).argmax()]
        )

    def plot(self) -> Figure:
        """Draw the search in the plane of AUC and Brier score."""
        from coursekit._selection.csslr.plot import search_plane

        return search_plane(self.path, self.standings)

    @accepts(overwrite=SWITCH)
    def report(self, path: str | Path | None = None, *, overwrite: bool = False) -> str:
        """Give the whole record as one self-contained HTML page; write it to `path` if given."""
        from coursekit._selection.csslr.report import html_report

        self._design.require_rows()  # for their fingerprint
        facts = [*self._facts(), *self._notes]
        page = html_report(self._record, self._design, self._signs, facts, self.fit._repr_html_())
        if path is not None:
            if Path(path).exists() and not overwrite:
                raise ValueError(f"{path} exists. Choose another name, or pass overwrite=True.")
            write_whole(Path(path), page.encode())
        return page

    def _facts(self) -> list[str]:
        facts = [
            *super()._facts(),
            f"{len(self.path):,} candidates tried; stopped because {self._ending}",
        ]
        for terms in self.equivalent[1:]:
            facts.append(
                f"{'Also leading' if terms in self.leading else 'Equivalent'}: {model_name(terms)}"
            )
        return facts
