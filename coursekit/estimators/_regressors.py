"""Estimators for a numeric response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from coursekit._core.messages import warn
from coursekit._selection.acp.method import ExactFitError, acp
from coursekit._selection.adaptive.method import adaptive_stepwise
from coursekit._selection.subsets.method import best_subset, stepwise
from coursekit._selection.subsets.result import SubsetSelection
from coursekit.estimators._base import Regressor


@dataclass(repr=False, eq=False, kw_only=True)
class BestSubsetRegressor(Regressor):
    """`coursekit.best_subset` as an estimator.

    >>> X = ck.load("credit")[["Income", "Limit", "Student", "Balance"]]
    >>> y = X.pop("Balance")
    >>> ck.estimators.BestSubsetRegressor(max_size=2).fit(X, y).selected_
    ['Income', 'Limit']
    """

    criterion: str = "bic"
    max_size: int | None = None
    keep: Any = ()
    all_sizes: bool = True
    time_limit: float | None = None
    folds: Any = 10
    seed: int = 0
    nbest: int = 1
    hierarchy: bool = False

    _select = staticmethod(best_subset)


@dataclass(repr=False, eq=False, kw_only=True)
class StepwiseRegressor(Regressor):
    """`coursekit.stepwise` as an estimator.

    >>> X = ck.load("credit")[["Income", "Limit", "Student", "Balance"]]
    >>> y = X.pop("Balance")
    >>> ck.estimators.StepwiseRegressor(max_size=1).fit(X, y).selected_
    ['Limit']
    """

    direction: str = "forward"
    criterion: str = "aic"
    keep: Any = ()
    max_size: int | None = None
    p_enter: float = 0.05
    p_remove: float | None = None
    folds: Any = 10
    seed: int = 0

    _select = staticmethod(stepwise)


@dataclass(repr=False, eq=False, kw_only=True)
class AdaptiveStepwiseRegressor(Regressor):
    """`coursekit.adaptive_stepwise` as an estimator. X may have missing values.

    >>> X = ck.load("wage1")[["educ", "tenure", "female", "wage"]]
    >>> y = X.pop("wage")
    >>> sorted(ck.estimators.AdaptiveStepwiseRegressor(interactions=False).fit(X, y).selected_)
    ['educ', 'female', 'tenure']
    """

    interactions: bool = True
    threshold: str | float = "adaptive"
    se: str = "guarded"
    keep: Any = ()
    alpha: float = 0.05
    max_steps: int = 200
    missing: str = "fill"

    _select = staticmethod(adaptive_stepwise)


@dataclass(repr=False, eq=False, kw_only=True)
class AcpRegressor(Regressor):
    """`coursekit.acp` as an estimator. If y has no noise, it warns and uses `best_subset`.

    >>> X = ck.load("wage1")[["educ", "tenure", "female", "wage"]]
    >>> y = X.pop("wage")
    >>> sorted(ck.estimators.AcpRegressor().fit(X, y).selected_)
    ['educ', 'female', 'tenure']
    """

    alpha: float = 0.05
    min_group: int | None = None
    qualitative: Any = ()
    quantitative: Any = ()
    max_size: int | None = None
    keep: Any = ()
    time_limit: float | None = None

    @staticmethod
    def _select(formula: str, table: Any, **options: Any) -> SubsetSelection:
        try:
            return acp(formula, table, **options)
        except ExactFitError as error:
            warn(f"{error} The subset was chosen by BIC.")
            shared = {name: options[name] for name in ("max_size", "keep", "time_limit", "missing")}
            return best_subset(formula, table, **shared)
