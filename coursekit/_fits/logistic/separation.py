"""Saying why a logistic fit has no answer.

The classes are *separated* when some direction b of the coefficients costs no row anything, and
helps some: for two classes, Xb ≥ 0 for every event and Xb ≤ 0 for every other row. The likelihood
then rises for ever along b. `failure` names the columns of such a direction. It looks first for
terms that separate alone, which takes only a comparison of ranges, and then for a combination,
which takes a linear program.

A search does not fail on a level that holds one class only, but takes the fit's limit.
`limit_note` names those levels, and `limit_of` finds them in new rows.

Source: Albert and Anderson (1984), Biometrika 71.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from coursekit._core.messages import counted, joined, listing
from coursekit._design import Design
from coursekit._design.new_rows import Limit
from coursekit._fits.basis import Basis
from coursekit._fits.fit import factor_codings, spanning_columns, with_intercept
from coursekit._fits.logistic.newton import discrete_columns, relations

NO_CONVERGENCE = (
    "No convergence, although the classes overlap. Nearly collinear columns or wild outliers are "
    "the usual cause: drop a column, or transform one."
)
_NO_ESTIMATE = (
    "The likelihood then keeps rising as a coefficient goes to infinity, so there is no estimate."
)
_FINITE = " For finite estimates, use logit with method='firth', or lasso with family='binomial'."
# The name of the indicator or level that missing="fill" gives to a column's missing values.
_MISSING_NAME = re.compile(r"([^\[\]]+)\[(T\.)?\(*missing\)*\]( for .*)?")
# The linear program's tolerance is 1e-7, so it needs columns that are much further apart.
_WORST_CONDITION = 1e4


def failure(design: Design) -> ValueError:
    """The error for a design on which Newton's method did not settle."""
    blamed, alone = _separating_columns(design)
    if not blamed.any():
        return ValueError(NO_CONVERGENCE)
    suspects = np.flatnonzero(blamed).tolist()
    missing = {j: name for j in suspects if (name := _missing_values_of(design, j))}
    blamed[list(missing)] = False
    terms, response = _terms_of(design, blamed), design.response
    incomplete = f"the missing values of {listing(dict.fromkeys(missing.values()))}"
    if not terms:
        cause = f"{incomplete} separate" if alone else f"together, {incomplete} separate"
    elif alone:
        cause = f"{'each of ' if len(terms) > 1 else ''}{listing(terms)} separates"
    else:
        cause = f"together, {listing(terms)}{f' and {incomplete}' if missing else ''} separate"

    parts = [f"Separation: {cause} the classes of {response!r}, wholly or in some rows."]
    if terms and missing and alone:
        parts.append(f"So do {incomplete}.")
    parts.append(_NO_ESTIMATE)
    if terms:
        parts.append("Leave the term out, or merge its rare levels.")
    if missing:
        parts.append(
            "missing='fill' gives a column's missing values a coefficient of their own. Drop those "
            "rows, or fill in the values yourself."
        )
    return ValueError(" ".join(parts) + (_FINITE if len(design.classes) == 2 else ""))


def separating_terms(design: Design) -> tuple[list[str], bool]:
    """The terms to blame, if any, and whether each one separates alone."""
    blamed, alone = _separating_columns(design)
    return _terms_of(design, blamed), alone


def _terms_of(design: Design, columns: np.ndarray) -> list[str]:
    return [design.terms[term] for term in np.unique(design.term_of[columns])]


def _missing_values_of(design: Design, column: int) -> str | None:
    """If this column marks the missing values of one of the table's, that one's name."""
    found = _MISSING_NAME.fullmatch(design.columns[column])
    return found[1] if found and getattr(design.encoder, "filling", None) else None


def _separating_columns(design: Design) -> tuple[np.ndarray, bool]:
    alone = _separate_alone(design)
    return (alone, True) if alone.any() else (_separate_together(design), False)


def _separate_alone(design: Design) -> np.ndarray:
    """Mark the columns on which some class lies wholly to one side of the others."""
    if not design.intercept:
        return np.zeros(design.p, dtype=bool)
    blamed = _splits_a_class(design.X, design.y)
    for term in range(len(design.terms)):
        block = design.term_of == term
        if block.sum() > 1 and not blamed[block].any():  # the sum exposes a baseline level
            blamed[block] = _splits_a_class(design.X[:, block].sum(axis=1, keepdims=True), design.y)
    return blamed


