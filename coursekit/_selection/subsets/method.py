"""Best-subset and stepwise selection."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from coursekit._core.arguments import LEVEL, NONE, SEED, SWITCH, accepts, one_of, whole
from coursekit._core.folds import named_columns
from coursekit._core.messages import check_choice
from coursekit._core.progress import Progress
from coursekit._design import build_design
from coursekit._fits.logistic.families import RESPONSE_KINDS
from coursekit._selection.subsets.arguments import (
    removal_level,
    starts_full,
    walks_whole_path,
)
from coursekit._selection.subsets.best import search_subsets
from coursekit._selection.subsets.criteria import HELD_OUT, criteria_of
from coursekit._selection.subsets.held_out import held_out_masks
from coursekit._selection.subsets.result import SubsetSelection
from coursekit._selection.subsets.stepwise import TITLES, search_steps

_FAMILY = one_of("gaussian", "binomial")
_CRITERIA = criteria_of("gaussian")
_MOST_PLACES = 1000


@accepts(
    criterion=one_of(*_CRITERIA),
    all_sizes=SWITCH,
    seed=SEED.when_used(),
    family=_FAMILY,
    nbest=whole(1, _MOST_PLACES),
    hierarchy=SWITCH,
)
def best_subset(
    formula: str,
    data: pd.DataFrame,
    criterion: str = "bic",
    max_size: int | None = None,
    keep: str | Iterable[str] = (),
    all_sizes: bool = True,
    time_limit: float | None = None,
    *,
    folds: Any = 10,
    validation: Any = 0.25,
    seed: int = 0,
    family: str = "gaussian",
    weights: Any = None,
    nbest: int = 1,
    hierarchy: bool = False,
    missing: str = "drop",
) -> SubsetSelection:
    """Find the subset of terms with the least RSS at each size, then choose a size.

    The search is exact, by branch and bound. A model's size d is its number of slopes: a factor
    enters or leaves whole, and counts once for each of its dummies. A column that the model's
    others reproduce does not count. With s² from the full model,

        Cp = RSS / s² - n + 2 (d + 1)          AIC = -2 log L + 2 (d + 1)
        adjusted R² = 1 - (1 - R²)(n - 1) / (n - d - 1)     BIC = -2 log L + (d + 1) log n

    Parameters
    ----------
    formula, data, weights, missing
        As in `ols`. The weights apply to the RSS, the criteria and the held-out errors.
    criterion
        ``"bic"``, ``"aic"``, ``"cp"`` or ``"adjr2"``; or ``"cv"`` or ``"validation"``, which
        repeat the whole search without the held-out rows and compare mean squared errors.
    max_size
        The largest size to consider, kept terms included. With it there may be more columns
        than rows, and up to 5,000 columns; without it, up to 300.
    keep
        Terms that every model must hold.
    all_sizes
        False finds only the criterion's winner, which is far quicker. The path has one row.
    time_limit
        Seconds. When they run out, or at Jupyter's stop button, the best model so far comes
        back with ``proven`` false, and with its ``gap``. With None, a search warns after 30
        seconds and ends after an hour. With ``math.inf`` it runs until it has its proof.
    folds
        For ``"cv"``: their number, a column's name, a label for each row or lists of rows, as in
        `ridge`.
    validation
        For ``"validation"``: the share of rows held out, or True for each such row.
    seed
        For the random split.
    family
        ``"gaussian"``, or ``"binomial"`` for logistic regression. That has the deviance for the
        RSS, and no Cp or adjusted R²; its held-out error is the mean deviance. A level with one
        class only counts at its limiting deviance. Other separated models are passed over, with
        a warning.
    nbest
        How many models of each size the path shows, up to 1,000. Their ``place`` is 1 for the
        best. With ``all_sizes=False``, that many models in all, in the criterion's order.
    hierarchy
        True admits an interaction only together with its parts.

    Returns
    -------
    result with ``selected``, ``params``, ``path``, ``proven``, ``gap``, ``fit``, ``predict``
    and ``plot``

    Examples
    --------
    >>> best = ck.best_subset("Balance ~ .", ck.load("credit"))
    >>> best.selected, best.proven
    (['Income', 'Limit', 'Cards', 'Student'], True)

    References
    ----------
    Furnival and Wilson (1974), Technometrics 16. Hofmann, Gatu and Kontoghiorghes (2007),
    Computational Statistics and Data Analysis 52.
    """
    check_choice(f"With family={family!r}, criterion", criterion, criteria_of(family))
    if not all_sizes and criterion in HELD_OUT:
        raise ValueError(
            f"criterion={criterion!r} compares every size, so it needs all_sizes=True."
        )
    progress = Progress("Best subset", time_limit)
    design = build_design(
        formula, data, weights, RESPONSE_KINDS[family], missing, named_columns(folds)
    )
    design.require_intercept("best_subset")
    masks = held_out_masks(design, criterion, folds, validation, seed)
    return search_subsets(
        design, criterion, max_size, keep, bool(all_sizes), progress, masks,
        nbest=nbest, hierarchy=bool(hierarchy), time_limit=time_limit,
    )  # fmt: skip


@accepts(
    direction=one_of(*TITLES),
    criterion=one_of(*_CRITERIA, "pvalue"),
    family=_FAMILY,
    whole_path=SWITCH | NONE,
    start=one_of("empty", "full") | NONE,
    p_enter=LEVEL,
    p_remove=LEVEL | NONE,
    seed=SEED.when_used(),
)
def stepwise(
    formula: str,
    data: pd.DataFrame,
    direction: str = "forward",
    criterion: str = "aic",
    family: str = "gaussian",
    keep: str | Iterable[str] = (),
    *,
    whole_path: bool | None = None,
    start: str | None = None,
    max_size: int | None = None,
    p_enter: float = 0.05,
    p_remove: float | None = None,
    folds: Any = 10,
    validation: Any = 0.25,
    seed: int = 0,
    weights: Any = None,
    missing: str = "drop",
) -> SubsetSelection:
    """Add or drop one term at a time, always taking the step that looks best.

    An interaction enters only after its parts, and leaves before them, as in R's ``step``.

    Parameters
    ----------
    formula, data, family, keep, folds, validation, seed, weights, missing
        As in `best_subset`.
    direction
        ``"forward"``, ``"backward"`` or ``"both"``.
    criterion
        Any of `best_subset`'s, or ``"pvalue"`` for F tests (likelihood-ratio tests, in
        logistic regression).
    whole_path
        True walks to the end and then picks the best size, as textbooks and R's ``leaps`` do.
        False stops at the first step that does not help, as R's ``step`` does. The default is
        True, except for ``"both"`` and ``"pvalue"``, which have no end to walk to.
    start
        For ``"both"``: ``"empty"`` (the default) or ``"full"``.
    max_size
        The largest number of slopes. With more columns than rows the default is n / 2, and
        there is no s², so Cp is not available.
    p_enter, p_remove
        For ``"pvalue"``: a term enters below the first and leaves above the second, which by
        default is the same.

    Returns
    -------
    result with ``selected``, ``params``, ``path``, ``fit``, ``predict`` and ``plot``
        The path has a row for each step.

    Examples
    --------
    >>> forward = ck.stepwise("Balance ~ .", ck.load("credit"), criterion="bic")
    >>> forward.path["step"][1:5].tolist()
    ['+ Rating', '+ Income', '+ Student', '+ Limit']

    References
    ----------
    James, Witten, Hastie and Tibshirani, An Introduction to Statistical Learning, section 6.1.
    """
    check_choice(f"With family={family!r}, criterion", criterion, (*criteria_of(family), "pvalue"))
    whole_path = walks_whole_path(direction, criterion, whole_path)
    from_full = starts_full(direction, start)
    p_remove = removal_level(direction, p_enter, p_remove)

    design = build_design(
        formula, data, weights, RESPONSE_KINDS[family], missing, named_columns(folds)
    )
    design.require_intercept("stepwise")
    masks = held_out_masks(design, criterion, folds, validation, seed)
    return search_steps(
        design, keep, max_size, masks,
        direction=direction, criterion=criterion, whole_path=whole_path, from_full=from_full,
        p_enter=p_enter, p_remove=p_remove,
    )  # fmt: skip
