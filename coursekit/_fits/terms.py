"""Telling statsmodels which columns make up each term, as its own formulas would."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData

from coursekit._design import Design
from coursekit._design.filled import FilledDesign
from coursekit._design.formula import aliases_in


@dataclass(frozen=True)
class _Term:
    label: str
    factors: frozenset[int]  # its own number and its parts', so that a:b's include a's

    def name(self) -> str:
        return self.label

    __str__ = name


def term_margins(design: Design) -> np.ndarray:
    """As `Design.margins`. The adaptive search's products stand alone, and have no parts."""
    if isinstance(design, FilledDesign):
        return np.zeros((design.p, design.p), dtype=bool)
    return design.margins()


def _intercept_term() -> Any:
    """statsmodels knows the intercept by comparing it with its formula library's own."""
    try:
        from statsmodels.formula._manager import FormulaManager
    except ImportError:  # before 0.15, which depends on patsy alone
        from patsy import INTERCEPT

        return INTERCEPT
    return FormulaManager().intercept_term


class _Layout:
    """What `anova_lm` and `wald_test_terms` read from a formula's specification."""

    def __init__(self, design: Design, column_names: list[str]) -> None:
        lead, margins = int(design.intercept), term_margins(design)
        self.column_names = column_names
        self.terms = [_intercept_term()] if lead else []
        self.term_names = ["Intercept", *design.terms] if lead else design.terms
        self._slices = [slice(0, 1)] if lead else []
        for term, name in enumerate(design.terms):
            self.terms.append(_Term(name, frozenset([term, *np.flatnonzero(margins[term])])))
            columns = (lead + np.flatnonzero(design.term_of == term)).tolist()
            self._slices.append(slice(columns[0], columns[-1] + 1))

    def get_slice(self, term: Any) -> slice:
        if not isinstance(term, str):
            return self._slices[self.terms.index(term)]
        return self._slices[self.term_names.index(term) if term in self.term_names else 0]

    slice = get_slice

    @property
    def model_spec(self) -> _Layout:
        """statsmodels takes a specification of a class that it does not know for a frame."""
        return self

    design_info = model_spec


class DesignData(PandasData):
    """A model's data, with its design.

    The layout is a property because statsmodels unpickles a stored one by parsing the formula.
    """

    design: Design

    @property
    def model_spec(self) -> _Layout:
        return _Layout(self.design, self.xnames)

    design_info = model_spec  # its name before 0.15


def factor_codings(design: Design, block: np.ndarray) -> tuple[str, pd.Index, np.ndarray] | None:
    """If these columns code one factor: its name, its levels, and each level's row of values."""
    if isinstance(design, FilledDesign):
        return None
    encoder = design.encoder
    aliases = list(aliases_in(encoder.formula.terms[encoder.term_of[design.sources[block][0]]]))
    if len(aliases) != 1 or aliases[0] not in encoder.shares:
        return None
    name, levels = encoder.formula.column(aliases[0]), encoder.shares[aliases[0]].index
    return name, levels, design.encode({name: levels}, block)[0]
