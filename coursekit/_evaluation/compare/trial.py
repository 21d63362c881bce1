"""One method on one fold."""

from __future__ import annotations

import time
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coursekit._core.progress import larger_job
from coursekit._evaluation.compare.catalogue import Method
from coursekit._evaluation.replicate import one_thread
from coursekit._selection.adaptive.result import AdaptiveSelection
from coursekit._selection.max_score.result import MaxScoreSelection


class Trial(NamedTuple):
    predicted: np.ndarray
    selected: list[str] | None = None  # None for a model that selects nothing
    variables: list[str] | None = None  # the formula's terms behind `selected`
    is_yes_or_no: bool = False
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    failure: str = ""


def run_trial(
    method: Method, formula: str, table: pd.DataFrame, training: np.ndarray, scored: np.ndarray
) -> Trial:
    with larger_job(), one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        start = time.perf_counter()
        try:
            model = method(formula, table[training])
            seconds = time.perf_counter() - start
            predicted = np.asarray(model.predict(table[scored]), dtype=float)
            if predicted.shape != (scored.sum(),) or not np.isfinite(predicted).all():
                raise ValueError("It did not predict one finite number for each row.")
        except Exception as error:
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            return Trial(np.empty(0), failure=f"{kind}{error}" or "No reason was given.")
    selected, messages = getattr(model, "selected", None), [str(w.message) for w in caught]
    is_rule = isinstance(model, MaxScoreSelection)
    return Trial(predicted, selected, _variables(model), is_rule, seconds, tuple(messages))


def _variables(model: Any) -> list[str] | None:
    if not isinstance(model, AdaptiveSelection):
        return getattr(model, "selected", None)
    base, pairs = model._design.encoder, model._design.sources
    terms = {base.origins[j - 1][0] for j in pairs.ravel() if j}
    return [base.formula.name(base.formula.terms[term]) for term in sorted(terms)]
