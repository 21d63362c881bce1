"""One method on one fold."""

from __future__ import annotations

import time
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coursekit._core.messages import warn
from coursekit._core.progress import larger_job
from coursekit._evaluation.catalogue import Method, chosen_terms, takes
from coursekit._evaluation.runs import one_thread
from coursekit._selection.max_score.result import MaxScoreSelection


class Fold(NamedTuple):
    held: np.ndarray
    has_new_level: np.ndarray  # for each held row
    mean: float  # of the other rows' responses
    weights: str | np.ndarray | None  # of the other rows


class Trial(NamedTuple):
    predicted: np.ndarray
    selected: list[str] | None = None  # None for a model that selects nothing
    variables: list[str] | None = None  # the formula's terms behind `selected`
    is_yes_or_no: bool = False
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    failure: str = ""


def run_trial(method: Method, formula: str, table: pd.DataFrame, fold: Fold) -> Trial:
    is_weighted = fold.weights is not None and takes(method, "weights")
    options = {"weights": fold.weights} if is_weighted else {}
    with larger_job(), one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        start = time.perf_counter()
        try:
            model = method(formula, table[~fold.held], **options)
            seconds = time.perf_counter() - start
            predicted = _held_out_predictions(model, table[fold.held], fold)
        except Exception as error:
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            return Trial(np.empty(0), failure=f"{kind}{error}" or "No reason was given.")
    selected, messages = getattr(model, "selected", None), [str(w.message) for w in caught]
    is_rule = isinstance(model, MaxScoreSelection)
    return Trial(predicted, selected, chosen_terms(model), is_rule, seconds, tuple(messages))


def _held_out_predictions(model: Any, rows: pd.DataFrame, fold: Fold) -> np.ndarray:
    try:
        return _predictions(model, rows)
    except Exception:
        if not fold.has_new_level.any():
            raise
    # Another library's model may refuse a new level, and that should not cost it the contest.
    predicted = np.full(len(rows), fold.mean)
    predicted[~fold.has_new_level] = _predictions(model, rows[~fold.has_new_level])
    warn("It cannot predict a level that it never saw, so such rows were given the mean.")
    return predicted


def _predictions(model: Any, rows: pd.DataFrame) -> np.ndarray:
    predicted = np.asarray(model.predict(rows), dtype=float)
    if predicted.shape != (len(rows),) or not np.isfinite(predicted).all():
        advice = (
            ' If gaps are why, let it pass missing="fill".' if rows.isna().any(axis=None) else ""
        )
        raise ValueError(f"It did not predict one finite number for each row.{advice}")
    return predicted