def _splits_a_class(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    apart = np.zeros(X.shape[1], dtype=bool)
    for code in np.unique(y):
        ours, others = X[y == code], X[y != code]
        apart |= (ours.min(axis=0) >= others.max(axis=0)) | (ours.max(axis=0) <= others.min(axis=0))
    return apart & (np.ptp(X, axis=0) > 0)


def _separate_together(design: Design) -> np.ndarray:
    """Mark the columns of a separating direction, if there is one."""
    X = _evenly_scaled(design)
    blamed = np.zeros(X.shape[1], dtype=bool)
    kept = spanning_columns(X)
    X, to_params = X[:, kept], np.eye(len(kept))
    basis, Q = Basis.of(X)
    if np.linalg.cond(basis.uncentred) > _WORST_CONDITION:
        X = Q * np.sqrt(len(X))
        to_params = basis.inverse / np.linalg.norm(basis.inverse, axis=1, keepdims=True)
    sizes = _least_direction(X, to_params, design.y.astype(int), len(design.classes))
    blamed[kept] = sizes > 1e-7 * sizes.max()
    return blamed[int(design.intercept) :]


def _evenly_scaled(design: Design) -> np.ndarray:
    """Scale the columns by their typical values, and then shrink each row to a size of 1.

    Neither changes what is separated, and no outlier can then make the other rows look alike.
    """
    X = design.X - np.median(design.X, axis=0) if design.intercept else design.X
    typical = [np.median(np.abs(column[column != 0])) if column.any() else 1.0 for column in X.T]
    X = with_intercept(design, X / typical)
    sizes = np.abs(X).max(axis=1, keepdims=True)
    return X / np.where(sizes > 0, sizes, 1.0)


def _least_direction(
    X: np.ndarray, to_params: np.ndarray, codes: np.ndarray, classes: int
) -> np.ndarray:
    """The size of each coefficient in a separating direction; all 0 if there is none.

    The linear program is: minimise Σ u, where -u ≤ to_params θ ≤ u, no row's own class loses
    ground to another along θ, and the total gain is fixed. Least total size favours few terms.
    """
    blocks = []
    for shift in range(1, classes):
        signs = np.eye(classes)[codes] - np.eye(classes)[(codes + shift) % classes]
        blocks.append([sparse.csr_array(signs[:, [j]] * X) for j in range(1, classes)])
    gains = sparse.block_array(blocks, format="csr")
    k = gains.shape[1]
    params, identity = sparse.block_diag([to_params] * (classes - 1)), sparse.eye_array(k)
    solution = linprog(
        np.repeat([0.0, 1.0], k),
        A_ub=sparse.block_array([[-gains, None], [params, -identity], [-params, -identity]]),
        b_ub=np.zeros(gains.shape[0] + 2 * k),
        A_eq=[np.append(gains.sum(axis=0), np.zeros(k))],
        b_eq=[len(X)],
        bounds=(None, None),
        options={"time_limit": 20.0},
    )
    if solution.status != 0:
        return np.zeros(X.shape[1])
    return solution.x[k:].reshape(classes - 1, -1).sum(axis=0)


def limit_of(design: Design, pure: np.ndarray, names: Iterable[str]) -> Limit:
    """For a fit at its limit. `names` are those of its coefficients."""
    design = design.take(np.isin(design.columns, list(names)))
    X = with_intercept(design, design.X)
    found = relations(X[~pure].T)
    parts = np.abs(found) * np.sqrt(np.mean(X**2, axis=0))[:, None]
    terms = [_terms_of(design, part[-design.p :] > 1e-4 * part.max()) for part in parts.T]
    return Limit(design.columns, found / parts.max(axis=0), terms)


def limit_note(design: Design, pure: np.ndarray) -> str:
    """What to tell the user of a fit at its limit. `pure` marks the perfectly fitted rows."""
    return (
        f"Separation in {counted(int(pure.sum()), 'row')}: "
        f"{joined(_pure_levels(design, pure))}. Some coefficients are therefore infinite. "
        "Large numbers stand in for them, with no standard error, and the deviance is its limit. "
        "For finite estimates, merge rare levels or use logit with method='firth'."
    )


def _pure_levels(design: Design, pure: np.ndarray) -> list[str]:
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
