"""Warnings, and the checks of arguments that every method shares."""

from __future__ import annotations

import difflib
import os
import reprlib
import sys
import warnings
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from pathlib import Path
from types import FrameType

import numpy as np

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


class CoursekitWarning(UserWarning):
    """The result stands, but something about it needs your attention.

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=ck.CoursekitWarning):
    ...     fit = ck.ols("sbp ~ age + one", ck.load("blood_pressure").assign(one=1))
    """


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package the cause lies."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CoursekitWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote a few items and count the rest."""
    shown = [repr(item.item() if hasattr(item, "item") else item) for item in items]
    rest = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def counted_rows(kept: int, dropped: int) -> str:
    rows = counted(kept, "row")
    return f"{rows} ({dropped:,} with missing values dropped)" if dropped else rows


def as_names(names: str | Iterable[object] | None) -> list[str]:
    """Read an argument that takes one name, several, or none."""
    if names is None:
        return []
    return [names] if isinstance(names, str) else [str(name) for name in names]


def suggestion(name: object, known: Collection[str]) -> str:
    """Offer the nearest known name or, when none is near, list them."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from {listing(known, 15)}."


def _brief(value: object) -> str:
    """A whole array or table, passed by mistake, would bury the message."""
    return reprlib.repr(value)


def check_choice(argument: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{argument} must be one of {listing(choices, 15)}, not {_brief(value)}.")


def check_count(argument: str, value: object, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(
            f"{argument} must be a whole number, {least} or more, not {_brief(value)}."
        )


def check_between(argument: str, value: object, low: float, high: float = float("inf")) -> None:
    """Require a number strictly between the two ends."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        span = f"above {low:g}" if high == float("inf") else f"between {low:g} and {high:g}"
        raise ValueError(f"{argument} must be a number {span}, not {_brief(value)}.")


def check_jobs(n_jobs: object) -> None:
    if n_jobs is not None and not (isinstance(n_jobs, Integral) and n_jobs != 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")


def random_generator(seed: int | np.random.Generator) -> np.random.Generator:
    if not isinstance(seed, np.random.Generator):
        check_count("seed", seed)
    return np.random.default_rng(seed)
