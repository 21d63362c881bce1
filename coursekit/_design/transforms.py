"""The functions that a formula may call, and those that make its conditions behave as R's do."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, C, basis_spline

from coursekit._core.messages import counted, listing, warn
from coursekit._design.limits import MOST_LEVELS


def spline(x: Any, *args: Any, **options: Any) -> Any:
    """Past the fit's range, carry the outer pieces on, as R does. formulaic would refuse."""
    return basis_spline(x, *args, **{"extrapolation": "extend", **options})


def lag(x: Any, k: int = 1, *, offset: int | None = None) -> pd.Series:
    """The value k rows earlier, or later if k is negative. `offset` is another name for k."""
    return pd.Series(x).shift(k if offset is None else offset)


def cut(
    x: Any,
    breaks: Any = None,
    labels: Sequence[Any] | bool | None = None,
    right: bool = True,
    include_lowest: bool = False,
    *,
    bins: Any = None,
    _state: dict[str, Any],
) -> pd.Series:
    """R's cut: the interval that each value falls in. `bins` is pandas' name for `breaks`.

    `breaks` lists the ends, or counts intervals of equal length. In that case the outer two also
    take any new value beyond the fit's range. Otherwise a value outside the breaks is missing.
    """
    x, is_new = pd.Series(x), "breaks" in _state
    if x.dtype.kind != "f":
        raise ValueError("cut takes a column of numbers.")
    if not is_new:
        _state["breaks"], _state["names"] = _intervals(
            x, bins if breaks is None else breaks, right, include_lowest
        )
    names = _state["names"] if labels is None else labels
    result = pd.cut(x, _state["breaks"], right=right, labels=False)
    if include_lowest:  # in R, that is the highest when the intervals are closed on the left
        result[x == _state["breaks"][0 if right else -1]] = 0 if right else len(_state["names"]) - 1
    outside = x[result.isna() & x.notna()]
    if not is_new:
        _state["outside"] = set(outside)
    elif len(outside := outside[~outside.isin(_state["outside"])]):
        warn(
            f"In {counted(len(outside), 'row')}, a value such as {outside.iloc[0]:g} lies outside "
            "the breaks of cut, and so counts as missing."
        )
    if isinstance(names, bool):  # labels=False
        return result + 1
    if len(names) != len(_state["names"]):
        raise ValueError(f"cut makes {len(_state['names'])} intervals, and needs a label for each.")
    levels = list(dict.fromkeys(names))
    return result.map(dict(enumerate(names))).astype(pd.CategoricalDtype(levels))


def _intervals(
    x: pd.Series, breaks: Any, right: bool, include_lowest: bool
) -> tuple[np.ndarray, list[str]]:
    """The ends to cut at, and R's names for the intervals."""
    is_count = isinstance(breaks, Integral)
    if is_count and 2 <= breaks <= MOST_LEVELS:
        low, high = x[np.isfinite(x)].min(), x[np.isfinite(x)].max()
        margin = (high - low) / 1000
        ends = np.linspace(low, high, breaks + 1) + np.r_[-margin, np.zeros(breaks - 1), margin]
    elif np.ndim(breaks) == 1 and 2 <= len(breaks) <= MOST_LEVELS + 1:
        ends = np.sort(np.asarray(breaks, dtype=float))
    else:
        raise ValueError(
            f"cut needs a number of intervals from 2 to {MOST_LEVELS:,}, as in cut(x, 4), or a "
            "list of their ends, as in cut(x, [0, 18, 65, np.inf])."
        )
    if not (np.diff(ends) > 0).all():
        raise ValueError(f"The breaks of cut must differ, but they are {listing(ends)}.")
    for digits in range(3, 18):  # as few as tell the ends apart
        texts = [f"{end + 0:.{digits}g}".replace("inf", "Inf") for end in ends]
        if len(set(texts)) == len(texts):
            break
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in pairwise(texts)]
    if include_lowest:
        names[0 if right else -1] = f"[{names[0 if right else -1][1:-1]}]"
    return np.r_[-np.inf, ends[1:-1], np.inf] if is_count else ends, names


def factor(data: Any, *args: Any, levels: Any = None, **options: Any) -> Any:
    """formulaic's C, which would only warn of a value that `levels` leaves out."""
    if levels is not None and (others := set(pd.unique(data)) - set(levels)):
        raise ValueError(f"levels does not list {listing(sorted(others, key=str))}.")
    return C(data, *args, levels=levels, **options)


def log(x: Any, base: float | None = None) -> Any:
    return np.log(number(x)) if base is None else np.log(number(x)) / np.log(base)


def exp10(x: Any) -> Any:
    return np.power(10.0, x)  # formulaic's has the base and the exponent the wrong way round


FUNCTIONS = {
    **TRANSFORMS,
    "C": factor,
    "abs": np.abs,
    "bs": spline,
    "cut": cut,
    "exp10": exp10,
    "lag": lag,
    "log": log,
    "log1p": np.log1p,
    "pd": SimpleNamespace(cut=cut),
    "sqrt": np.sqrt,
}
# These learn from the fit's rows, and keep what they learn in their argument `_state`.
LEARNERS = {"bs", "cc", "center", "cr", "cs", "cut", "pd.cut", "poly", "scale", "standardize"}
CONTRASTS = {"contr", "Diff", "Helmert", "Poly", "Sum", "Treatment"}  # arguments of C


# Conditions. In R a condition is 1, 0 or missing, and adds up as a number.


def number(value: Any) -> Any:
    """NumPy would take True + True for True."""
    return value * 1.0 if pd.api.types.is_bool_dtype(getattr(value, "dtype", None)) else value


def _condition(value: Any) -> pd.Series:
    """As pandas' nullable booleans, whose &, | and ~ follow R's rules for missing values."""
    if np.ndim(value) != 1 or not pd.Series(value).dropna().isin((0, 1)).all():
        raise ValueError(
            "&, | and ~ take conditions. Put each one in brackets, as in (a > 1) & (b < 2)."
        )
    return pd.Series(value).astype("boolean")


def logic(operator: str, *operands: Any) -> Any:
    """&, | or ~, by the name of its method."""
    first, *rest = map(_condition, operands)
    result = getattr(first, operator)(*rest)
    return result if result.hasnans else result.astype(bool)


def holds(conditions: Any) -> Any:
    """Where a condition, or each in a list, is known to hold."""
    if isinstance(conditions, list | tuple):
        return list(map(holds, conditions))
    return conditions.fillna(0) != 0 if isinstance(conditions, pd.Series) else conditions


def unless_missing(chosen: Any, conditions: Any) -> Any:
    """A choice such as np.where's is missing wherever its condition is, as with R's ifelse."""
    each = conditions if isinstance(conditions, list | tuple) else [conditions]
    is_missing, is_open = np.zeros(len(chosen), dtype=bool), np.ones(len(chosen), dtype=bool)
    for condition in each:  # np.select takes the first that holds, so later ones do not matter
        is_missing |= is_open & np.asarray(pd.isna(condition))
        is_open &= ~np.asarray(holds(condition), dtype=bool)
    return pd.Series(chosen).convert_dtypes().mask(is_missing) if is_missing.any() else chosen


# What a rewritten expression may call.
CONTEXT = {
    **FUNCTIONS,
    "_number": number,
    "_logic": logic,
    "_holds": holds,
    "_unless_missing": unless_missing,
}
