"""Finding the candidates that a user names."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

import numpy as np

from coursekit._core.messages import as_names, suggestion
from coursekit._design.filled import FilledDesign
from coursekit._design.formula import squeezed


def kept_candidates(
    base: FilledDesign, pairs: np.ndarray, keep: str | Iterable[str]
) -> dict[str, list[int]]:
    """For each name, the candidates that it stands for, less those named before."""
    position = {name: j + 1 for j, name in enumerate(base.columns)}
    found: dict[str, list[int]] = {}
    seen: set[int] = set()
    for name in as_names(keep):
        matches = [(pairs == sorted(pair)).all(axis=1) for pair in _pairs_named(name, position)]
        if not matches or not matches[0].any():
            raise ValueError(
                f"keep names {name!r}, which is not a candidate. {suggestion(name, position)}"
            )
        if numbers := [number for m in matches if (number := int(m.argmax())) not in seen]:
            found[name] = numbers
            seen.update(numbers)
    return found


def _pairs_named(name: str, position: dict[str, int]) -> list[tuple[int, int]]:
    """Read names such as a, a:b, b:a, a^2 and (a):(b)."""
    if alone := _columns_named(name, position):
        return [(0, j) for j in alone]
    readings = [(name[:i], name[i + 1 :]) for i, mark in enumerate(name) if mark == ":"]
    if name.endswith("^2"):
        readings.append((name[:-2], name[:-2]))
    bare = [(a[1:-1], b[1:-1]) for a, b in readings if a[:1] + a[-1:] + b[:1] + b[-1:] == "()()"]
    for a, b in readings + bare:
        if pairs := list(product(_columns_named(a, position), _columns_named(b, position))):
            return pairs
    return []


def _columns_named(name: str, position: dict[str, int]) -> list[int]:
    """A factor or a spline stands for all its columns."""
    if name in position:
        return [position[name]]
    stem = squeezed(name[2:-1] if name.startswith("C(") and name.endswith(")") else name)
    columns = [j for label, j in position.items() if squeezed(label).startswith(f"{stem}[")]
    # The first goes last, so that a factor's baseline is the dummy that the others span.
    return columns[1:] + columns[:1]
