"""Running a selection method on random halves of the rows, or of their clusters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.folds import deal, label_codes, named_columns
from coursekit._core.messages import counted, warn
from coursekit._design import Design, build_design
from coursekit._design.columns import as_table
from coursekit._evaluation.catalogue import Method, as_method, inner_split, takes, without_in_dot
from coursekit._evaluation.runs import run_many
from coursekit._fits.covariance import name_of

_LEAST_ROWS = 8
_LEAST_CLUSTERS = 4


class NotASelectionError(ValueError):
    """No other half would do better."""


class Halves:
    """The usable rows of a table, and a method to run on half of them."""

    def __init__(
        self, formula: str, data: Any, method: str | Method, missing: str, groups: Any, weights: Any
    ) -> None:
        design = build_design(formula, data, weights, "either", missing, named_columns(groups))
        design.require_intercept("A selection")
        design.refuse_order_of_rows("this method")
        if design.n < _LEAST_ROWS:
            raise ValueError(f"Too few rows: {design.n} cannot be halved and searched.")
        self.design: Design = design
        self.groups_name = name_of(groups)
        self.clusters = None if groups is None else label_codes(design, "groups", groups)
        if self.clusters is not None and self.clusters.max() + 1 < _LEAST_CLUSTERS:
            raise ValueError(
                f"groups makes only {counted(self.clusters.max() + 1, 'cluster')}, and each half "
                "needs two or more. Give finer clusters, or make the column a term of the formula."
            )
        self.table: pd.DataFrame = as_table(data)[design.complete]
        self._formula = without_in_dot(formula, named_columns(groups, weights))
        self._method = as_method(method, design, missing=missing)

    def rows_text(self) -> str:
        text = self.design.rows_text()
        if self.clusters is not None:
            text += f" in {counted(self.clusters.max() + 1, 'cluster')}"
        return text if self.design.weights is None else f"{text}, weighted"

    def select(self, rng: np.random.Generator) -> tuple[Any, np.ndarray]:
        """The method's result on a random half, and which rows those are."""
        design, method = self.design, self._method
        units = np.arange(design.n) if self.clusters is None else self.clusters
        half = deal(units, 2, rng, design.y if design.classes else None) == 1
        options: dict[str, Any] = {}
        if self.clusters is not None:
            options |= inner_split(
                method, units[half], design.y[half] if design.classes else None, rng
            )
        if design.weights is not None and takes(method, "weights"):
            options["weights"] = design.weights_name or design.weights[half]
        model = method(self._formula, self.table[half], **options)
        if not hasattr(model, "selected"):
            raise NotASelectionError(
                f"This method gives a {type(model).__name__}, which has no .selected. Name one "
                "that chooses terms, such as 'stepwise' or 'lasso'."
            )
        return model, half

    def repeat(
        self, caller: str, work: Callable[..., Any], n: int, seed: int, n_jobs: int | None
    ) -> tuple[list[Any], list[str]]:
        """Call work(self, rng) n times. Gives the outcomes that did not fail, and some notes."""
        outcomes, complaints = run_many(caller, partial(_attempt, work, self), n, seed, n_jobs)
        failures = Counter(str(outcome) for outcome in outcomes if isinstance(outcome, ValueError))
        notes = []
        for cause, _ in failures.most_common(1):
            if failures.total() > n / 2:
                raise ValueError(f"On half of the rows, this fails. {cause}")
            notes.append(f"{failures.total():,} of {n:,} halves failed, and are left out. {cause}")
            warn(notes[-1])
        for message, count in complaints.most_common(2):
            notes.append(message if n == 1 else f"{message} (In {count:,} of {n:,} halves.)")
        return [outcome for outcome in outcomes if not isinstance(outcome, ValueError)], notes


def _attempt(work: Callable[..., Any], halves: Halves, rng: np.random.Generator) -> Any:
    try:
        return work(halves, rng)
    except NotASelectionError:
        raise
    except ValueError as error:
        return ValueError(str(error))


def frequency_of(choices: list[list[str]], terms: list[str]) -> pd.Series:
    """The share of the choices that hold each term, commonest first."""
    counts = Counter(dict.fromkeys(terms, 0))
    for chosen in choices:
        counts.update(dict.fromkeys(chosen, 1))
    shares = pd.Series(counts, dtype=float, name="frequency") / len(choices)
    return shares.sort_values(ascending=False, kind="stable")
