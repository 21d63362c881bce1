"""One method on one fold of a comparison: fit it, and predict the rows that are held out."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coursekit._core.messages import collected_warnings, warn
from coursekit._core.progress import larger_job
from coursekit._design import Design
from coursekit._design.new_rows import held_out_rows
from coursekit._evaluation.catalogue import Method, chosen_terms, inner_split, own_terms, takes
from coursekit._evaluation.runs import one_thread
from coursekit._evaluation.scales import (
    PLAIN,
    OtherResponseError,
    Response,
    on_scale,
    response_of,
    smeared,
)
from coursekit._selection.max_score.result import MaxScoreSelection


class Fold(NamedTuple):
    held: np.ndarray
    has_new_level: np.ndarray  # for each held row
    # The rest describe the other rows, which the methods are fitted to.
    response: Response
    weights: np.ndarray | None
    weights_name: str | None
    clusters: np.ndarray | None
    seed: int

    @classmethod
    def of(
        cls, design: Design, response: Response, held: np.ndarray, clusters: Any, seed: int
    ) -> Fold:
        has_new_level = np.zeros(held.sum(), dtype=bool)
        for values in design.variables().values():
            if isinstance(values, pd.Categorical):
                has_new_level |= ~np.isin(values.codes[held], values.codes[~held])
        weights = None if design.weights is None else design.weights[~held]
        clusters = None if clusters is None else clusters[~held]
        response = response.of_rows(~held)
        return cls(held, has_new_level, response, weights, design.weights_name, clusters, seed)

    def mean(self, scale: float) -> np.ndarray:
        """The training mean, once for each held row."""
        y = on_scale(self.response.values.to_numpy(), scale)
        return np.full(self.held.sum(), np.average(y, weights=self.weights))


class Trial(NamedTuple):
    predicted: np.ndarray  # on the model's own scale
    brought_back: np.ndarray  # to y, if that scale is a log
    scale: float = PLAIN
    terms: list[str] | None = None  # None if the model does not tell
    variables: list[str] | None = None  # the formula's terms behind `terms`
    is_yes_or_no: bool = False
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    failure: str = ""


def baseline_trial(fold: Fold) -> Trial:
    return Trial(fold.mean(fold.response.scale), fold.mean(PLAIN), fold.response.scale, [])


def run_trial(name: str, method: Method, formula: str, table: pd.DataFrame, fold: Fold) -> Trial:
    is_weighted = fold.weights is not None and takes(method, "weights")
    options: dict[str, Any] = {"weights": fold.weights_name or fold.weights} if is_weighted else {}
    y = fold.response.values.to_numpy()
    with larger_job(), one_thread(), collected_warnings() as messages:
        start = time.perf_counter()
        try:
            if fold.clusters is not None:
                events, rng = (
                    y if fold.response.is_binary else None,
                    np.random.default_rng(fold.seed),
                )
                options |= inner_split(method, fold.clusters, events, rng)
            model = method(formula, table[~fold.held], **options)
            seconds = time.perf_counter() - start
            scale = fold.response.scale_of(response_of(model))
            with held_out_rows():
                predicted = back = _held_out_predictions(model, table[fold.held], fold, scale)
                if scale != PLAIN:
                    fitted = np.asarray(model.predict(table[~fold.held]), dtype=float)
                    back = smeared(predicted, scale, on_scale(y, scale) - fitted, fold.weights)
        except OtherResponseError as error:
            raise ValueError(f"The method {name!r} cannot be compared. {error}") from None
        except Exception as error:
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            return Trial(
                np.empty(0), np.empty(0), failure=f"{kind}{error}" or "No reason was given."
            )
    terms, is_rule = (own_terms(model), chosen_terms(model)), isinstance(model, MaxScoreSelection)
    return Trial(predicted, back, scale, *terms, is_rule, seconds, tuple(dict.fromkeys(messages)))


def _held_out_predictions(model: Any, rows: pd.DataFrame, fold: Fold, scale: float) -> np.ndarray:
    try:
        return _predictions(model, rows)
    except Exception:
        if not fold.has_new_level.any():
            raise
    # Another library's model may refuse a new level, and that should not cost it the contest.
    predicted = fold.mean(scale)
    predicted[~fold.has_new_level] = _predictions(model, rows[~fold.has_new_level])
    warn("It cannot predict a level that it never saw, so such rows were given the mean.")
    return predicted


def _predictions(model: Any, rows: pd.DataFrame) -> np.ndarray:
    predicted = np.asarray(model.predict(rows), dtype=float)
    if predicted.shape != (len(rows),) or not np.isfinite(predicted).all():
        advice = (
            ' For missing values, let it pass missing="fill".' if rows.isna().any(axis=None) else ""
        )
        raise ValueError(f"It did not predict one finite number for each row.{advice}")
    return predicted
