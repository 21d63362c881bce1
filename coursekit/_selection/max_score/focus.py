"""The design that is searched, and the terms that are always in the rule."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress

import numpy as np
import pandas as pd

from coursekit._core.messages import as_names, full_listing, warn
from coursekit._design import Design, build_design, independent_columns, triangle
from coursekit._design.aliasing import varies

MOST_ROWS = 100_000
_FEW_VALUES = 10


def search_design(
    formula: str,
    data: pd.DataFrame,
    focus: str | Iterable[str] | None,
    missing: str,
    not_in_dot: tuple[str, ...],
) -> tuple[Design, list[int]]:
    """Also gives the focus terms' positions, starting with the one that fixes the scale."""
    design = build_design(formula, data, kind="binary", missing=missing, not_in_dot=not_in_dot)
    design.require_intercept("max_score")
    if design.n > MOST_ROWS:
        raise ValueError(
            f"max_score takes up to {MOST_ROWS:,} rows, not {design.n:,}. Use a sample."
        )
    names = design.terms[:1] if focus is None else as_names(focus)
    if not names:
        raise ValueError(
            "focus needs at least one column, whose coefficient fixes the rule's scale."
        )
    names = list(
        dict.fromkeys(design.terms[design.find_terms("focus", [name]).argmax()] for name in names)
    )
    design = _complete_beside(design, names)
    _check_scale(design, names[0])
    if not (useful := varies(design.X)).all():
        note = f"Left out, being constant: {full_listing(compress(design.columns, ~useful))}."
        design = design.take(useful, [note])
        warn(note)
    return design, [design.terms.index(name) for name in names if name in design.terms]


def _complete_beside(design: Design, focus: list[str]) -> Design:
    """Give an interaction the columns that it needs when only the focus terms are beside it.

    One more would let it cancel x0, whose coefficient is meant to be fixed.
    """
    wide = design.spanning()
    if wide is design:
        return design
    term_names, kept = np.array(wide.terms)[wide.term_of], np.ones(wide.p, dtype=bool)
    widths = dict(zip(design.terms, np.bincount(design.term_of), strict=True))
    for name in [*focus, *(term for term in wide.terms if term not in focus)]:
        own = np.flatnonzero(term_names == name)[::-1]  # so that a baseline level is what goes
        if len(own) > widths.get(name, 0):
            others = np.flatnonzero(kept & np.isin(term_names, focus) & (term_names != name))
            order = np.concatenate([others, own])
            useful = independent_columns(triangle(wide.X[:, order], wide.y)[:, :-1])[0][1:] - 1
            kept[own] = np.isin(own, order[useful])
    is_wider = any(np.sum(kept & (term_names == name)) > width for name, width in widths.items())
    return wide.take(kept) if is_wider else design


def _check_scale(design: Design, name: str) -> None:
    own = np.flatnonzero(np.array(design.terms)[design.term_of] == name)
    # An indicator of filled gaps follows its column, and gets a free coefficient.
    x0 = design.X[:, [j for j in own if j == own[0] or not design.columns[j].endswith("[missing]")]]
    if x0.shape[1] != 1 or not varies(x0)[0]:
        fault = "has several columns" if x0.shape[1] > 1 else "is constant"
        raise ValueError(
            f"The first focus term, {name!r}, {fault}, so it cannot fix the rule's scale. "
            "Put a numeric column of many values first."
        )
    if (values := len(np.unique(x0))) < _FEW_VALUES:
        warn(
            f"The first focus column, {name!r}, takes only {values} values, so very different "
            "rules may tie. Put a continuous column first if there is one."
        )
