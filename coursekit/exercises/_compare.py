"""Whether an answer matches, whatever container it came in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import counted, listing


def is_blank(answer: Any) -> bool:
    """Whether the answer is still a placeholder, or holds one."""
    if isinstance(answer, Mapping):
        answer = list(answer.values())
    if isinstance(answer, list | tuple | set):
        return any(map(is_blank, answer))
    return answer is None or answer is ...


def difference(answer: Any, expected: Any, tolerance: float) -> str | None:
    """None for a match. Otherwise what is wrong with the answer's form, or "" if only its value."""
    if isinstance(expected, set | frozenset):
        return _set_difference(answer, expected)
    if isinstance(expected, str):
        if not isinstance(answer, str):
            return "The answer should be text, in quotes."
        return None if answer.strip().casefold() == expected.strip().casefold() else ""
    if isinstance(expected, Mapping):
        return _mapping_difference(answer, expected, tolerance)
    if isinstance(expected, list | tuple) and not all(map(_is_number, expected)):
        parts = _listed(answer)
        if parts is None or len(parts) != len(expected):
            return f"The answer should have {counted(len(expected), 'part')}."
        found = (difference(a, e, tolerance) for a, e in zip(parts, expected, strict=True))
        return next((problem for problem in found if problem is not None), None)
    return _numeric_difference(answer, expected, tolerance)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.bool_)


def _listed(answer: Any) -> list[Any] | None:
    return list(answer) if isinstance(answer, Iterable) and not isinstance(answer, str) else None


def _set_difference(answer: Any, expected: Any) -> str | None:
    items = [answer] if isinstance(answer, str) else _listed(answer)
    if items is None or not all(isinstance(item, str) or _is_number(item) for item in items):
        return "The answer should be a list, such as ['first', 'second']."
    return None if set(items) == expected else ""


def _mapping_difference(answer: Any, expected: Mapping[Any, Any], tolerance: float) -> str | None:
    if not isinstance(answer, Mapping | pd.Series) or set(answer.keys()) != set(expected):
        return f"The answer should be a dict with the keys {listing(expected)}."
    for key, value in expected.items():
        if (problem := difference(answer[key], value, tolerance)) is not None:
            return f"Look again at {key!r}. {problem}".strip()
    return None


def _numeric_difference(answer: Any, expected: Any, tolerance: float) -> str | None:
    wanted = np.squeeze(np.asarray(expected, dtype=float))
    kind = "one number" if wanted.ndim == 0 else f"{wanted.size} numbers"
    if isinstance(answer, Mapping):
        answer = pd.Series(answer)
    if isinstance(answer, pd.Series) and isinstance(expected, pd.Series):
        named = not pd.api.types.is_numeric_dtype(expected.index) and answer.index.is_unique
        if named and set(answer.index) == set(expected.index):
            answer = answer[expected.index]
    try:
        given = np.squeeze(np.asarray(answer, dtype=float))
    except (TypeError, ValueError):
        if isinstance(answer, list | tuple):
            return f"The answer should be {kind}, but your list holds something else."
        return f"The answer should be {kind}, but yours is a {type(answer).__name__}."
    if given.size != wanted.size:
        return f"The answer should be {kind}, but yours has {given.size}."
    if given.shape != wanted.shape:
        return f"The answer should have shape {wanted.shape}, but yours has {given.shape}."
    if np.isnan(given).any() and not np.isnan(wanted).any():
        return "Your answer holds NaN. Look for missing values, or a division of 0 by 0."
    # Rounding error never cancels exactly, so a true zero needs a little absolute room.
    largest = np.abs(wanted[np.isfinite(wanted)]).max(initial=0)
    room = 1e-10 * (largest or 1.0)
    return None if np.allclose(given, wanted, rtol=tolerance, atol=room, equal_nan=True) else ""
