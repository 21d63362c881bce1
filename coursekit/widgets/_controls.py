"""Controls whose labels are never cut off, and which report only when they are let go."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Integral
from typing import Any

import ipywidgets

from coursekit._core.messages import listing


def slider(
    label: str, low: Any, high: float | None = None, step: float | None = None, *, value: Any = None
) -> Any:
    """Make a slider over a range, or over a list of values.

    Parameters
    ----------
    label
        A few words.
    low, high, step
        The range, in whole numbers if all three are whole. Or give a list of values as ``low``.
    value
        Where it starts; by default at the left.

    Examples
    --------
    >>> ck.widgets.slider("Degree", 1, 15, value=3).value
    3
    >>> ck.widgets.slider("Rows", [10, 100, 1000]).value
    10
    """
    look = {**_look(label), "continuous_update": False}
    if high is None:
        return ipywidgets.SelectionSlider(**_options(label, low, value), **look)
    value = low if value is None else value
    if not (low < high and low <= value <= high and (step is None or step > 0)):
        raise ValueError(
            f"The slider {label!r} needs low < high, a value between them and a positive step."
        )
    if all(isinstance(number, Integral) for number in (low, high, value, step or 1)):
        return ipywidgets.IntSlider(value, low, high, step or 1, **look)
    step = step or (high - low) / 100
    decimals = min(4, max(0, -int(Decimal(f"{step:.6g}").as_tuple().exponent)))
    return ipywidgets.FloatSlider(
        value, min=low, max=high, step=step, readout_format=f".{decimals}f", **look
    )


def choice(label: str, options: Iterable[Any] | Mapping[str, Any], *, value: Any = None) -> Any:
    """Make a menu.

    Parameters
    ----------
    label
        A few words.
    options
        The values, or a dict from the words shown to the values passed.
    value
        The value at the start; by default the first.

    Examples
    --------
    >>> ck.widgets.choice("Criterion", {"Mallows' Cp": "cp", "BIC": "bic"}).value
    'cp'
    """
    return ipywidgets.Dropdown(**_options(label, options, value), **_look(label))


def _look(label: str) -> dict[str, Any]:
    return {
        "description": label,
        "style": {"description_width": "initial"},
        "layout": ipywidgets.Layout(width="46em", max_width="98%"),
    }


def _options(label: str, options: Any, value: Any) -> dict[str, Any]:
    if isinstance(options, str) or not isinstance(options, Iterable):
        raise ValueError(f"The control {label!r} needs a list of values, not {options!r}.")
    pairs = (
        list(options.items()) if isinstance(options, Mapping) else [(str(o), o) for o in options]
    )
    values = [passed for _, passed in pairs]
    if not values or (value is not None and value not in values):
        raise ValueError(
            f"The control {label!r} must start at one of its values: {listing(values)}."
        )
    return {"options": pairs, "index": 0 if value is None else values.index(value)}
