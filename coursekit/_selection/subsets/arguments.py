"""The arguments of best subset and stepwise selection that depend on one another."""

from __future__ import annotations

from coursekit._core.messages import check_choice
from coursekit._selection.subsets.criteria import HELD_OUT


def size_limit(max_size: int | None, kept_size: int, full_size: int) -> int:
    if max_size is None:
        return full_size
    if max_size < kept_size:
        raise ValueError(
            f"max_size is {max_size}, but the terms in keep already have {kept_size} columns. "
            "Raise max_size or keep fewer terms."
        )
    return min(int(max_size), full_size)


def walks_whole_path(direction: str, criterion: str, whole_path: bool | None) -> bool:
    has_end = direction != "both" and criterion != "pvalue"
    if whole_path and not has_end:
        raise ValueError(
            "whole_path=True needs direction 'forward' or 'backward', and a criterion other "
            "than 'pvalue'."
        )
    whole_path = has_end if whole_path is None else whole_path
    if criterion in HELD_OUT and not whole_path:
        raise ValueError(
            f"criterion={criterion!r} compares sizes along a whole path. Use direction "
            "'forward' or 'backward', and leave whole_path on."
        )
    return whole_path


def starts_full(direction: str, start: str | None) -> bool:
    natural = "full" if direction == "backward" else "empty"
    if start is not None:
        allowed = ("empty", "full") if direction == "both" else (natural,)
        check_choice(f"With direction={direction!r}, start", start, allowed)
    return (start or natural) == "full"


def removal_level(direction: str, p_enter: float, p_remove: float | None) -> float:
    p_remove = p_enter if p_remove is None else p_remove
    if direction == "both" and p_remove < p_enter:
        raise ValueError(
            "p_remove must be at least p_enter, or a term could enter and leave for ever."
        )
    return p_remove
