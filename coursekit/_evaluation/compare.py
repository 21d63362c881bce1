"""Cross-validating several methods, with each one's selection inside each fold.

A trial is one method on one fold (see `trials`). The trials' held-out predictions are gathered,
put on one scale (see `scales`) and scored.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np
import pandas as pd

from coursekit._core.arguments import NONE, SEED, accepts, instance_of
from coursekit._core.display import Displayed, Report
from coursekit._core.folds import fold_masks, label_codes, named_columns
from coursekit._core.messages import collected_warnings, counted, listing, warn
from coursekit._core.progress import Progress
from coursekit._design import Design, build_design
from coursekit._design.columns import as_table
from coursekit._design.gaps import MOST_SILENT_LOSS
from coursekit._evaluation.catalogue import (
    BASELINE,
    as_method,
    formula_method,
    is_formula,
    labelled,
    without_in_dot,
)
from coursekit._evaluation.scales import PLAIN, Response, response_of
from coursekit._evaluation.trials import Fold, Trial, baseline_trial, run_trial
from coursekit._fits.judge import area_under_roc

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FAILED = "{} failed, and is left out. {}"


@accepts(
    methods=instance_of(Iterable, "a list of names or formulas, or a dict of methods") | NONE,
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

    Where models of y meet models of log(y), all are scored on y. The predictions of a log are
    brought back by Duan's smearing: exp(prediction) times the training rows' mean of
    exp(residual). A model of any other response is refused.

    Parameters
    ----------
    formula, data
        As in `ols`. The response is numeric or binary.
    methods
        A list of functions' names, such as ``["ols", "lasso"]``; by default all that suit the
        response. ``"elastic_net"`` is the lasso with ``l1_ratio=0.5``. Or a dict from labels to
        names, or to functions of a formula and a table whose result has ``.predict``, such as
        ``functools.partial(ck.lasso, keep="age")``. In place of a name, a formula of your own is
        fitted by `ols`, or by `logit` for two classes. It may use any column of the table.
    folds
        As in `ridge`, with each row held out once. With a column's name, rows that share a value
        also stay together in each method's own folds, and the standard errors are clustered.
    seed
        For the random folds.
    n_jobs
        As in `replicate`.
    missing
        ``"drop"`` drops a row for every method if any of the formulas lacks a value in it. With
        ``"fill"`` each method learns the fills inside each fold. A function of your own is given
        ``missing`` if it has that argument, and otherwise meets the missing values.
    weights
        As in `ols`. They weight the held-out errors, and go to each method that takes them.

    Examples
    --------
    >>> found = ck.compare("Balance ~ .", ck.load("credit"), ["ols", "best_subset"])
    >>> print(found.chosen.loc["Income", "best_subset"], found.table.index[-1])
    1.0 mean
    >>> own = {"small": "wage ~ educ", "logged": "log(wage) ~ educ + exper + tenure"}
    >>> ck.compare("wage ~ 1", ck.load("wage1"), own).table["terms"].to_dict()
    {'logged': 3.0, 'small': 1.0, 'mean': 0.0}

    References
    ----------
    Duan (1983), Journal of the American Statistical Association 78.
    """
    design = build_design(formula, data, weights, "either", missing, named_columns(folds))
    given, not_in_dot = labelled(methods, design), named_columns(folds, weights)
    formulas = {name: without_in_dot(m, not_in_dot) for name, m in given.items() if is_formula(m)}
    if len(formulas) < len(given):
        design.require_intercept("compare")
    design.refuse_order_of_rows("compare")
    design = _on_shared_rows(design, formulas, missing)
    given |= {name: formula_method(own, design) for name, own in formulas.items()}
    chosen = {name: as_method(method, design, missing=missing) for name, method in given.items()}
    table, masks = as_table(data)[design.complete], fold_masks(design, folds, seed)
    if np.any(np.sum(masks, axis=0) != 1):
        raise ValueError(
            "compare predicts each row once, so its folds must hold each row out once."
        )
    clusters = label_codes(design, "folds", folds) if isinstance(folds, str) else None
    if clusters is not None:
        SEED.check("seed", seed)
    formula, response = without_in_dot(formula, not_in_dot), Response.of(design)
    splits = [Fold.of(design, response, held, clusters, seed) for held in masks]
    cases = [(name, fold) for name in chosen for fold in splits]
    run = joblib.delayed(run_trial)
    tasks = (run(name, chosen[name], formula, table, fold) for name, fold in cases)
    trials = {BASELINE: list(map(baseline_trial, splits))}
    with Progress("Comparing") as progress:
        for i, trial in enumerate(joblib.Parallel(n_jobs, return_as="generator")(tasks)):
            trials.setdefault(cases[i][0], []).append(trial)
            progress.show((i + 1) / len(cases))
    return _gather(design, response, masks, trials, clusters)


def _on_shared_rows(design: Design, formulas: dict[str, str], missing: str) -> Design:
    """Check the methods that are formulas, and keep the rows that every one of them can use."""
    kind, kept = "binary" if design.classes else "numeric", np.ones(design.n, dtype=bool)
    response, costly = Response.of(design), []
    for name, formula in formulas.items():
        try:
            with collected_warnings():  # the folds will give them again
                own = build_design(formula, design.table_rows, kind=kind, missing=missing)
            own.refuse_order_of_rows("compare")
            usable = own.complete[design.complete]
            if usable.any():
                shared = own.of_rows(design.complete[own.complete])
                response.of_rows(usable).scale_of(response_of(shared))
        except ValueError as error:
            raise ValueError(f"The method {name!r} cannot be compared. {error}") from None
        kept &= usable
        costly += [] if usable.all() else [name]
    loss = (
        f"Missing values in the columns of {listing(costly)} leave {kept.sum():,} of "
        f"{counted(design.n, 'row')}, and every method is compared on those. Pass "
        'missing="fill" to keep every row, or leave such columns out.'
    )
    if len(np.unique(design.y[kept])) < 2:
        raise ValueError(f"Too few rows: the response does not vary in them. {loss}")
    if np.mean(~kept) > MOST_SILENT_LOSS:
        warn(loss)
    return design.of_rows(kept) if costly else design


