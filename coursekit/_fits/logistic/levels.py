"""Naming the levels, dummies and cells whose rows are all of one class."""

from __future__ import annotations

import numpy as np

from coursekit._core.messages import counted, listing
from coursekit._design import Design
from coursekit._fits.logistic.limit import discrete_columns
from coursekit._fits.terms import factor_codings

_MOST_NAMED = 5


def limit_note(design: Design, pure: np.ndarray) -> str:
    levels = pure_levels(design, pure)
    rest = [f"and {len(levels) - _MOST_NAMED:,} more"] if len(levels) > _MOST_NAMED else []
    return (
        f"Separation in {counted(int(pure.sum()), 'row')}: "
        f"{'; '.join(levels[:_MOST_NAMED] + rest)}. Some coefficients are therefore infinite. "
        "Large numbers stand in for them, with no standard error, and the deviance is its limit. "
        "For finite estimates, merge rare levels or use logit with method='firth'."
    )


def pure_levels(design: Design, pure: np.ndarray) -> list[str]:
    """Account for the `pure` rows of a limiting fit by as few levels as will do."""
    discrete, margins = discrete_columns(design.X.T, design.term_of), design.margins()
    cells = []
    for term in np.unique(design.term_of[discrete]):
        parts = np.flatnonzero(margins[term])
        block = discrete & np.isin(design.term_of, [term, *parts])
        codes = np.unique(design.X[:, block], axis=0, return_inverse=True)[1].ravel()
        simple = [part for part in parts if not margins[part].any()]
        named = simple if len(simple) > 1 else [term]
        cells += [(codes == code, named) for code in np.setdiff1d(codes, codes[~pure])]

    found, left = [], pure.copy()
    for rows, named in sorted(cells, key=lambda cell: (len(cell[1]), -cell[0].sum())):
        events = design.y[rows & left]
        if len(events) and np.ptp(events) == 0:
            row = int(rows.argmax())
            name = " with ".join(
                _level(design, discrete & (design.term_of == term), row) for term in named
            )
            otherwise = " otherwise" if np.ptp(design.y[rows]) else ""
            found.append(f"{name}{otherwise} has {'only events' if events[0] else 'no event'}")
            left &= ~rows
    if left.any():
        terms = listing(design.terms[term] for term in np.unique(design.term_of[discrete]))
        found.append(f"some combinations of {terms} have one class only")
    return found


def _level(design: Design, block: np.ndarray, row: int) -> str:
    """What a row holds in one term's columns: a factor's label, or else a dummy's value."""
    positions, values = np.flatnonzero(block), design.X[row, block]
    if factor := factor_codings(design, block):
        name, labels, codings = factor
        matching = labels[np.isclose(codings, values).all(axis=1)]
        if len(matching):
            return f"{name} = {listing(matching, 3)}"
    shown = np.flatnonzero(values) if values.any() else range(len(values))
    return ", ".join(f"{design.columns[positions[j]]} = {values[j]:g}" for j in shown)
