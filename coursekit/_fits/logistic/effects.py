"""Predicted chances and marginal effects, with standard errors by the delta method.

A smooth function g of the coefficients has a variance of about J V J', where J is its Jacobian.
statsmodels finds J by finite differences, with a step that does not suit every unit. Here J is
exact, and is taken with respect to the coefficients θ on the fit's basis, where η = Zθ.

Each quantity is built from a *response* h(η), which is a chance or its log. With b_j for the
coefficients of column j, and d_j for the row that gives them from θ:

    quantity                value at a row       Jacobian
    prediction              h(η)                 h'(η) z
    marginal effect         h'(η) b_j            h'(η) d_j + h''(η) b_j z
    discrete change         h(η₁) - h(η₀)        h'(η₁) z₁ - h'(η₀) z₀

A multinomial has an η for each equation and an h for each class, so arrays here run over rows,
classes and equations, in that order. A binary fit has one class and one equation.

Source: Greene, Econometric Analysis, the chapter on binary choice.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_softmax, logit, ndtri
from statsmodels.base._prediction_inference import PredictionResultsBase, PredictionResultsMonotonic
from statsmodels.discrete import discrete_margins
from statsmodels.iolib.summary import Summary

from coursekit._core.arguments import LEVEL, accepts
from coursekit._fits.basis import Estimate
from coursekit._fits.display import EscapedSummary
from coursekit._fits.logistic.families import Link


class _BinaryResponse:
    """The chance of the event, or its log, at each row's η."""

    def __init__(self, link: Link, eta: np.ndarray, logged: bool) -> None:
        self.value = link.log_cdf(eta) if logged else link.cdf(eta)
        self._slope = link.log_slope(eta) if logged else link.density(eta)
        self._curvature = link.log_curvature(eta) if logged else link.density_slope(eta)

    def slope(self, _: int) -> np.ndarray:
        return self._slope

    def curvature(self, _: int, direction: np.ndarray) -> np.ndarray:
        return self._curvature * direction


class _ClassResponse:
    """Each class's chance p, or its log. The first class's η is 0."""

    def __init__(self, eta: np.ndarray, logged: bool) -> None:
        log_chances = log_softmax(np.column_stack([np.zeros(len(eta)), eta]), axis=1)
        self._chances, self._logged = np.exp(log_chances), logged
        self.value = log_chances if logged else self._chances

    def slope(self, c: int) -> np.ndarray:
        """The derivative of class c's response by each equation's η."""
        of_log = (np.arange(self._chances.shape[1]) == c)[1:] - self._chances[:, 1:]
        return of_log if self._logged else self._chances[:, [c]] * of_log

    def curvature(self, c: int, direction: np.ndarray) -> np.ndarray:
        """How that derivative changes as η moves in this direction."""
        moves = np.append(0.0, direction)
        relative = moves - (self._chances @ moves)[:, None]  # the change in each log chance
        of_log = -(self._chances * relative)[:, 1:]
        if self._logged:
            return of_log
        return self._chances[:, [c]] * of_log + relative[:, [c]] * self.slope(c)


def _response(fit: Any, Z: np.ndarray, logged: bool) -> _BinaryResponse | _ClassResponse:
    eta = Z @ fit._estimate.theta
    if eta.ndim == 1:
        return _BinaryResponse(fit.model.family_link, eta[:, None], logged)
    return _ClassResponse(eta, logged)


def binary_prediction(
    fit: Any, X: np.ndarray, labels: Any, which: str, offset: Any, shares: np.ndarray | None
) -> PredictionResultsBase:
    """Predict each row or, given each row's share, their average.

    `which` is "mean" for the chance p, "linear" for η, or "var" for p (1 - p).
    """
    estimate, link = fit._estimate, fit.model.family_link
    Z, eta = estimate.mapped(X), X @ fit.params + np.asarray(offset)
    chance, density = link.cdf(eta), link.density(eta)
    value, slope = {
        "mean": (chance, density),
        "linear": (eta, np.ones(len(eta))),
        "var": (chance * (1 - chance), density * (1 - 2 * chance)),
    }[which]
    tests = {"df": fit._df_of_tests, "dist": "t" if fit.use_t else "norm"}
    if shares is not None:
        variance = estimate.variances((shares * slope @ Z)[None, :])[0]
        return PredictionResultsBase(shares @ value, variance, **tests)
    eta_variance = estimate.variances(Z)
    variance = slope**2 * eta_variance
    if which != "mean":
        return PredictionResultsBase(value, variance, row_labels=labels, **tests)
    # The interval of a chance is made for η, and then mapped.
    return PredictionResultsMonotonic(
        value,
        variance,
        eta,
        np.sqrt(eta_variance),
        link.cdf,
        link.density,
        row_labels=labels,
        **tests,
    )


@dataclass(frozen=True, eq=False)
class ClassPrediction:
    """`predicted` and its standard error `se` have a column for each class."""

    predicted: pd.DataFrame
    se: pd.DataFrame

    @accepts(alpha=LEVEL)
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """A line for each row and class. Intervals are made on the log odds, as a logit's are."""
        chance, se = self.predicted.to_numpy().ravel(), self.se.to_numpy().ravel()
        variance = chance * (1 - chance)
        reach = ndtri(1 - alpha / 2) * se / np.where(variance > 0, variance, 1.0)
        low, high = expit(logit(chance) - reach), expit(logit(chance) + reach)
        index = pd.MultiIndex.from_product([self.predicted.index.to_flat_index(), self.se.columns])
        return pd.DataFrame(
            {"predicted": chance, "se": se, "ci_lower": low, "ci_upper": high}, index
        )