def _gather(
    design: Design,
    response: Response,
    masks: list[np.ndarray],
    trials: dict[str, list[Trial]],
    clusters: np.ndarray | None,
) -> Comparison:
    failures = {name: t.failure for name, own in trials.items() for t in own if t.failure}
    scales = {name: own[0].scale for name, own in trials.items() if name not in failures}
    if len(set(scales.values())) > 1:  # or else the formula's own scale serves, be it a log
        design = replace(design, y=response.values.to_numpy(), response=response.name)
        trials = {
            n: [t._replace(predicted=t.brought_back) for t in own] for n, own in trials.items()
        }
        for name in scales:
            if not all(np.all(np.abs(t.predicted) < 1e75) for t in trials[name]):
                failures[name] = f"Its predictions overflow when brought back to {response.name!r}."
        logged = [n for n in scales if scales[n] != PLAIN and n not in (BASELINE, *failures)]
    else:
        logged = []
    for name, failure in failures.items():
        warn(_FAILED.format(name, failure))
    trials = {name: own for name, own in trials.items() if name not in failures}
    rows = np.concatenate([np.flatnonzero(held) for held in masks])
    predictions = pd.DataFrame(
        {name: np.concatenate([t.predicted for t in own]) for name, own in trials.items()}, rows
    ).sort_index()
    notes = [
        f"{name}: {message} (In {count} of {len(masks)} folds.)"
        for name, own in trials.items()
        for message, count in Counter(m for t in own for m in t.warnings).most_common(1)
    ]
    table, chosen = _scores(design, predictions, trials, clusters), _chosen(design, trials)
    predictions.index = design.index
    return Comparison(table, chosen, predictions, failures, notes, design, len(masks), logged)


def _chosen(design: Design, trials: dict[str, list[Trial]]) -> pd.DataFrame:
    used = {
        name: [t.variables or [] for t in own]
        for name, own in trials.items()
        if own[0].variables is not None
    }
    terms = list(dict.fromkeys(chain(design.terms, *chain(*used.values()))))
    shares = {name: np.mean([np.isin(terms, v) for v in own], axis=0) for name, own in used.items()}
    return pd.DataFrame(shares, terms)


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
        np.mean([np.nan if t.terms is None else len(t.terms) for t in own])
        for own in trials.values()
    ]
    table["seconds"] = [np.mean([t.seconds for t in own]) for own in trials.values()]
    if design.classes:
        table["auc"] = [area_under_roc(y, column, weights) for column in predicted.T]
        table.loc[BASELINE, "auc"] = 0.5  # it ranks no row above another, but for the split
        table.loc[np.isnan(error), "auc"] = np.nan
    else:
        table["rmse"] = np.sqrt(error)
    return table.sort_values("error", kind="stable")


def _mean_and_se(
    values: np.ndarray, weights: np.ndarray, clusters: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    mean = np.average(values, axis=0, weights=weights)
    shares = (values - mean) * (weights / weights.sum())[:, None]
    if clusters is not None:  # the clusters are what is independent
        shares = np.column_stack([np.bincount(clusters, column) for column in shares.T])
    return mean, np.sqrt(len(shares) * shares.var(axis=0, ddof=1))


@dataclass(repr=False, eq=False)
class Comparison(Displayed):
    """Held-out results.

    Attributes
    ----------
    table
        A row for each method, best first: ``error`` and its ``se``; the ``gap`` to the best, with
        ``gap_se`` from the row-by-row differences; ``skill``, the share of the mean's error that
        is removed; and the average ``terms`` and ``seconds`` of a fit. A numeric response adds
        ``rmse``, the root of the error. A binary one adds ``misclassified``, at a cut-off of one
        half, and the ``auc`` of all the held-out predictions together.
    chosen
        For each term and method, the share of folds in which the model held that term.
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
    _logged: list[str]  # the methods whose predictions were brought back from a log

    def plot(self) -> Figure:
        """Draw each method's error, beside how often it chose each term."""
        from coursekit._evaluation.compare_plot import comparison

        return comparison(self.table, self.chosen)

    def _report(self) -> Report:
        design = self._design
        measure = "Brier score" if design.classes else "mean squared error"
        facts = [f"Held-out {measure} in {self._folds} folds, on {design.rows_text()}"]
        facts += [design.event_text()] if design.classes else []
        if self._logged:
            facts.append(f"Brought back from a log by Duan's smearing: {', '.join(self._logged)}")
        forms = {"skill": "{:.1%}", "misclassified": "{:.1%}", "terms": "{:.1f}"}
        shown = self.table.drop(columns="seconds").assign(
            **{
                name: self.table[name].map(forms[name].format)
                for name in forms
                if name in self.table
            }
        )
        shown.iloc[0, 2:4] = np.nan  # the best has no gap to itself
        failed = [_FAILED.format(name, reason) for name, reason in self.failures.items()]
        is_blank = self.table[shown.columns].isna().to_numpy() | shown.isna().to_numpy()
        shown = pd.DataFrame(np.where(is_blank, "", shown.to_numpy()), shown.index, shown.columns)
        return Report(f"Methods for {design.response}", facts, shown, [*failed, *self.notes])
