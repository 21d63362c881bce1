"""What each argument of a public function may be, declared above it and checked by one wrapper.

    @accepts(criterion=one_of("aic", "bic"), max_size=whole() | NONE)
    def search(formula, data, criterion="bic", max_size=None): ...

An argument that means the same everywhere, such as `data`, is declared in `SHARED`. A rule looks
at one value alone. What depends on the table, or on another argument, is for the method to say.
"""

from __future__ import annotations

import functools
import inspect
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from coursekit._core.messages import listing

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Rule:
    """The values that an argument takes. `a | b` takes those of either."""

    description: str  # completes "x must be ..."
    allows: Callable[[Any], bool]
    advice: str = ""
    is_deferred: bool = False

    def __or__(self, other: Rule) -> Rule:
        return Rule(
            f"{self.description}, or {other.description}",
            lambda value: self.allows(value) or other.allows(value),
            self.advice or other.advice,
        )

    def worded(self, description: str) -> Rule:
        return replace(self, description=description)

    def advising(self, advice: str) -> Rule:
        """Add a sentence to the error, about the likeliest slip."""
        return replace(self, advice=advice)

    def when_used(self) -> Rule:
        """For an argument that most calls ignore. The code that reads it calls `check`."""
        return replace(self, is_deferred=True)

    def check(self, argument: str, value: Any) -> None:
        if not self.allows(value):
            refusal = f"{argument} must be {self.description}, not {_brief(value)}."
            raise ValueError(f"{refusal} {self.advice}".strip())


def _brief(value: Any) -> str:
    """A whole array, table or result, passed by mistake, would bury the message."""
    if getattr(value, "ndim", 0):
        return f"{type(value).__name__} of shape {value.shape}"
    return f"a {type(value).__name__}" if hasattr(value, "params") else reprlib.repr(value)


def accepts(**own: Rule) -> Callable[[Function], Function]:
    """Check the arguments of each call by these rules, and the rest by those in `SHARED`."""

    def decorate(function: Function) -> Function:
        names = list(inspect.signature(function).parameters)
        positional = names[: function.__code__.co_argcount]
        rules = {name: SHARED[name] for name in names if name in SHARED} | own
        at_once = {name: rule for name, rule in rules.items() if not rule.is_deferred}

        @functools.wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            for name, value in (*zip(positional, args, strict=False), *kwargs.items()):
                if name in at_once:  # Python's own error does for an unknown name
                    at_once[name].check(name, value)
            return function(*args, **kwargs)

        vars(checked)["_rules"] = rules
        return cast(Function, checked)

    return decorate


def one_of(*choices: str | float) -> Rule:
    description = listing(choices) if len(choices) == 1 else f"one of {listing(choices, 25)}"
    return Rule(description, lambda value: isinstance(value, str | Real) and value in choices)


def instance_of(kind: Any, description: str) -> Rule:
    return Rule(description, lambda value: isinstance(value, kind))


def whole(least: int = 0, most: float = math.inf) -> Rule:
    span = f"{least} or more" if most == math.inf else f"{least} or more (the limit is {most:,})"
    return Rule(
        f"a whole number, {span}",
        lambda value: (
            _is_number(value) and isinstance(value, Integral) and least <= int(value) <= most
        ),
    )


def between(low: float, high: float = math.inf) -> Rule:
    """A number strictly between the two ends."""
    span = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
    return Rule(f"a number {span}", lambda value: _is_number(value) and low < value < high)


def within(low: float, high: float = math.inf) -> Rule:
    """A finite number, which may be either end."""
    span = f", {low:g} or more" if high == math.inf else f" from {low:g} to {high:g}"
    return Rule(
        f"a number{span}",
        lambda value: _is_number(value) and low <= value <= high and value < math.inf,
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_column(value: Any) -> bool:
    """Whether this is one column of values: a list, an array or a Series."""
    try:
        return np.ndim(value) == 1
    except ValueError:  # lists of unequal lengths
        return False


def _is_labels(value: Any) -> bool:
    is_names = isinstance(value, list | tuple) and len(value) <= 2
    return is_column(value) and not (is_names and all(isinstance(name, str) for name in value))


NONE = Rule("None", lambda value: value is None)
TEXT = instance_of(str, "text")
FUNCTION = Rule("a function", callable, "Pass its name, without calling it.")
SWITCH = Rule("True or False", lambda value: isinstance(value, Real | np.bool_) and value in (0, 1))
NAMES = instance_of(Iterable, "a name, or a list of names") | NONE
COLUMN = Rule("one column of values", is_column)
LEVEL = between(0, 1)  # of a test
SEED = whole()
SEED_OR_GENERATOR = SEED | instance_of(np.random.Generator, "a NumPy Generator")
FOLDS = whole(2) | Rule(
    "a column's name, a label for each row, or a list of each fold's rows",
    lambda value: isinstance(value, Iterable) or hasattr(value, "split"),
)
VALIDATION = between(0, 1) | Rule("True or False for each row", is_column)

SHARED: dict[str, Rule] = {
    "formula": TEXT.advising(
        "The first argument is a formula in text, such as 'y ~ a + b', and the second is the table."
    ),
    "data": instance_of(
        pd.DataFrame | pd.Series | Mapping, "a pandas DataFrame, such as ck.load('credit')"
    ),
    "missing": one_of("drop", "fill"),
    "weights": instance_of(str, "a column's name")
    | Rule("a number for each row", is_column)
    | NONE,
    "groups": instance_of(str, "one column's name")
    | Rule(
        "a label for each row",
        _is_labels,
        "Clustering by two columns at once is not supported. If one is nested in the other, "
        "give the coarser one.",
    )
    | NONE,
    "keep": NAMES,
    "max_size": whole() | NONE,
    "time_limit": Rule(
        "a number of seconds above 0",
        lambda value: _is_number(value) and value > 0,
    )
    | NONE,
    "folds": FOLDS.when_used(),
    "validation": VALIDATION.when_used(),
    "seed": SEED,
    "n_jobs": Rule(
        "a number of workers, or -1 for all",
        lambda value: isinstance(value, Integral) and value != 0,
    )
    | NONE,
}
