"""Checks that best subset and stepwise selection share."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from coursekit._design import Design, independent_columns, triangle
from coursekit._messages import check_count, warn
from coursekit._subsets.problem import GaussianProblem


def kept_terms(design: Design, keep: str | Iterable[str] | None) -> np.ndarray:
    kept = design.find_terms("keep", keep)
    if kept.any() and design.n <= design.p + 1:  # a wide design has not been cleared of aliases
        R = triangle(design.X[:, kept[design.term_of]], design.y)
        if independent_columns(R[:, :-1])[1]:
            raise ValueError("The terms in keep are aliased, or outnumber the rows. Keep fewer.")
    return kept


def size_limit(design: Design, keep: np.ndarray, max_size: int | None) -> int:
    if max_size is None:
        return design.p
    check_count("max_size", max_size)
    kept_size = int(keep[design.term_of].sum())
    if max_size < kept_size:
        raise ValueError(
            f"max_size is {max_size}, but the terms in keep already have {kept_size} columns. "
            "Raise max_size or keep fewer terms."
        )
    return min(int(max_size), design.p)


def exact_fit_notes(design: Design, problem: GaussianProblem, rss: float) -> list[str]:
    if rss > 2 * problem.floor:
        return []
    note = (
        f"The chosen terms reproduce {design.response!r} exactly, so the criteria mean little. "
        "Is one of them computed from the response?"
    )
    warn(note)
    return [note]
