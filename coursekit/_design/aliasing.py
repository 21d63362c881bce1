"""Finding the columns that add nothing to those before them."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from coursekit._core.messages import counted, full_listing, listing, warn
from coursekit._design.design import Design

# A column is aliased when the earlier ones reproduce it to about 11 digits. R's lm stops at 7,
# which costs it the last column of NIST's Filip problem.
MOST_AMPLIFICATION = 1e11
_MOST_WARNINGS = 5


def upper_triangle(matrix: np.ndarray) -> np.ndarray:
    """The R of a QR factorisation."""
    block = max(1, min(16, *matrix.shape))
    return np.triu(lapack.dgeqrt(block, matrix)[0][: matrix.shape[1]])


def triangle(
    X: np.ndarray, y: np.ndarray, intercept: bool = True, weights: np.ndarray | None = None
) -> np.ndarray:
    """Compress [1, X, y] to its R factor, which holds all that least squares needs.

    Rows go through in blocks that fit the processor's cache, so the time is linear in n.
    """
    width = intercept + X.shape[1] + 1
    step = max(2048, 4 * width)
    R = np.empty((0, width))
    for start in range(0, len(y), step):
        rows = slice(start, start + step)
        stacked = np.empty((len(R) + len(y[rows]), width), order="F")
        stacked[: len(R)] = R
        fresh = stacked[len(R) :]
        fresh[:, 0] = 1.0
        fresh[:, int(intercept) : -1] = X[rows]
        fresh[:, -1] = y[rows]
        if weights is not None:
            fresh *= np.sqrt(weights[rows, None])
        R = upper_triangle(stacked)
    return R


def scaled_columns(R: np.ndarray) -> np.ndarray:
    largest = np.abs(R).max(axis=0)
    return R / np.where(largest > 0, largest, 1.0)


def has_full_rank(scaled: np.ndarray) -> bool:
    """Whether `independent_columns` would keep every column of this scaled triangle."""
    if len(scaled) < scaled.shape[1]:
        return False
    inverse, singular = lapack.dtrtri(scaled[: scaled.shape[1]])
    return not singular and bool(np.abs(inverse).max() < MOST_AMPLIFICATION)


def independent_columns(R: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """List the columns to keep and, for each of the others, the columns that reproduce it."""
    R = scaled_columns(R)
    kept = np.arange(R.shape[1])
    aliased: dict[int, np.ndarray] = {}
    while len(kept):
        R = upper_triangle(R)
        square = R[:, : len(R)].copy()
        pivots = np.diagonal(square)
        np.fill_diagonal(square, np.where(np.abs(pivots) < 1e-18, 1e-18, pivots))
        # Column j of the inverse holds the recipe for column j, over what the recipe misses.
        inverse = np.abs(lapack.dtrtri(square)[0])
        dependent = np.flatnonzero(~(inverse.max(axis=0) < MOST_AMPLIFICATION))
        if not len(dependent):
            aliased.update({int(j): kept[: len(R)] for j in kept[len(R) :]})
            return kept[: len(R)], aliased
        j = dependent[0]
        aliased[int(kept[j])] = kept[:j][inverse[:j, j] > 1e-7 * inverse[:j, j].max(initial=0)]
        kept, R = np.delete(kept, j), np.delete(R, j, axis=1)
    return kept, aliased


def full_rank(design: Design, allow_wide: bool = False) -> tuple[Design, np.ndarray]:
    """Leave out aliased columns with a warning; also return the triangle of what remains.

    With more columns than rows every column is aliased, so only constants and copies go.
    """
    lead = int(design.intercept)
    if design.n <= design.p + lead:
        if not allow_wide:
            raise ValueError(too_few_rows(design))
        design = _without(design, constants_and_copies(design.X))
        if design.n <= design.p + lead:
            return design, triangle(design.X, design.y, design.intercept, design.weights)
    R = triangle(design.X, design.y, design.intercept, design.weights)
    if not design.p:
        return design, R
    kept, aliased = independent_columns(R[:, :-1])
    if not aliased:
        return design, R
    partners = {j - lead: others[others >= lead] - lead for j, others in aliased.items()}
    return _without(design, partners), upper_triangle(R[:, [*kept, -1]])


def varies(X: np.ndarray) -> np.ndarray:
    """Mark the columns that differ from row to row by more than rounding error."""
    high, low = X.max(axis=0), X.min(axis=0)
    return high - low > 1e-13 * np.maximum(np.abs(high), np.abs(low))


def constants_and_copies(X: np.ndarray) -> dict[int, np.ndarray]:
    """Map each constant column to no other, and each copy to its original."""
    first_seen: dict[int, int] = {}
    aliased = {int(j): np.array([], dtype=int) for j in np.flatnonzero(~varies(X))}
    for j in range(X.shape[1]):
        original = first_seen.setdefault(hash(X[:, j].tobytes()), j)
        if original != j and j not in aliased and np.array_equal(X[:, j], X[:, original]):
            aliased[j] = np.array([original])
    return aliased


def _without(design: Design, aliased: dict[int, np.ndarray]) -> Design:
    if not aliased:
        return design
    notes = []
    for j, partners in list(aliased.items())[:_MOST_WARNINGS]:
        others = listing(design.columns[i] for i in partners)
        causes = ["is constant", f"duplicates {others}", f"is a linear combination of {others}"]
        notes.append(f"{design.columns[j]!r} is left out: it {causes[min(len(partners), 2)]}.")
    if rest := list(aliased)[_MOST_WARNINGS:]:
        names = full_listing(design.columns[j] for j in rest)
        notes.append(f"Also left out, as constant or aliased: {names}.")
    warn(" ".join(notes))
    return design.take(~np.isin(np.arange(design.p), list(aliased)), notes)


def too_few_rows(design: Design) -> str:
    needed = design.p + design.intercept
    cause = "More columns than rows (p > n)" if design.p > design.n else "Too few rows"
    return (
        f"{cause}: {counted(needed, 'coefficient')} need at least {needed + 1:,} rows, and there "
        f"are {design.rows_text()}. Use fewer terms, or a method that "
        "allows p > n, such as forward stepwise or the lasso."
    )
