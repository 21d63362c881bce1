"""Saying why a logistic fit has no answer."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from coursekit._core.messages import counted, listing
from coursekit._design import Design
from coursekit._fits.fit import factor_codings, with_intercept
from coursekit._fits.logistic.newton import discrete_columns

_WAY_OUT = (
    "The likelihood then keeps rising as a coefficient goes to infinity, so there is no estimate. "
    "Leave the term out, or merge its rare levels."
)
_FINITE = " For finite estimates, use logit with method='firth', or lasso with family='binomial'."


def failure(design: Design) -> ValueError:
    """The error for a design on which Newton's method did not settle."""
    terms, alone = separating_terms(design)
    if not terms:
        return ValueError(
            "No convergence, although the classes overlap. Nearly collinear columns or wild "
            "outliers are the usual cause: drop a column, or transform one."
        )
    each = "each of " if len(terms) > 1 else ""
    cause = f"{each}{listing(terms)} separates" if alone else f"together, {listing(terms)} separate"
    return ValueError(
        f"Separation: {cause} the classes of {design.response!r}, wholly or in some rows. "
        f"{_WAY_OUT}{_FINITE if len(design.classes) == 2 else ''}"
    )


def separating_terms(design: Design) -> tuple[list[str], bool]:
    """The terms to blame, if any, and whether each one separates alone."""
    alone = _terms_that_separate_alone(design)
    return alone or _terms_that_separate_together(design), bool(alone)


def _terms_that_separate_alone(design: Design) -> list[str]:
    if not design.intercept:
        return []
    found = np.zeros(len(design.terms), dtype=bool)
    for term in range(len(found)):
        block = design.X[:, design.term_of == term]
        block = np.column_stack([block, block.sum(axis=1)])  # the sum exposes a baseline level
        for code in range(len(design.classes)):
            ours, others = block[design.y == code], block[design.y != code]
            apart = (ours.min(axis=0) >= others.max(axis=0)) | (
                ours.max(axis=0) <= others.min(axis=0)
            )
            found[term] |= np.any(apart & (np.ptp(block, axis=0) > 0))
    return [name for name, separates in zip(design.terms, found, strict=True) if separates]


def _terms_that_separate_together(design: Design) -> list[str]:
    """Seek, by linear programming, a direction in which no row's own class loses ground.

    The criterion is Albert and Anderson's (1984). Least total size favours few terms.
    """
    X = design.X - design.X.mean(axis=0) if design.intercept else design.X
    X = with_intercept(design, X / np.abs(X).max(axis=0))
    classes, codes = len(design.classes), design.y.astype(int)
    blocks = []
    for shift in range(1, classes):
        signs = np.eye(classes)[codes] - np.eye(classes)[(codes + shift) % classes]
        blocks.append([sparse.csr_array(signs[:, [j]] * X) for j in range(1, classes)])
    margins = sparse.block_array(blocks, format="csr")
    both_signs = sparse.hstack([margins, -margins])
    solution = linprog(
        np.ones(both_signs.shape[1]),
        A_ub=-both_signs,
        b_ub=np.zeros(margins.shape[0]),
        A_eq=both_signs.sum(axis=0)[None, :],
        b_eq=[len(X)],
        options={"time_limit": 20.0},
    )
    if solution.status != 0:
        return []
    size = solution.x.reshape(-1, X.shape[1]).sum(axis=0)[int(design.intercept) :]
    return [design.terms[term] for term in np.unique(design.term_of[size > 1e-7 * size.max()])]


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
