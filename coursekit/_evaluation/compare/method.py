"""Cross-validating several methods, with each one's selection inside each fold."""

from __future__ import annotations

from collections import Counter
from typing import Any

import joblib
import numpy as np
import pandas as pd

from coursekit._core.folds import fold_masks
from coursekit._core.messages import check_jobs, warn
from coursekit._core.progress import Progress
from coursekit._design import Design, build_design
from coursekit._design.columns import as_table
from coursekit._evaluation.catalogue import BASELINE, choose_methods
from coursekit._evaluation.compare.result import Comparison
from coursekit._evaluation.compare.trial import Fold, Trial, run_trial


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
        A number, or a fold's label for each row.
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
    check_jobs(n_jobs)
    design = build_design(formula, data, weights, "either", missing)
    design.require_intercept("compare")
    chosen = choose_methods(methods, design, missing=missing)
    table, masks = as_table(data)[design.complete], fold_masks(design, folds, seed)
    splits = [_fold(design, held) for held in masks]
    cases = [(name, fold) for name in chosen for fold in splits]
    tasks = (joblib.delayed(run_trial)(chosen[name], formula, table, fold) for name, fold in cases)
    trials = {BASELINE: [Trial(np.full(fold.held.sum(), fold.mean), [], []) for fold in splits]}
    with Progress("Comparing") as progress:
        for i, trial in enumerate(joblib.Parallel(n_jobs, return_as="generator")(tasks)):
            trials.setdefault(cases[i][0], []).append(trial)
            progress.show((i + 1) / len(cases))
    return _gather(design, masks, trials)


def _fold(design: Design, held: np.ndarray) -> Fold:
    has_new_level = np.zeros(held.sum(), dtype=bool)
    for values in design.variables().values():
        if isinstance(values, pd.Categorical):
            has_new_level |= ~np.isin(values.codes[held], values.codes[~held])
    weights = None if design.weights is None else design.weights[~held]
    mean = float(np.average(design.y[~held], weights=weights))
    return Fold(held, has_new_level, mean, design.weights_name or weights)


def _gather(design: Design, masks: list[np.ndarray], trials: dict[str, list[Trial]]) -> Comparison:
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
    table = _scores(design, predictions, trials)
    predictions.index = design.index
    return Comparison(table, chosen, predictions, failures, notes, design, len(masks))


def _scores(
    design: Design, predictions: pd.DataFrame, trials: dict[str, list[Trial]]
) -> pd.DataFrame:
    y, weights = design.y, np.ones(design.n) if design.weights is None else design.weights
    losses = predictions.sub(y, axis="index") ** 2
    # A rule that says only yes or no has no chances to score.
    losses[[name for name, own in trials.items() if own[0].is_yes_or_no]] = np.nan
    error, se = _mean_and_se(losses, weights)
    gap, gap_se = _mean_and_se(losses.sub(losses[error.idxmin()], axis="index"), weights)
    table = pd.DataFrame({"error": error, "se": se, "gap": gap, "gap_se": gap_se})
    table["skill"] = 1 - error / error[BASELINE]
    if design.classes:
        is_wrong = (predictions >= 0.5).ne(y == 1, axis="index")
        table["misclassified"] = _mean_and_se(is_wrong, weights)[0]
    table["terms"] = [
        np.mean([len(design.terms if t.selected is None else t.selected) for t in own])
        for own in trials.values()
    ]
    table["seconds"] = [np.mean([t.seconds for t in own]) for own in trials.values()]
    return table.sort_values("error", kind="stable")


def _mean_and_se(values: pd.DataFrame, weights: np.ndarray) -> tuple[pd.Series, pd.Series]:
    shares = weights / weights.mean()
    mean = values.mul(shares, axis="index").mean()
    return mean, (values - mean).mul(shares, axis="index").sem()
