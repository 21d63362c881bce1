"""Slips that any exercise can meet, so that no author has to foresee them."""

from __future__ import annotations

import dis
import traceback
from collections.abc import Callable, Iterator
from numbers import Number
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import counted, listing
from coursekit.exercises._compare import difference

_ELEMENTWISE = "np.maximum(a, b) and np.where work entry by entry; max, np.max and if do not."
_ADVICE_FOR_ERRORS = {
    "bitwise_xor": "A power is written **, not ^.",
    "for ^": "A power is written **, not ^.",
    "truth value of an array": f"Put brackets round each comparison. {_ELEMENTWISE}",
    "cannot be interpreted as an integer": "If this is np.max(a, b), you want np.maximum(a, b).",
    "could not be broadcast": "Print each .shape. * works entry by entry; @ multiplies matrices.",
}
_REPAIRS: dict[str, Callable[[np.ndarray], Any]] = {
    "The size is right, but the sign is not.": np.negative,
    "That is 100 times too large. Give a share, not a percentage.": lambda answer: answer / 100,
    "The numbers are right, but in reverse order.": np.flip,
}


def explain_error(function: Any, error: Exception) -> str:
    """What a student's function raised, on which of its lines, and the likely cause."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    place = f" at `{lines[-1]}`" if lines and lines[-1] else ""
    raised = f"Your function raised {type(error).__name__}{place}: {str(error).strip(' .')}."
    advice = next((text for sign, text in _ADVICE_FOR_ERRORS.items() if sign in str(error)), "")
    return f"{raised} {borrowed_data(function) or advice}".strip()


def borrowed_data(function: Any) -> str:
    """A lesson's own X, n or b is within a function's reach, and then silently stands in."""
    if not hasattr(function, "__code__"):
        return ""
    data = Number | np.ndarray | pd.Series | pd.DataFrame
    names = dict.fromkeys(_outside_names(function.__code__))
    borrowed = [name for name in names if isinstance(function.__globals__.get(name), data)]
    if not borrowed:
        return ""
    return (
        f"The function reads {listing(borrowed)} from the notebook. The check brings data of its "
        "own, so work from the arguments."
    )


def _outside_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _outside_names(inner)


def near_miss(given: list[Any], wanted: list[Any], tolerance: float) -> str:
    """Name a simple change that would make every case right, or say how two sets differ."""
    if isinstance(wanted[0], set | frozenset):
        return _set_miss(given[0], wanted[0])
    try:
        numbers = [np.asarray(answer, dtype=float) for answer in given]
    except (TypeError, ValueError):
        return ""
    for advice, repair in _REPAIRS.items():
        pairs = zip(map(repair, numbers), wanted, strict=True)
        if all(difference(a, b, tolerance) is None for a, b in pairs):
            return advice
    return ""


def _set_miss(answer: Any, expected: Any) -> str:
    items = {answer} if isinstance(answer, str) else set(answer)
    extra, lacking = sorted(items - expected, key=str), len(expected - items)
    parts = [f"{listing(extra)} should not be there."] if extra else []
    if lacking:
        parts.append(f"Your list lacks {counted(lacking, 'item')}.")
    return " ".join(parts)
