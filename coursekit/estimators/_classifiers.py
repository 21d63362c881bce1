"""Estimators for a binary response."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from coursekit._selection.csslr.method import csslr
from coursekit._selection.max_score.method import max_score
from coursekit._selection.subsets.method import best_subset, stepwise
from coursekit.estimators._base import ChanceClassifier, Classifier


@dataclass(repr=False, eq=False, kw_only=True)
class BestSubsetClassifier(ChanceClassifier):
    """`coursekit.best_subset`, with ``family="binomial"``, as an estimator.

    >>> X = ck.load("default").head(2000)
    >>> y = X.pop("default")
    >>> ck.estimators.BestSubsetClassifier(max_size=1).fit(X, y).selected_
    ['balance']
    """

    criterion: str = "bic"
    max_size: int | None = None
    keep: Any = ()
    all_sizes: bool = True
    time_limit: float | None = None
    nbest: int = 1
    hierarchy: bool = False

    _select = staticmethod(partial(best_subset, family="binomial"))


@dataclass(repr=False, eq=False, kw_only=True)
class StepwiseClassifier(ChanceClassifier):
    """`coursekit.stepwise`, with ``family="binomial"``, as an estimator.

    >>> X = ck.load("default").head(2000)
    >>> y = X.pop("default")
    >>> ck.estimators.StepwiseClassifier(max_size=1).fit(X, y).selected_
    ['balance']
    """

    direction: str = "forward"
    criterion: str = "aic"
    keep: Any = ()
    max_size: int | None = None
    p_enter: float = 0.05
    p_remove: float | None = None

    _select = staticmethod(partial(stepwise, family="binomial"))


@dataclass(repr=False, eq=False, kw_only=True)
class MaxScoreClassifier(Classifier):
    """`coursekit.max_score` as an estimator. It gives decisions, and no chances.

    >>> X = ck.load("default").head(2000)
    >>> y = X.pop("default")
    >>> ck.estimators.MaxScoreClassifier(focus="balance", q=0).fit(X, y).selected_
    ['balance']
    """

    focus: Any = None
    q: int | str = 1
    solver: str = "auto"
    tolerance: float | str = 0.0
    time_limit: float | None = None
    alpha: int | None = None
    bound: float = 10.0
    seed: int = 0

    _select = staticmethod(max_score)
    _least_columns = 2


@dataclass(repr=False, eq=False, kw_only=True)
class CsslrClassifier(ChanceClassifier):
    """`coursekit.csslr` as an estimator. It predicts with the first leading model.

    >>> X = ck.load("default").head(2000)
    >>> y = X.pop("default")
    >>> ck.estimators.CsslrClassifier().fit(X, y).selected_
    ['balance']
    """

    preset: str = "1a"
    signs: Any = None
    rules: str = "package"
    levels: Any = None
    max_vif: float = 5.0
    max_steps: int = 10
    max_models: int | None = None

    _select = staticmethod(csslr)
