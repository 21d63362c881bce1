"""Cross-validating several methods, with each one's selection inside each fold."""

from __future__ import annotations

from collections import Counter
from typing import Any

import joblib
import numpy as np
import pandas as pd

from coursekit._core.folds import fold_masks
from coursekit._core.messages import check_jobs, counted, warn
from coursekit._core.progress import Progress
from coursekit._design import Design, build_design
from coursekit._design.columns import as_table
from coursekit._evaluation.compare.catalogue import BASELINE, choose_methods
from coursekit._evaluation.compare.result import Comparison
from coursekit._evaluation.compare.trial import Trial, run_trial


def compare(
    formula: str,
    data: pd.DataFrame,
    methods: Any = None,
    *,
    folds: Any = 5,
    seed: int = 0,
    n_jobs: int | None = None,
) -> Comparison:
    """Cross-validate several methods on the same rows and the same folds.

    Each method does all its choosing and tuning inside each fold. The error is the mean squared
    error, which for a binary response is the Brier score. Predicting the training mean is always
    included, as ``"mean"``. A method that fails is reported, and the others go on.

    Parameters
    ----------
    formula, data
        As in `ols`. The response is numeric or binary. Rows with a gap are dropped for all.
    methods
        A list of functions' names, such as ``["ols", "lasso"]``; by default all that suit the
        response. Or a dict from labels to names, or to functions of a formula and a table
        whose result has ``.predict``.
    folds
        A number, or a fold's label for each row.
    seed
        For the random folds.
    n_jobs
        As in `replicate`.

    Examples
    --------
    >>> found = ck.compare("Balance ~ .", ck.load("credit"), ["ols", "best_subset"])
    >>> print(found.chosen.loc["Income", "best_subset"], found.table.index[-1])
    1.0 mean
    """
    check_jobs(n_jobs)
    design = build_design(formula, data, kind="either")
    design.require_intercept("compare")
    chosen, masks = choose_methods(methods, design), fold_masks(design, folds, seed)
    table, known = as_table(data)[design.complete], _has_known_levels(design, data, masks)
    cases = [(name, held) for name in chosen for held in masks]
    tasks = (
        joblib.delayed(run_trial)(chosen[name], formula, table, ~held, held & known)
        for name, held in cases
    )
    means = [np.full((held & known).sum(), design.y[~held].mean()) for held in masks]
    trials = {BASELINE: [Trial(mean, [], []) for mean in means]}
    with Progress("Comparing") as progress:
        for i, trial in enumerate(joblib.Parallel(n_jobs, return_as="generator")(tasks)):
            trials.setdefault(cases[i][0], []).append(trial)
            progress.show((i + 1) / len(cases))
    return _gather(design, masks, known, trials)


def _has_known_levels(design: Design, data: Any, masks: list[np.ndarray]) -> np.ndarray:
    """No method can predict a row whose level occurs only in its own fold."""
    known = np.ones(design.n, dtype=bool)
    for values in design.variables(data).values():
        if isinstance(values, pd.Categorical):
            for held in masks:
                known[held] &= np.isin(values.codes[held], values.codes[~held])
    if known.sum() < design.n / 2:
        raise ValueError(
            "Most rows have a factor's level that occurs in their own fold alone, so they cannot "
            "be predicted. Leave that factor out, or change folds."
        )
    return known


def _gather(
    design: Design, masks: list[np.ndarray], known: np.ndarray, trials: dict[str, list[Trial]]
) -> Comparison:
    failures = {name: t.failure for name, own in trials.items() for t in own if t.failure}
    for name, failure in failures.items():
        warn(f"{name} failed, and is left out. {failure}")
    trials = {name: own for name, own in trials.items() if name not in failures}
    rows = np.concatenate([np.flatnonzero(held & known) for held in masks])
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
    if unscored := int(np.sum(~known)):
        notes.append(f"Not scored: {counted(unscored, 'row')} with a level seen in no other fold.")
    table = _scores(design, design.y[known], predictions, trials)
    predictions.index = design.index[known]
    return Comparison(table, chosen, predictions, failures, notes, design, len(masks), known)


def _scores(
    design: Design, y: np.ndarray, predictions: pd.DataFrame, trials: dict[str, list[Trial]]
) -> pd.DataFrame:
    losses = predictions.sub(y, axis="index") ** 2
    # A rule that says only yes or no has no chances to score.
    losses[[name for name, own in trials.items() if own[0].is_yes_or_no]] = np.nan
    error = losses.mean()
    gaps = losses.sub(losses[error.idxmin()], axis="index")
    table = pd.DataFrame(
        {"error": error, "se": losses.sem(), "gap": gaps.mean(), "gap_se": gaps.sem()}
    )
    table["skill"] = 1 - error / error[BASELINE]
    if design.classes:
        table["misclassified"] = (predictions >= 0.5).ne(y == 1, axis="index").mean()
    table["terms"] = [
        np.mean([len(design.terms if t.selected is None else t.selected) for t in own])
        for own in trials.values()
    ]
    table["seconds"] = [np.mean([t.seconds for t in own]) for own in trials.values()]
    return table.sort_values("error", kind="stable")
