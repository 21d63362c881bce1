"""Between a design and a search: the problem that it poses, and what to say about an answer."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress

import numpy as np
import pandas as pd

from coursekit._core.messages import full_listing, warn
from coursekit._design import Design
from coursekit._design.aliasing import constants_and_copies
from coursekit._design.new_rows import Limit
from coursekit._fits.logistic.separation import failure, limit_note, limit_of
from coursekit._selection.subsets.binomial import BinomialProblem, Problem
from coursekit._selection.subsets.criteria import HELD_OUT, LABELS
from coursekit._selection.subsets.problem import GaussianProblem, Step

_MOST_NAMED = 5


class Task:
    def __init__(
        self,
        design: Design,
        keep: str | Iterable[str] | None,
        hierarchy: bool,
    ) -> None:
        self.design, self.searched = design, design.spanning()
        margins = design.margins()
        self.margins = margins if margins.any() else None
        self.kept = design.find_terms("keep", keep)
        if hierarchy and self.margins is not None:
            self.kept |= self.kept @ margins
        self.problem = _problem(self.searched)
        self.kept_size = self.problem.linear.size(self.kept)

    def require_estimate(self, members: np.ndarray) -> None:
        if isinstance(self.problem, BinomialProblem) and not self.problem.fit(members).usable:
            raise failure(self.searched.take(self.problem.linear.independent(members)))

    def params(self, members: np.ndarray) -> pd.Series:
        """The coefficients, named and coded as a formula of these terms would have them."""
        design, problem = self.searched, self.problem
        if design is not self.design or self.margins is not None:
            model = self.design.of_terms(compress(design.terms, members))
            if model.columns != list(compress(design.columns, members[design.term_of])):
                design, problem, members = model, _problem(model), np.ones(len(model.terms), bool)
        columns, params, _ = problem.solve(members)
        return pd.Series(params, ["Intercept", *(design.columns[j] for j in columns)])

    def wide_notes(self, criterion: str, remedy: str) -> list[str]:
        if not self.problem.linear.is_wide or criterion in HELD_OUT:
            return []
        shape = f"With {self.design.p:,} columns and {self.design.n:,} rows (p ≥ n - 1)"
        if criterion == "cp":
            raise ValueError(
                f"{shape}, the full model leaves no estimate of the noise, which Cp needs. "
                "Use criterion='cv'."
            )
        return [
            f"{shape}, some term always fits by chance, so choosing by {LABELS[criterion]} takes "
            f"too many. {remedy} Prefer criterion='cv'."
        ]

    def notes(self, chosen: Step) -> list[str]:
        """Warn of what looks like a mistake in the table, and only mention other aliasing."""
        troubles, remarks = self._aliasing_notes()
        if separated := self._separated(chosen):
            troubles.append(limit_note(*separated))
        elif isinstance(self.problem, GaussianProblem) and chosen.loss <= 2 * self.problem.floor:
            troubles.append(
                f"The chosen terms reproduce {self.design.response!r} exactly, so the criteria "
                "mean little. Is one of them computed from the response?"
            )
        for trouble in troubles:
            warn(trouble)
        return troubles + remarks

    def limit(self, chosen: Step, params: pd.Series) -> Limit | None:
        separated = self._separated(chosen)
        return limit_of(*separated, params.index) if separated else None

    def _separated(self, chosen: Step) -> tuple[Design, np.ndarray] | None:
        """If the model is at its limit: its design, and the rows that it fits perfectly."""
        problem = self.problem
        pure = problem.fit(chosen.members).pure if isinstance(problem, BinomialProblem) else None
        if pure is None:
            return None
        return self.design.of_terms(compress(self.design.terms, chosen.members)), pure

    def _aliasing_notes(self) -> tuple[list[str], list[str]]:
        linear, design = self.problem.linear, self.searched
        if linear.full_rank:
            return [], []
        alone = np.flatnonzero(linear.widths[design.term_of] == 1)
        names = [design.columns[j] for j in alone]
        plain = constants_and_copies(design.X[:, alone])
        causes = [
            f"{names[j]!r} duplicates {names[first[0]]!r}, so a model gains by one of them only."
            if len(first)
            else f"{names[j]!r} is left out: it is constant."
            for j, first in plain.items()
        ]
        if len(causes) > _MOST_NAMED:
            rest = full_listing(names[j] for j in list(plain)[_MOST_NAMED:])
            causes[_MOST_NAMED:] = [f"Also constant or copies: {rest}."]
        troubles = [" ".join(causes)] if causes else []

        others = np.delete(design.columns, linear.independent(linear.whole.members))
        own = set(self.design.columns) - {names[j] for j in plain}
        aliased = [name for name in others if name in own]
        if linear.is_wide or not aliased:
            return troubles, []
        return troubles, [
            f"Other columns reproduce {full_listing(aliased)}. Every term was still a "
            "candidate, and a model's size counts only its independent columns."
        ]


def _problem(design: Design) -> Problem:
    if design.classes:
        return BinomialProblem(design.X, design.y, design.weights, design.term_of)
    return GaussianProblem.of_rows(design.X, design.y, design.weights, design.term_of)
