"""Best-subset and stepwise selection."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from coursekit._core.messages import check_choice
from coursekit._core.progress import Progress
from coursekit._design import build_design, full_rank
from coursekit._fits.logistic.families import RESPONSE_KINDS
from coursekit._selection.subsets.arguments import (
    removal_level,
    starts_full,
    walks_whole_path,
)
from coursekit._selection.subsets.best import search_subsets
from coursekit._selection.subsets.criteria import FORMULAS, HELD_OUT
from coursekit._selection.subsets.held_out import (
    held_out_masks,
)
from coursekit._selection.subsets.result import (
    SubsetSelection,
)
from coursekit._selection.subsets.stepwise import TITLES, search_steps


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
) -> SubsetSelection:
    """Find the subset of terms with the least RSS at each size, then choose a size.

    The search is exact, by branch and bound. A model's size d is its number of slopes: a factor
    enters or leaves whole, and counts once for each of its dummies. With s² from the full model,

        Cp = RSS / s² - n + 2 (d + 1)          AIC = -2 log L + 2 (d + 1)
        adjusted R² = 1 - (1 - R²)(n - 1) / (n - d - 1)     BIC = -2 log L + (d + 1) log n

    Parameters
    ----------
    formula, data
        As in `ols`. There must be more rows than columns, and at most 300 columns.
    criterion
        ``"bic"``, ``"aic"``, ``"cp"`` or ``"adjr2"``; or ``"cv"`` or ``"validation"``, which
        repeat the whole search without the held-out rows and compare mean squared errors.
    max_size
        The largest size to consider, kept terms included.
    keep
        Terms that every model must hold.
    all_sizes
        False finds only the criterion's winner, which is far quicker. The path has one row.
    time_limit
        Seconds. When they run out, or at Jupyter's stop button, the best model so far comes
        back with ``proven`` false.
    folds
        For ``"cv"``: their number, or a label for each row of ``data``.
    validation
        For ``"validation"``: the share of rows held out, or True for each such row.
    seed
        For the random split.

    Returns
    -------
    result with ``selected``, ``params``, ``path``, ``proven``, ``fit``, ``predict`` and ``plot``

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
    check_choice("criterion", criterion, FORMULAS + HELD_OUT)
    if not all_sizes and criterion in HELD_OUT:
        raise ValueError(
            f"criterion={criterion!r} compares every size, so it needs all_sizes=True."
        )
    progress = Progress("Best subset", time_limit)
    design, R = full_rank(build_design(formula, data))
    design.require_intercept("best_subset")
    masks = held_out_masks(design, criterion, folds, validation, seed)
    return search_subsets(design, R, criterion, max_size, keep, all_sizes, progress, masks)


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
) -> SubsetSelection:
    """Add or drop one term at a time, always taking the step that looks best.

    An interaction enters only after its parts, and leaves before them, as in R's ``step``.

    Parameters
    ----------
    formula, data, keep, folds, validation, seed
        As in `best_subset`.
    direction
        ``"forward"``, ``"backward"`` or ``"both"``.
    criterion
        Any of `best_subset`'s, or ``"pvalue"`` for F tests.
    family
        ``"gaussian"``, or ``"binomial"`` for logistic regression. That has no Cp or adjusted R²;
        its p-values are from likelihood-ratio tests, and its held-out error is the mean
        deviance. A term that would separate the classes is passed over, with a warning.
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
    check_choice("direction", direction, TITLES)
    check_choice("family", family, ("gaussian", "binomial"))
    formulas = FORMULAS if family == "gaussian" else ("aic", "bic")
    check_choice("criterion", criterion, (*formulas, *HELD_OUT, "pvalue"))
    whole_path = walks_whole_path(direction, criterion, whole_path)
    from_full = starts_full(direction, start)
    p_remove = removal_level(direction, p_enter, p_remove)

    design, R = full_rank(
        build_design(formula, data, kind=RESPONSE_KINDS[family]), allow_wide=not from_full
    )
    design.require_intercept("stepwise")
    masks = held_out_masks(design, criterion, folds, validation, seed)
    return search_steps(
        design, R, keep, max_size, masks,
        direction=direction, criterion=criterion, whole_path=whole_path, from_full=from_full,
        p_enter=p_enter, p_remove=p_remove,
    )  # fmt: skip
