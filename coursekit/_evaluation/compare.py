"""Cross-validating several methods, with each one's selection inside each fold.

A trial is one method on one fold. The trials' held-out predictions are gathered and scored.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import joblib
import numpy as np
import pandas as pd

from coursekit._core.arguments import NONE, SEED, accepts, instance_of
from coursekit._core.display import Displayed, Report
from coursekit._core.folds import fold_masks, label_codes, named_columns
from coursekit._core.messages import collected_warnings, warn
from coursekit._core.progress import Progress, larger_job
from coursekit._design import Design, build_design
from coursekit._design.columns import as_table
from coursekit._design.new_rows import held_out_rows
from coursekit._evaluation.catalogue import (
    BASELINE,
    Method,
    choose_methods,
    chosen_terms,
    inner_split,
    takes,
    without_in_dot,
)
from coursekit._evaluation.runs import one_thread
from coursekit._selection.max_score.result import MaxScoreSelection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@accepts(
    methods=instance_of(Iterable, "a list of names, or a dict of methods") | NONE,
    seed=SEED.when_used(),
)
def compare(
    formula: str,
    data: pd.DataFrame,
    methods: Any = None,
    *,
    folds: Any = 5,
    seed: int = 0,
    n_jobs: int | None = None,
    missing: str = "drop",
    weights: Any = None,
) -> Comparison:
    """Cross-validate several methods on the same rows and the same folds.

    Each method does all its choosing and tuning inside each fold. The error is the mean squared
    error, which for a binary response is the Brier score. Predicting the training mean is always
    included, as ``"mean"``. A method that fails is reported, and the others go on.

    Parameters
    ----------
    formula, data
        As in `ols`. The response is numeric or binary.
    methods
        A list of functions' names, such as ``["ols", "lasso"]``; by default all that suit the
        response. ``"elastic_net"`` is the lasso with ``l1_ratio=0.5``. Or a dict from labels to
        names, or to functions of a formula and a table whose result has ``.predict``, such as
        ``functools.partial(ck.lasso, keep="age")``.
    folds
        As in `ridge`, with each row held out once. With a column's name, rows that share a value
        also stay together in each method's own folds, and the standard errors are clustered.
    seed
        For the random folds.
    n_jobs
        As in `replicate`.
    missing
        ``"drop"`` drops the rows with a gap, for every method. With ``"fill"`` each method
        learns the fills inside each fold. A function of your own is given ``missing`` if it has
        that argument, and otherwise meets the gaps.
    weights
        As in `ols`. They weight the held-out errors, and go to each method that takes them.

    Examples
    --------
    >>> found = ck.compare("Balance ~ .", ck.load("credit"), ["ols", "best_subset"])
    >>> print(found.chosen.loc["Income", "best_subset"], found.table.index[-1])
    1.0 mean
    """
    design = build_design(formula, data, weights, "either", missing, named_columns(folds))
    design.require_intercept("compare")
    design.refuse_order_of_rows("compare")
    chosen = choose_methods(methods, design, missing=missing)
    table, masks = as_table(data)[design.complete], fold_masks(design, folds, seed)
    if np.any(np.sum(masks, axis=0) != 1):
        raise ValueError(
            "compare predicts each row once, so its folds must hold each row out once."
        )
    clusters = label_codes(design, "folds", folds) if isinstance(folds, str) else None
    if clusters is not None:
        SEED.check("seed", seed)
    formula = without_in_dot(formula, named_columns(folds, weights))
    splits = [_fold(design, held, clusters, seed) for held in masks]
    cases = [(name, fold) for name in chosen for fold in splits]
    tasks = (joblib.delayed(run_trial)(chosen[name], formula, table, fold) for name, fold in cases)
    trials = {BASELINE: [Trial(np.full(fold.held.sum(), fold.mean), [], []) for fold in splits]}
    with Progress("Comparing") as progress:
        for i, trial in enumerate(joblib.Parallel(n_jobs, return_as="generator")(tasks)):
            trials.setdefault(cases[i][0], []).append(trial)
            progress.show((i + 1) / len(cases))
    return _gather(design, masks, trials, clusters)


def _fold(design: Design, held: np.ndarray, clusters: np.ndarray | None, seed: int) -> Fold:
    has_new_level = np.zeros(held.sum(), dtype=bool)
    for values in design.variables().values():
        if isinstance(values, pd.Categorical):
            has_new_level |= ~np.isin(values.codes[held], values.codes[~held])
    weights = None if design.weights is None else design.weights[~held]
    mean = float(np.average(design.y[~held], weights=weights))
    events = design.y[~held] if design.classes else None
    clusters = None if clusters is None else clusters[~held]
    return Fold(held, has_new_level, mean, design.weights_name or weights, clusters, events, seed)


def _gather(
    design: Design,
    masks: list[np.ndarray],
    trials: dict[str, list[Trial]],
    clusters: np.ndarray | None,
) -> Comparison:
    failures = {name: t.failure for name, own in trials.items() for t in own if t.failure}
    for name, failure in failures.items():
        warn(f"{name} failed, and is left out. {failure}")
    trials = {name: own for name, own in trials.items() if name not in failures}
    rows = np.concatenate([np.flatnonzero(held) for held in masks])
    predictions = pd.DataFrame(
        {name: np.concatenate([t.predicted for t in own]) for name, own in trials.items()}, rows
    ).sort_index()
    chosen = pd.DataFrame(
        {
            name: np.mean([np.isin(design.terms, t.variables or []) for t in own], axis=0)
            for name, own in trials.items()
            if name != BASELINE and own[0].variables is not None
        },
        design.terms,
    )
    notes = [
        f"{name}: {message} (In {count} of {len(masks)} folds.)"
        for name, own in trials.items()
        for message, count in Counter(m for t in own for m in set(t.warnings)).most_common(1)
    ]
    table = _scores(design, predictions, trials, clusters)
    predictions.index = design.index
    return Comparison(table, chosen, predictions, failures, notes, design, len(masks))


def _scores(
    design: Design,
    predictions: pd.DataFrame,
    trials: dict[str, list[Trial]],
    clusters: np.ndarray | None,
) -> pd.DataFrame:
    y, weights = design.y, np.ones(design.n) if design.weights is None else design.weights
    # In arrays, since pandas swaps the process's warning handlers while it aligns two frames.
    predicted, names = predictions.to_numpy(), predictions.columns
    losses = (predicted - y[:, None]) ** 2
    # A rule that says only yes or no has no chances to score.
    losses[:, [own[0].is_yes_or_no for own in trials.values()]] = np.nan
    error, se = _mean_and_se(losses, weights, clusters)
    gap, gap_se = _mean_and_se(losses - losses[:, [np.nanargmin(error)]], weights, clusters)
    table = pd.DataFrame({"error": error, "se": se, "gap": gap, "gap_se": gap_se}, names)
    table["skill"] = 1 - error / error[names.get_loc(BASELINE)]
    if design.classes:
        table["misclassified"] = np.average((predicted >= 0.5) != y[:, None], 0, weights)
    table["terms"] = [
        np.mean([len(design.terms if t.selected is None else t.selected) for t in own])
        for own in trials.values()
    ]
    table["seconds"] = [np.mean([t.seconds for t in own]) for own in trials.values()]
    return table.sort_values("error", kind="stable")


def _mean_and_se(
    values: np.ndarray, weights: np.ndarray, clusters: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    mean = np.average(values, axis=0, weights=weights)
    shares = (values - mean) * (weights / weights.sum())[:, None]
    if clusters is not None:  # the clusters are what is independent
        shares = np.column_stack([np.bincount(clusters, column) for column in shares.T])
    return mean, np.sqrt(len(shares) * shares.var(axis=0, ddof=1))


class Fold(NamedTuple):
    held: np.ndarray
    has_new_level: np.ndarray  # for each held row
    mean: float  # of the other rows' responses
    weights: str | np.ndarray | None  # of the other rows
    clusters: np.ndarray | None  # of the other rows
    events: np.ndarray | None  # their responses, if binary
    seed: int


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
    with larger_job(), one_thread(), collected_warnings() as messages:
        start = time.perf_counter()
        try:
            if fold.clusters is not None:
                options |= inner_split(
                    method, fold.clusters, fold.events, np.random.default_rng(fold.seed)
                )
            model = method(formula, table[~fold.held], **options)
            seconds = time.perf_counter() - start
            predicted = _held_out_predictions(model, table[fold.held], fold)
        except Exception as error:
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            return Trial(np.empty(0), failure=f"{kind}{error}" or "No reason was given.")
    selected = getattr(model, "selected", None)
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
    with held_out_rows():
        predicted = np.asarray(model.predict(rows), dtype=float)
    if predicted.shape != (len(rows),) or not np.isfinite(predicted).all():
        advice = (
            ' If gaps are why, let it pass missing="fill".' if rows.isna().any(axis=None) else ""
        )
        raise ValueError(f"It did not predict one finite number for each row.{advice}")
    return predicted


@dataclass(repr=False, eq=False)
class Comparison(Displayed):
    """Held-out results.

    Attributes
    ----------
    table
        A row for each method, best first: ``error`` and its ``se``; the ``gap`` to the best, with
        ``gap_se`` from the row-by-row differences; ``skill``, the share of the mean's error that
        is removed; and the average ``terms`` and ``seconds`` of a fit. A binary response adds
        ``misclassified``, at a cut-off of one half.
    chosen
        For each term and method, the share of folds in which it was chosen.
    predictions
        Each row's held-out prediction by each method.
    failures
        For each method that failed, why.
    notes
        Each method's commonest warning.
    """

    table: pd.DataFrame
    chosen: pd.DataFrame
    predictions: pd.DataFrame
    failures: dict[str, str]
    notes: list[str]
    _design: Design
    _folds: int

    def plot(self) -> Figure:
        """Draw each method's error, beside how often it chose each term."""
        from coursekit._evaluation.compare_plot import comparison

        return comparison(self.table, self.chosen)

    def _report(self) -> Report:
        design = self._design
        measure = "Brier score" if design.classes else "mean squared error"
        facts = [f"Held-out {measure} in {self._folds} folds, on {design.rows_text()}"]
        facts += [design.event_text()] if design.classes else []
        forms = {"skill": "{:.1%}", "misclassified": "{:.1%}", "terms": "{:.1f}"}
        shown = self.table.drop(columns="seconds").assign(
            **{
                name: self.table[name].map(forms[name].format)
                for name in forms
                if name in self.table
            }
        )
        shown.iloc[0, 2:4] = np.nan  # the best has no gap to itself
        failed = [f"{name} failed: {reason}" for name, reason in self.failures.items()]
        is_blank = self.table[shown.columns].isna().to_numpy() | shown.isna().to_numpy()
        shown = pd.DataFrame(np.where(is_blank, "", shown.to_numpy()), shown.index, shown.columns)
        return Report(f"Methods for {design.response}", facts, shown, [*failed, *self.notes])
