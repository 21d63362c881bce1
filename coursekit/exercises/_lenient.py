"""Reading an answer as it was meant: rounded, scaled, or with names as a result prints them.

Only practice is judged so. Assignments use `difference` alone.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

ALLOWANCES = ("factor", "sign", "percent")


@dataclass(frozen=True)
class Reading:
    """`digits` is the fewest significant digits to which an answer may be rounded, if any."""

    allow: str | None = None
    digits: int | None = None

    def of(self, answer: Any, wanted: Any) -> Any:
        """The answer, moved as near to `wanted` as the allowances go."""
        if isinstance(wanted, str):
            return _name_among(answer, [wanted])
        if isinstance(wanted, set | frozenset):
            return _names_among(answer, wanted)
        if isinstance(wanted, Mapping):
            if not isinstance(answer, Mapping | pd.Series):
                return answer
            named = {_name_among(key, wanted): value for key, value in answer.items()}
            if len(named) != len(answer) or set(named) != set(wanted):
                return answer
            return {key: self.of(named[key], wanted[key]) for key in wanted}
        if isinstance(wanted, list | tuple) and not all(isinstance(x, Real) for x in wanted):
            if not _is_collection(answer) or len(parts := list(answer)) != len(wanted):
                return answer
            return [self.of(*pair) for pair in zip(parts, wanted, strict=True)]
        with np.errstate(all="ignore"):  # a wild answer may overflow, and is then simply wrong
            return self._numbers(answer, wanted)

    def _numbers(self, answer: Any, wanted: Any) -> Any:
        given = pd.Series(answer) if isinstance(answer, Mapping) else answer
        if isinstance(given, pd.Series) and isinstance(wanted, pd.Series):
            named = not pd.api.types.is_numeric_dtype(wanted.index) and given.index.is_unique
            if named and set(given.index) == set(wanted.index):
                given = given[wanted.index]
        try:
            given, target = (np.squeeze(np.asarray(x, dtype=float)) for x in (given, wanted))
        except (TypeError, ValueError):
            return answer
        if given.shape != target.shape or not np.isfinite([given, target]).all():
            return answer
        is_count = np.asarray(wanted).dtype.kind in "biu"
        factor = self._factor(given, target)
        if self.digits is None or is_count:
            return given / factor
        return np.where(_is_rounded(given, factor * target, self.digits), target, given / factor)

    def _factor(self, given: np.ndarray, target: np.ndarray) -> float:
        """The multiple of the target, among those allowed, that is nearest to the answer."""
        if self.allow is None or not target.any():
            return 1.0
        best = float(np.sum(given * target) / np.sum(target**2))
        if self.allow == "sign":
            return -1.0 if best < 0 else 1.0
        if self.allow == "percent":
            return 100.0 if best > 10 else 1.0
        # A rounded answer pulls the best factor a little off 1, and would then match neither.
        return best if best > 0 and not _is_rounded(given, target, 3).all() else 1.0


def _is_rounded(given: np.ndarray, target: np.ndarray, digits: int) -> np.ndarray:
    """Entry by entry. A list rounded to fixed decimals may leave its small entries one short."""
    size = np.floor(np.log10(np.where(target == 0, 1, np.abs(target))))
    own_step = 10.0 ** (size + 1 - digits)
    shared_step = np.minimum(own_step[target != 0].max(initial=0), 10 * own_step)
    found = np.zeros(given.shape, dtype=bool)
    for step in (own_step, np.maximum(own_step, shared_step)):
        is_round = np.abs(given / step - np.round(given / step)) < 1e-6
        found |= is_round & (np.abs(given - target) <= 0.500001 * step)
    return found


def _is_collection(answer: Any) -> bool:
    has_axis = getattr(answer, "ndim", 1) > 0
    return isinstance(answer, Iterable) and not isinstance(answer, str) and has_axis


def _parts(name: str) -> list[str]:
    return sorted(re.sub(r"[\s`]", "", name).split(":"))


def _name_among(name: Any, known: Iterable[Any]) -> Any:
    """`Student[T.Yes]` is the term `Student`, and `b:a` is `a:b`."""
    if not isinstance(name, str):
        return name
    for spelling in (name, re.sub(r"\[[^\]]*\]", "", name)):
        matches = [k for k in known if isinstance(k, str) and _parts(k) == _parts(spelling)]
        if matches:
            return name if name in matches else matches[0]
    return name


def _names_among(answer: Any, wanted: set[Any] | frozenset[Any]) -> Any:
    if not _is_collection(answer):
        return _name_among(answer, wanted)
    names = [_name_among(name, wanted) for name in answer]
    if "Intercept" in wanted:
        return names
    return [name for name in names if not (isinstance(name, str) and name == "Intercept")]