def class_prediction(
    estimate: Estimate, X: np.ndarray, labels: Any, classes: tuple[Any, ...]
) -> ClassPrediction:
    """A multinomial fit's chances for these rows, and their standard errors."""
    Z = estimate.basis.rows(X)
    response = _ClassResponse(Z @ estimate.theta, logged=False)
    errors = np.empty_like(response.value)
    for c in range(len(classes)):
        jacobian = response.slope(c)[:, :, None] * Z[:, None, :]
        errors[:, c] = np.sqrt(estimate.variances(jacobian.reshape(len(Z), estimate.theta.size)))
    return ClassPrediction(
        *(pd.DataFrame(part, labels, list(classes)) for part in (response.value, errors))
    )


class Margins(discrete_margins.DiscreteMargins):
    """statsmodels' marginal effects, with its options and its tables, and exact Jacobians."""

    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Any = None,
        dummy: bool = False,
        count: bool = False,
    ) -> None:
        """Work out the effects afresh, with these options."""
        self._reset()
        at, method, fit = at.lower(), method.lower(), self.results
        discrete_margins._check_margeff_args(at, method)
        if dummy or count:
            discrete_margins._check_discrete_args(at, method)
        self.margeff_options = {"method": method, "at": at}
        X = fit.model.exog
        varies = np.ptp(X, axis=0) > 0
        dummies = discrete_margins._isdummy(X) if dummy else []
        counts = discrete_margins._iscount(X) if count else []
        self.dummy_idx, self.count_idx = (some if len(some) else None for some in (dummies, counts))

        X = np.atleast_2d(discrete_margins._get_margeff_exog(X.copy(), at, atexog, varies))
        effects = _Effects(fit, X, logged=method.startswith("ey"))
        found = []
        for j in np.flatnonzero(varies).tolist():
            if j in dummies:
                found.append(effects.change(j, -X[:, j], 1 - X[:, j]))
            elif j in counts:
                found.append(effects.change(j, -1.0, 1.0))
            else:
                found.append(effects.derivative(j, X[:, j] if method.endswith("ex") else 1.0))
        if not found:
            raise ValueError("The fit has no predictor, and so no marginal effect. Add one.")
        self._store(*(np.stack(part, axis=1) for part in zip(*found, strict=True)))

    def _store(self, effects: np.ndarray, jacobians: np.ndarray) -> None:
        """`effects` is by row, column and class; `jacobians` by class, column and coefficient."""
        if self.results.params.ndim == 1:
            effects = effects[:, :, 0]
        if self.margeff_options["at"] == "all":
            self.margeff = effects
            return
        self.margeff = effects.mean(axis=0)
        self.margeff_cov = self.results._estimate.covariance_of(np.vstack(list(jacobians)))
        self.margeff_se = np.sqrt(np.diag(self.margeff_cov)).reshape(self.margeff.shape, order="F")

    def summary(self, alpha: float = 0.05) -> Summary:
        """The table of effects."""
        return EscapedSummary(super().summary(alpha))


class _Effects:
    """One column's effect on each class at each row, and the Jacobian of its mean over the rows."""

    def __init__(self, fit: Any, X: np.ndarray, logged: bool) -> None:
        basis = fit._estimate.basis
        self._fit, self._logged = fit, logged
        self._Z, self._contrasts = basis.rows(X), basis.inverse
        self._response = _response(fit, self._Z, logged)
        self._classes = range(self._response.value.shape[1])

    def derivative(self, j: int, multiplier: Any) -> tuple[np.ndarray, np.ndarray]:
        """The slope along column j, times a multiplier for each row, which makes an elasticity."""
        slopes, multiplier = np.atleast_1d(self._fit.params[j]), np.reshape(multiplier, (-1, 1))
        effects, jacobians = [], []
        for c in self._classes:
            first = multiplier * self._response.slope(c)
            second = multiplier * self._response.curvature(c, slopes)
            effects.append(first @ slopes)
            direct = np.outer(first.mean(axis=0), self._contrasts[j])
            jacobians.append((direct + second.T @ self._Z / len(self._Z)).ravel())
        return np.column_stack(effects), np.array(jacobians)

    def change(self, j: int, down: Any, up: Any) -> tuple[np.ndarray, np.ndarray]:
        """The difference between two moves of column j, for each unit of the distance between."""
        (low, low_jacobian), (high, high_jacobian) = self._moved(j, down), self._moved(j, up)
        distance = np.mean(up - down)
        return (high - low) / distance, (high_jacobian - low_jacobian) / distance

    def _moved(self, j: int, move: Any) -> tuple[np.ndarray, np.ndarray]:
        Z = self._Z + np.reshape(move, (-1, 1)) * self._contrasts[j]
        response = _response(self._fit, Z, self._logged)
        jacobians = [(response.slope(c).T @ Z).ravel() / len(Z) for c in self._classes]
        return response.value, np.array(jacobians)
