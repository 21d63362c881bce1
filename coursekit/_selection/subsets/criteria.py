"""The criteria that trade a model's fit against its size."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc, fdtrc

FORMULAS = ("cp", "aic", "bic", "adjr2")
HELD_OUT = ("cv", "validation")
LABELS = {
    "cp": "Mallows' Cp",
    "aic": "AIC",
    "bic": "BIC",
    "adjr2": "adjusted R²",
    "cv": "cross-validation error",
    "validation": "validation error",
    "pvalue": "p-values",
}


@dataclass(frozen=True)
class GaussianCriteria:
    """`size` counts slopes. `variance` is the full model's s², or NaN where there is none."""

    n: int
    tss: float
    variance: float

    def table(self, rss: Any, size: Any) -> dict[str, Any]:
        named = {name: self.value(name, rss, size) for name in FORMULAS}
        return {"rss": rss, "r2": 1 - rss / self.tss, **named}

    def value(self, criterion: str, rss: Any, size: Any) -> Any:
        n = self.n
        if criterion == "cp":
            return rss / self.variance - n + 2 * (size + 1)
        if criterion == "adjr2":
            return 1 - rss / (n - size - 1) / (self.tss / (n - 1))
        return n * (np.log(2 * np.pi * rss / n) + 1) + _price(criterion, n) * (size + 1)

    def score(self, criterion: str, rss: Any, size: Any) -> Any:
        """The criterion, turned so that less is better."""
        # Adjusted R² itself rounds to 1 for close fits, and would tie them.
        return (
            rss / (self.n - size - 1) if criterion == "adjr2" else self.value(criterion, rss, size)
        )

    def linear_form(self, criterion: str, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give `scale` and `shift` such that rss * scale + shift ranks models as `score` does."""
        if criterion == "cp":
            return np.ones(len(size)), 2 * self.variance * size
        if criterion == "adjr2":
            return 1 / (self.n - size - 1), np.zeros(len(size))
        return np.exp(_price(criterion, self.n) * size / self.n), np.zeros(len(size))

    def log_pvalue(self, smaller: Any, larger: Any, df: Any, larger_size: Any) -> Any:
        """Rank F tests of nested models, from their RSS."""
        residual_df = self.n - larger_size - 1
        statistic = np.maximum(smaller - larger, 0) / df / (larger / residual_df)
        return log_tail(fdtrc(df, residual_df, statistic), statistic * df)


@dataclass(frozen=True)
class BinomialCriteria:
    """The same questions, for a logistic model and its deviance."""

    n: int

    def table(self, deviance: Any, size: Any) -> dict[str, Any]:
        return {"deviance": deviance, **{c: self.score(c, deviance, size) for c in ("aic", "bic")}}

    def score(self, criterion: str, deviance: Any, size: Any) -> Any:
        return deviance + _price(criterion, self.n) * (size + 1)

    def linear_form(self, criterion: str, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.ones(len(size)), _price(criterion, self.n) * size

    def log_pvalue(self, smaller: Any, larger: Any, df: Any, larger_size: Any) -> Any:
        """Rank likelihood-ratio tests of nested models."""
        statistic = np.maximum(smaller - larger, 0)
        return log_tail(chdtrc(df, statistic), statistic)


def criteria_of(family: str) -> tuple[str, ...]:
    return (*(FORMULAS if family == "gaussian" else ("aic", "bic")), *HELD_OUT)


def _price(criterion: str, n: int) -> float:
    return 2.0 if criterion == "aic" else float(np.log(n))


def log_tail(pvalue: Any, chi_squared: Any) -> Any:
    """The log of a p-value; where that underflows, a stand-in that keeps the tests in order."""
    return np.where(pvalue > 0, np.log(np.maximum(pvalue, 5e-324)), -750 - chi_squared)
