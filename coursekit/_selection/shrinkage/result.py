"""The result of a method that has one dial: a penalty, or a number of components."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from coursekit._core.display import number
from coursekit._core.messages import check_choice, listing
from coursekit._design import Design
from coursekit._design.new_rows import Limit
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.result import BinaryFit
from coursekit._selection.result import Selection

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RULES = {"cv": 0, "cv1se": 1, "cv2se": 2}  # how many standard errors each one concedes
_RULE_WORDS = {
    "cv": "the least cross-validation error",
    "cv1se": "the one-standard-error rule",
    "cv2se": "the two-standard-error rule",
}


@dataclass(frozen=True, eq=False)
class Tuning:
    """A whole path, simplest model first. The table's first column is the dial."""

    design: Design
    method: str
    family: str
    table: pd.DataFrame
    coefficients: np.ndarray
    scale: np.ndarray
    kept: np.ndarray  # by column
    notes: list[str]
    limit: Limit | None

    @property
    def chooses(self) -> bool:
        return "size" in self.table

    def row_for(self, rule: str) -> int:
        """The simplest model whose error is within the rule's reach of the least."""
        errors, spread = self.table["cv"].to_numpy(), self.table["cv_se"].to_numpy()
        best = errors.argmin()
        return int(np.argmax(errors <= errors[best] + RULES[rule] * spread[best]))

    def at(self, row: int, rule: str | None = None) -> Any:
        design, values = self.design, self.coefficients[row]
        # Only the lasso chooses. Elsewhere a slope is exactly zero by the luck of rounding.
        is_empty = "components" in self.table and row == 0
        chosen = values[1:] != 0 if self.chooses else np.full(design.p, not is_empty)
        selected = list(compress(design.terms, np.bincount(design.term_of, chosen | self.kept)))
        params = pd.Series(values, ["Intercept", *design.columns], copy=True)
        shape = ShrinkageSelection if "penalty" in self.table else ComponentSelection
        notes = list(self.notes)
        if rule == "cv" and "penalty" in self.table and 0 < row == len(self.table) - 1:
            notes.append(
                "The error is least at the smallest penalty tried; a smaller one may do better."
            )
        return shape(
            selected,
            params,
            self.table,
            design,
            self.method,
            notes,
            self,
            row,
            rule,
            _family=self.family,
            _limit=self.limit,
        )


@dataclass(repr=False, eq=False)
class TunedSelection(Selection):
    _tuning: Tuning
    _chosen_row: int
    _rule: str | None

    @property
    def coefficients(self) -> pd.DataFrame:
        """The coefficients on the original scale, with a row for each row of the path."""
        dial = pd.Index(self.path.iloc[:, 0])
        return pd.DataFrame(self._tuning.coefficients, dial, self.params.index, copy=True)

    @property
    def fit(self) -> LeastSquaresFit | BinaryFit | None:  # type: ignore[override]
        """For the lasso, the unpenalised fit of the chosen terms. The others choose none."""
        return super().fit if self._tuning.chooses else None

    def by(self, rule: str) -> Self:
        """Choose again on the same folds, by "cv", "cv1se" or "cv2se", without refitting."""
        check_choice("rule", rule, RULES)
        if "cv" not in self.path:
            raise ValueError(
                "This fit was not cross-validated. Fit again with 'cv' as its setting."
            )
        return self._tuning.at(self._tuning.row_for(rule), rule)

    def remove_data(self) -> None:
        """Forget the rows, so that the model can be handed on. `by` still works."""
        super().remove_data()
        self._tuning = replace(self._tuning, design=self._design)

    def plot(self) -> Figure:
        """Draw the path of the slopes, and the cross-validation curve if there is one."""
        from coursekit._selection.shrinkage.plot import tuning_path

        slopes = self._tuning.coefficients[:, 1:] * self._tuning.scale
        error = "error" if self._family == "gaussian" else "deviance"
        return tuning_path(self.path, self._chosen_row, slopes, self._design.columns, error)

    def _facts(self) -> list[str]:
        dial = self.path.columns[0]
        reason = f", by {_RULE_WORDS[self._rule]}" if self._rule else ""
        facts = [*super()._facts(), f"{dial.capitalize()}: {number(getattr(self, dial))}{reason}"]
        kept = np.unique(self._design.term_of[self._tuning.kept])
        if len(kept):
            names = [self._design.terms[term] for term in kept]
            facts.append(f"Not penalised: {listing(names, len(names))}")
        return facts

    def _table(self) -> pd.DataFrame:
        return super()._table()[(self.params != 0) | (self.params.index == "Intercept")]


class ShrinkageSelection(TunedSelection):
    """A ridge, lasso or elastic-net fit at one penalty, with its whole path."""

    @property
    def penalty(self) -> float:
        return float(self.path["penalty"].iloc[self._chosen_row])


class ComponentSelection(TunedSelection):
    """A PCR or PLS fit with one number of components, with its whole path."""

    @property
    def components(self) -> int:
        return int(self.path["components"].iloc[self._chosen_row])
