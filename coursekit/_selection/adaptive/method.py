"""Stepwise selection with an adaptive threshold."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from coursekit._core.arguments import LEVEL, NONE, SHARED, SWITCH, accepts, between, one_of, whole
from coursekit._core.messages import warn
from coursekit._core.progress import Progress
from coursekit._design import triangle
from coursekit._design.filled import FilledDesign, build_filled_design
from coursekit._design.limits import MOST_COLUMNS
from coursekit._design.response import new_responses
from coursekit._selection.adaptive import thresholds
from coursekit._selection.adaptive.keep import kept_candidates
from coursekit._selection.adaptive.result import AdaptiveSelection
from coursekit._selection.adaptive.search import STANDARD_ERRORS, Candidate, ProductSearch

MOST_BASE_COLUMNS = 2_000  # about two million products


class _Step(NamedTuple):
    number: int
    t: float
    threshold: float
    stage: str
    rss: float


@accepts(
    interactions=SWITCH,
    threshold=one_of(*thresholds.RULES) | between(0),
    se=one_of(*STANDARD_ERRORS),
    alpha=LEVEL.when_used(),
    max_steps=whole(),
    landing=one_of("soft", "greedy") | NONE,
    landing_steps=whole(),
    validation=SHARED["data"] | NONE,
)
def adaptive_stepwise(
    formula: str,
    data: pd.DataFrame,
    weights: Any = None,
    interactions: bool = True,
    threshold: str | float = "adaptive",
    se: str = "guarded",
    *,
    keep: str | Iterable[str] = (),
    alpha: float = 0.05,
    max_steps: int = 200,
    landing: str | None = None,
    landing_steps: int = 10,
    validation: pd.DataFrame | None = None,
    missing: str = "fill",
) -> AdaptiveSelection:
    """Search forward through the columns and all their pairwise products.

    With residuals e, and a candidate z from which the model is projected out, t = Σ w z e / √V.
    Among the candidates whose |t| passes the threshold, the one that lowers the weighted RSS most
    is added. The search stops when none passes.

    ================ =================================================
    ``se``           V
    ``pooled``       s² Σ w² z², with s² = Σ w e² / Σ w
    ``sandwich``     Σ w² z² e², with e from after z is added
    ``conservative`` Σ w² z² e², with e from before (the paper's rule)
    ``guarded``      the larger of that and Σ w z² · Σ w² e² / Σ w
    ================ =================================================

    By default rows with gaps are kept. A numeric column is filled with its mean and gains the
    indicator ``x[missing]``. A factor gives a dummy ``f[level]`` for every level, and these enter
    one by one. Products are named ``a:b`` and ``a^2``, and may enter without their parts.

    Parameters
    ----------
    formula, data
        As in `ols`, with up to 2,000 base columns. A binary response is fitted as 0 and 1.
    weights
        Sampling weights: how many rows of the population each row stands for.
    interactions
        False searches the base columns alone.
    threshold, alpha
        A rule of `threshold` and its level, or a fixed number.
    se
        See above. The guard is coursekit's addition to the paper. With equal weights it is the
        larger of the pooled and the conservative V.
    keep
        Terms that are forced in first.
    max_steps
        The most terms that the search may add.
    landing, landing_steps
        Go on past the stop for this many steps, taking the largest |t| (``"soft"``) or the
        largest fall in RSS (``"greedy"``). These steps are in the path, not in the model.
    validation
        A second table, on which each step's mean squared error is measured. If ``weights`` is
        the name of one of its columns, that error is weighted.
    missing
        ``"fill"``, as above, or ``"drop"``, as in `ols`.

    Returns
    -------
    result with ``selected``, ``params``, ``path``, ``n_candidates``, ``fit``, ``predict``, ``plot``

    Examples
    --------
    >>> found = ck.adaptive_stepwise("Purchase ~ .", ck.load("caravan")[1000:])
    >>> found.n_candidates, found.selected[:2]
    (3740, ['MKOOPKLA:PPERSAUT', 'PWAPART:APERSAUT'])

    References
    ----------
    Foster and Stine (2001), Variable Selection in Data Mining: Building a Predictive Model for
    Bankruptcy.
    """
    most_columns = MOST_BASE_COLUMNS if interactions else MOST_COLUMNS
    base = build_filled_design(formula, data, weights, most_columns, missing)
    base.require_intercept("adaptive_stepwise")
    outcomes = None if validation is None else new_responses(base, validation, weights)
    search = ProductSearch(base.X, base.y, base.weights, bool(interactions), se)
    p = len(search.pairs)

    def bar(q: int) -> float:
        if isinstance(threshold, str):
            return thresholds.threshold(threshold, p, q, n=base.n, alpha=alpha)
        return float(threshold)

    forced = kept_candidates(base, search.pairs, keep)
    steps, notes = _walk(search, base.n, forced, bar, max_steps, landing, landing_steps)
    walked = base.products(search.pairs[[step.number for step in steps[1:]]])
    R = triangle(walked.X, walked.y, True, walked.weights)
    fits = [solve_triangular(R[:k, :k], R[:k, -1]) for k in range(1, len(steps) + 1)]
    path = pd.DataFrame(steps).drop(columns="number")
    path.insert(0, "size", range(len(steps)))
    path.insert(1, "term", ["Intercept", *walked.columns])
    if outcomes is not None:
        path["validation"] = _validation_errors(walked, fits, validation, *outcomes)

    size = sum(step.stage in ("forced", "search") for step in steps)
    chosen = walked.take(np.arange(size))
    params = pd.Series(fits[size], ["Intercept", *chosen.columns])
    title = f"Adaptive stepwise ({threshold} threshold, {se} standard errors)"
    return AdaptiveSelection(
        list(chosen.columns), params, path, chosen, title, notes, base.columns, p
    )


def _walk(
    search: ProductSearch,
    n: int,
    forced: dict[str, list[int]],
    bar: Callable[[int], float],
    max_steps: int,
    landing: str | None,
    landing_steps: int,
) -> tuple[list[_Step], list[str]]:
    steps, notes = [_Step(-1, np.nan, np.nan, "start", search.rss)], []

    def take(candidate: Candidate, stage: str) -> None:
        search.add(candidate.number)
        steps.append(_Step(*candidate, bar(len(steps)), stage, search.rss))
        progress.show(1 - 0.97 ** len(steps))  # the number of steps is not known ahead

    def has_room() -> bool:
        return len(steps) < n - 1 and not search.is_exact

    with Progress("Adaptive stepwise") as progress:
        for name, numbers in forced.items():
            before = len(steps)
            for number in numbers:
                if not np.isnan(t := search.statistic(number)) and len(steps) < n - 1:
                    take(Candidate(number, t), "forced")
            if len(steps) == before:
                raise ValueError(
                    f"keep names {name!r}, which the terms before it already span. Leave it out "
                    "of keep."
                )
        most_steps = len(steps) + max_steps
        while has_room() and (candidate := search.best("gain", bar(len(steps)))):
            if len(steps) >= most_steps:
                notes.append(f"The search was cut off at max_steps={max_steps}, with more passing.")
                break
            take(candidate, "search")
        if not has_room():
            notes.append(
                "The search ended in an exact or all but exact fit, which predicts little."
            )
        for _ in range(landing_steps if landing and not notes else 0):
            if not (
                has_room() and (candidate := search.best("t" if landing == "soft" else "gain"))
            ):
                break
            take(candidate, str(landing))
    for note in notes:
        warn(note)
    return steps, notes


def _validation_errors(
    design: FilledDesign,
    fits: list[np.ndarray],
    table: Any,
    y: np.ndarray,
    weights: np.ndarray | None,
) -> list[float]:
    known = ~np.isnan(y)
    X, y, errors = design.encode(table)[0][known], y[known], []
    complete = ~np.isnan(X).any(axis=1)  # every step is judged on the same rows
    if not complete.any():
        raise ValueError('No row of validation is complete. Pass missing="fill" to use them all.')
    X, y, weights = X[complete], y[complete], None if weights is None else weights[complete]
    for params in fits:
        predicted = params[0] + X[:, : len(params) - 1] @ params[1:]
        predicted = predicted.clip(0, 1) if design.classes else predicted
        errors.append(float(np.average((y - predicted) ** 2, weights=weights)))
    return errors
