"""Ridge, the lasso, principal components regression and partial least squares."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.arguments import (
    NONE,
    SEED,
    SWITCH,
    Rule,
    accepts,
    is_column,
    one_of,
    whole,
    within,
)
from coursekit._core.folds import named_columns
from coursekit._design import build_design
from coursekit._fits.logistic.families import RESPONSE_KINDS
from coursekit._selection.shrinkage.components import fit_components, partial, principal
from coursekit._selection.shrinkage.lasso import fit_lasso
from coursekit._selection.shrinkage.parallel import one_blas_thread
from coursekit._selection.shrinkage.result import RULES, ComponentSelection, ShrinkageSelection
from coursekit._selection.shrinkage.ridge import fit_ridge
from coursekit._selection.shrinkage.task import Task

_MOST_PENALTIES = 2_000


def _is_grid(penalties: Any) -> bool:
    if not is_column(penalties) or not 0 < len(penalties) <= _MOST_PENALTIES:
        return False
    grid = np.asarray(penalties)
    return grid.dtype.kind in "fiu" and bool(np.all((grid >= 0) & (grid < np.inf)))


_PENALISED = {
    "penalty": (within(0) | one_of(*RULES)).advising("A grid to choose from goes in penalties."),
    "penalties": Rule(f"a list of 1 to {_MOST_PENALTIES:,} positive numbers or zeros", _is_grid)
    | NONE,
    "family": one_of(*RESPONSE_KINDS),
    "all_levels": SWITCH,
    "seed": SEED.when_used(),
}
_COMPONENTS = {
    "components": whole() | one_of(*RULES),
    "max_components": whole(1) | NONE,
    "seed": SEED.when_used(),
}


@accepts(**_PENALISED)
def ridge(
    formula: str,
    data: pd.DataFrame,
    penalty: float | str = "cv",
    *,
    penalties: Any = None,
    folds: Any = 10,
    seed: int = 0,
    family: str = "gaussian",
    keep: str | Iterable[str] = (),
    weights: Any = None,
    missing: str = "drop",
    all_levels: bool = False,
) -> ShrinkageSelection:
    """Shrink every slope, by minimising RSS / (2n) + penalty Σ b² / 2.

    The slopes b are those of columns standardised with divisor n, and the intercept is free.
    The textbook's λ in RSS + λ Σ b², and scikit-learn's alpha, are n times this penalty, and
    glmnet's lambda is the response's standard deviation times it. For a binary response,
    -log L / n replaces RSS / (2n), and the penalty is glmnet's lambda.

    Parameters
    ----------
    formula, data
        As in `ols`. There may be more columns than rows.
    penalty
        A number; ``"cv"`` for the least cross-validation error; or ``"cv1se"`` or ``"cv2se"``
        for the largest penalty within one or two standard errors of that.
    penalties
        The grid of the path. By default 100 values, from almost no fit to almost no shrinkage.
        It may hold 0, for the plain fit.
    folds
        Their number; a label for each row of ``data``; or a list of each fold's held-out rows, or
        of scikit-learn's (train, test) pairs. Or a column's name, which is left out of ``"y ~ ."``:
        rows that share a value stay together. Each value is a fold, unless there are more than
        100, which are dealt at random into 10 folds. Scaling is learned inside each fold.
    seed
        For the random folds, which share out a binary response's classes evenly.
    family
        ``"gaussian"``, ``"binomial"`` (logit) or ``"probit"``. The last two are cross-validated
        by mean deviance.
    keep
        Terms that carry no penalty. As in glmnet, when k of p columns are kept, the penalty on
        the others is multiplied by p / (p - k).
    weights
        A column's name, or a positive number for each row. They weight the loss, the scaling
        and the held-out errors. Only their ratios matter.
    missing
        As in `ols`. Fills are learnt inside each fold.
    all_levels
        True gives a factor a dummy for every level. By default the first level has none, as with
        glmnet on R's model matrix, so the others are shrunk towards it and the fit depends on
        which comes first. With many factors, True often predicts better.

    Returns
    -------
    result with ``penalty``, ``params``, ``path``, ``coefficients``, ``by``, ``predict``, ``plot``
        For a numeric response, the path's ``df`` is the effective number of slopes.

    Examples
    --------
    >>> fit = ck.ridge("Balance ~ Limit + Rating", ck.load("credit"), penalty=0.1)
    >>> fit.params[1:].round(2).to_dict()
    {'Limit': 0.08, 'Rating': 1.25}

    References
    ----------
    Hoerl and Kennard (1970), Technometrics 12.
    """
    task = _penalised_task(
        "Ridge", formula, data, folds, family, keep, weights, missing, all_levels
    )
    with nullcontext() if family == "gaussian" else one_blas_thread():
        return fit_ridge(task, penalty, penalties, folds, seed)


@accepts(**_PENALISED, l1_ratio=within(0, 1).worded("one number from 0 (ridge) to 1 (the lasso)"))
def lasso(
    formula: str,
    data: pd.DataFrame,
    penalty: float | str = "cv",
    family: str = "gaussian",
    *,
    penalties: Any = None,
    folds: Any = 10,
    seed: int = 0,
    keep: str | Iterable[str] = (),
    weights: Any = None,
    l1_ratio: float = 1.0,
    missing: str = "drop",
    all_levels: bool = False,
) -> ShrinkageSelection:
    """Shrink the slopes and set some to zero, by minimising RSS / (2n) + penalty Σ |b|.

    The slopes b are those of columns standardised with divisor n, and the intercept is free. For
    a binary response, -log L / n replaces RSS / (2n). The penalty is glmnet's lambda and
    scikit-learn's alpha; the textbook's λ in RSS + λ Σ |b| is 2n times it.

    Each dummy of a factor is penalised alone, as in glmnet. The factor counts as selected when
    any of its slopes is not zero.

    Parameters
    ----------
    formula, data, penalty, family, folds, seed, keep, weights, missing, all_levels
        As in `ridge`.
    penalties
        The grid of the path. By default 100 values, from the least penalty that zeroes every
        slope down to 0.0001 of it (0.01 when p ≥ n).
    l1_ratio
        From 0 to 1: glmnet's alpha. Below 1 it gives the elastic net, in which correlated columns
        tend to enter together. Σ |b| becomes l1_ratio Σ |b| + (1 - l1_ratio) Σ b² / (2s), where
        s is a numeric response's standard deviation, and 1 for a binary response.

    Returns
    -------
    result with ``penalty``, ``selected``, ``params``, ``path``, ``coefficients``, ``by``,
    ``fit``, ``predict`` and ``plot``
        The path's ``size`` counts the slopes that are not zero.

    Examples
    --------
    >>> ck.lasso("default ~ .", ck.load("default"), penalty=0.002, family="binomial").selected
    ['student', 'balance']

    References
    ----------
    Tibshirani (1996), Journal of the Royal Statistical Society B 58. Friedman, Hastie and
    Tibshirani (2010), Journal of Statistical Software 33. Zou and Hastie (2005), Journal of the
    Royal Statistical Society B 67.
    """
    title = "Lasso" if l1_ratio == 1 else f"Elastic net (l1_ratio {l1_ratio:g})"
    task = _penalised_task(title, formula, data, folds, family, keep, weights, missing, all_levels)
    with one_blas_thread():
        return fit_lasso(task, penalty, float(l1_ratio), penalties, folds, seed)


def _penalised_task(
    title: str,
    formula: str,
    data: pd.DataFrame,
    folds: Any,
    family: str,
    keep: str | Iterable[str],
    weights: Any,
    missing: str,
    all_levels: bool,
) -> Task:
    kind = RESPONSE_KINDS[family]
    design = build_design(formula, data, weights, kind, missing, named_columns(folds))
    return Task(title, design.with_all_levels() if all_levels else design, family, keep)


@accepts(**_COMPONENTS)
def pcr(
    formula: str,
    data: pd.DataFrame,
    components: int | str = "cv",
    *,
    max_components: int | None = None,
    folds: Any = 10,
    seed: int = 0,
    missing: str = "drop",
) -> ComponentSelection:
    """Regress on the leading principal components of the standardised columns.

    With Z = U D V', the slopes for m components are V_m D_m⁻¹ U_m' y, mapped back to the original
    scale. The components are chosen without looking at the response.

    Parameters
    ----------
    formula, data, folds, seed, missing
        As in `ridge`. The components are found afresh inside each fold.
    components
        A number up to the rank; or ``"cv"``, ``"cv1se"`` or ``"cv2se"``.
    max_components
        Where the path ends. By default at the rank, or at 100 if that is less.

    Returns
    -------
    result with ``components``, ``params``, ``path``, ``coefficients``, ``by``,
    ``predict`` and ``plot``
        The path's ``x_variance`` is the share of the columns' variance that the components carry.

    Examples
    --------
    >>> fit = ck.pcr("Salary ~ .", ck.load("hitters"), components=5)
    >>> print(f"{fit.params['Hits']:.4f} {fit.path['x_variance'][5]:.1%}")
    0.6747 84.3%

    References
    ----------
    Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, section 3.5.
    """
    design = build_design(formula, data, missing=missing, not_in_dot=named_columns(folds))
    task = Task("Principal components regression", design)
    return fit_components(task, principal, components, max_components, folds, seed)


@accepts(**_COMPONENTS)
def pls(
    formula: str,
    data: pd.DataFrame,
    components: int | str = "cv",
    *,
    max_components: int | None = None,
    folds: Any = 10,
    seed: int = 0,
    missing: str = "drop",
) -> ComponentSelection:
    """Regress on partial least squares components of the standardised columns.

    Each component is Z Z'e, where e is what earlier components have left of the response, made
    orthogonal to those components.

    Parameters
    ----------
    formula, data, components, max_components, folds, seed, missing
        As in `pcr`.

    Returns
    -------
    a result like that of `pcr`

    Examples
    --------
    >>> print(f"{ck.pls('Salary ~ .', ck.load('hitters'), components=2).params['Hits']:.4f}")
    0.9682

    References
    ----------
    Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, section 3.5.
    """
    design = build_design(formula, data, missing=missing, not_in_dot=named_columns(folds))
    task = Task("Partial least squares", design)
    return fit_components(task, partial, components, max_components, folds, seed)
