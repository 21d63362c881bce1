"""The limits on a design's size, and how to count its columns without building them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

MOST_COLUMNS = 5_000
MOST_CELLS = 250_000_000
MOST_LEVELS = 1_000


class Width(NamedTuple):
    """The size of one part of a term, such as a spline or a factor."""

    name: str
    columns: int  # for a factor, its levels
    has_baseline: bool  # whether one of those is left out when the rest of the model spans it


def refuse_oversize(n: int, p: int, is_exact: bool = True) -> None:
    if p > MOST_COLUMNS or n * p > MOST_CELLS:
        raise ValueError(
            f"This formula makes {'' if is_exact else 'about '}{p:,} columns of {n:,} rows. The "
            f"limits are {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. Use fewer terms or a "
            "sample of the rows."
        )


def refuse_too_many_levels(name: str, levels: int) -> None:
    if levels > MOST_LEVELS:
        raise ValueError(
            f"Factor {name!r} has {levels:,} levels, and the limit is {MOST_LEVELS:,}. "
            "Merge its rare levels or leave it out."
        )


def count_columns(terms: Iterable[list[Width]], intercept: bool) -> int:
    """The columns that formulaic makes for these terms, besides the intercept.

    A term spans every product of its other parts with some of its factors, where a factor of L
    levels brings L - 1 columns. A product that several terms span is built only once.
    """
    products: set[frozenset[Width]] = set()
    for parts in terms:
        if (alone := math.prod(part.columns for part in parts)) > 2 * MOST_COLUMNS:
            return alone  # far past the limit, and too many products to list
        others = [part for part in parts if not part.has_baseline]
        factors = [part for part in parts if part.has_baseline and part.columns > 1]
        for size in range(len(factors) + 1):
            products.update(frozenset([*others, *some]) for some in combinations(factors, size))
    if intercept:
        products.discard(frozenset())
    return sum(math.prod(part.columns - part.has_baseline for part in each) for each in products)
