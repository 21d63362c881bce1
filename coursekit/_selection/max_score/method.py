"""Best-subset maximum score."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.arguments import NAMES, NONE, SWITCH, accepts, between, one_of, whole
from coursekit._core.folds import fold_masks, named_columns
from coursekit._core.messages import full_listing, warn
from coursekit._core.progress import Progress
from coursekit._selection.max_score.focus import search_design
from coursekit._selection.max_score.result import MaxScoreSelection
from coursekit._selection.max_score.task import SOLVERS, Outcome, Task

_LARGEST_UNSCALED = 1e15  # a float has 16 digits, and a rule adds terms of size 1 to these
_MAX_Q = whole(1).when_used()


@accepts(
    focus=NAMES,
    q=(whole() | one_of("cv")).worded("a whole number, 0 or more, if not 'cv'"),
    solver=one_of(*SOLVERS),
    tolerance=between(0, 1) | one_of(0, "paper"),
    alpha=(one_of(1, -1) | NONE).worded("1, -1 or None"),
    bound=between(0, 10_000),
    standardise=SWITCH,
    warm_start=SWITCH,
    max_q=_MAX_Q,
)
def max_score(
    formula: str,
    data: pd.DataFrame,
    focus: str | Iterable[str] | None = None,
    q: int | str = 1,
    solver: str = "auto",
    tolerance: float | str = 0.0,
    time_limit: float | None = None,
    *,
    alpha: int | None = None,
    bound: float = 10.0,
    standardise: bool = True,
    warm_start: bool = False,
    max_q: int = 3,
    folds: Any = 5,
    seed: int = 0,
    missing: str = "drop",
) -> MaxScoreSelection:
    """Find the linear rule that predicts the most rows rightly, using at most q auxiliary terms.

    The event is predicted when α x0 + x'β + z'γ ≥ 0. x0 is the first focus column, whose
    coefficient α = ±1 fixes the scale. x holds the intercept and the other focus terms, and z
    the rest. The upper bound covers every rule in the box that wins its rows by 0.000001 or more.

    Parameters
    ----------
    formula, data
        As in `logit`, with up to 100,000 rows.
    focus
        The terms that are always in. The first must be a numeric column of many values. By
        default, the formula's first term alone.
    q
        The most auxiliary terms, a factor counting once; or ``"cv"`` to choose from 1 to ``max_q``.
    solver
        ``"boxes"``, coursekit's own search; ``"mio1"`` or ``"mio2"``, the paper's integer
        programs; or ``"auto"``, which takes the boxes unless coefficients are many and rows few.
    tolerance
        Stop once the gap is at most this share of the rows. ``"paper"`` is
        min(0.05, 0.5 sqrt(log(max(p, n)) / n)).
    time_limit
        Seconds. When they run out, or at the stop button, the best rule so far comes back.
    alpha
        1 or -1. By default both are tried.
    bound, standardise
        The box: coefficients lie within ±bound, on columns standardised with divisor n - 1
        unless ``standardise`` is false.
    warm_start
        Shrink the box to the rules that roughly agree with a logit. The bound holds only there.
    max_q, folds, seed
        For ``q="cv"``, with ``folds`` as in `ridge`. The seed also drives the local search, which
        can decide between tied rules.
    missing
        As in `ols`. For ``q="cv"`` the fills are learnt inside each fold.

    Returns
    -------
    result with ``score``, ``upper_bound``, ``gap``, ``proven``, ``nodes``, ``seconds``,
    ``selected``, ``params``, ``path``, ``predict`` and ``plot``

    Examples
    --------
    >>> rule = ck.max_score("y ~ .", ck.simulate.max_score_design("i"), focus="v1", q=1)
    >>> rule.selected, rule.proven
    (['v1', 'v2'], True)

    References
    ----------
    Chen and Lee (2018), Best Subset Binary Prediction. Manski (1975), Journal of Econometrics 3.
    """
    progress = Progress("Maximum score", time_limit)
    design, focus_terms = search_design(formula, data, focus, missing, named_columns(folds))
    if not standardise and (is_huge := np.abs(design.X).max(axis=0) > _LARGEST_UNSCALED).any():
        raise ValueError(
            f"{design.columns[is_huge.argmax()]!r} has values above {_LARGEST_UNSCALED:g}, beside "
            "which the other terms are lost to rounding. Rescale it, or use standardise=True."
        )
    sizes = _sizes(q, max_q, len(design.terms) - len(focus_terms))
    masks = fold_masks(design, folds, seed) if q == "cv" else []
    alphas = (1.0, -1.0) if alpha is None else (float(alpha),)
    searches = 1 + len(masks) * len(sizes)
    task = Task(
        design,
        focus_terms,
        alphas,
        bound,
        standardise,
        warm_start,
        tolerance,
        solver,
        seed,
        progress,
        searches,
    )
    with progress:
        cv = _cross_validate(task, sizes, masks) if masks else None
        size = sizes[0] if cv is None else int(cv["held_out"].round(12).idxmax())
        outcome = task.solve(size, design.X, design.y)

    chosen = np.bincount(design.term_of, outcome.params[1:] != 0) > 0
    chosen[focus_terms] = True
    shown, names = np.append(True, chosen[design.term_of]), pd.Index(["Intercept", *design.columns])
    contest, score = outcome.contest, int(_rows_right(design.X, design.y, outcome.params).sum())
    notes = _notes(task, outcome, names)
    return MaxScoreSelection(
        list(compress(design.terms, chosen)),
        pd.Series(outcome.params, names)[shown],
        pd.DataFrame(contest.history, columns=["seconds", "nodes", "score", "upper_bound"]),
        design,
        f"Maximum score with q = {size}",
        notes,
        score=score,
        upper_bound=max(score, contest.upper_bound),
        q=size,
        solver=outcome.solver,
        nodes=contest.nodes,
        seconds=progress.seconds,
        scaled_params=pd.Series(outcome.scaled, names)[shown],
        box=pd.Series(outcome.box, names),
        cv=cv,
    )


def _sizes(q: Any, max_q: int, auxiliary: int) -> list[int]:
    if q == "cv":
        _MAX_Q.check("max_q", max_q)
        return list(range(1, min(max_q, auxiliary) + 1)) or [0]
    if q > auxiliary:
        raise ValueError(
            f"q is {q}, but there are only {auxiliary} auxiliary terms: choose from 0 to "
            f"{auxiliary}."
        )
    return [int(q)]


def _rows_right(X: np.ndarray, y: np.ndarray, params: np.ndarray) -> np.ndarray:
    return (params[0] + X @ params[1:] >= 0) == y


def _cross_validate(task: Task, sizes: list[int], masks: list[np.ndarray]) -> pd.DataFrame:
    rows = []
    for q in sizes:
        for held in masks:
            X, y = task.design.learnt_without(held), task.design.y
            outcome = task.solve(q, X[~held], y[~held])
            right = _rows_right(X, y, outcome.params)
            rows.append(
                (q, right[~held].mean(), right[held].mean(), outcome.contest.gap / np.sum(~held))
            )
    return pd.DataFrame(rows, columns=["q", "training", "held_out", "gap"]).groupby("q").mean()


def _notes(task: Task, outcome: Outcome, names: pd.Index) -> list[str]:
    troubles = []
    if task.cut_short:
        where = "In at least one fold the" if outcome.contest.is_closed else "The"
        troubles.append(
            f"{where} search {task.cut_short}. A smaller q, or a tolerance, shortens it."
        )
    if task.is_unsettled:
        where = "In at least one fold the" if outcome.contest.is_closed else "The"
        remedy = "Try a smaller bound." if task.standardise else "Try standardise=True."
        troubles.append(
            f"{where} search ended without a proof, since rounding error hides whether some rows "
            f"can be won together. {remedy}"
        )
    if task.warm_start and not outcome.is_warm:
        troubles.append(
            "The warm start is infeasible (no rule in the box agrees with the logit, or p ≥ n), "
            "so the whole box was searched."
        )
    if outcome.at_wall.any():
        troubles.append(
            f"The answer is on the edge of the box for {full_listing(names[outcome.at_wall])}. "
            "A larger bound, or a stronger first focus column, might win more rows."
        )
    for note in troubles:
        warn(note)
    remarks = ["The bound holds only inside the warm-start box."] if outcome.is_warm else []
    if task.needed_boxes:
        remarks.append("Rounding error stalled the integer program, so the box search took over.")
    return troubles + remarks
