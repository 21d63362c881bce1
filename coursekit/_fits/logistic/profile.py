"""Profile-likelihood intervals for the coefficients of a logit or probit.

A value b is in the interval of a coefficient if the likelihood-ratio test does not reject it:

    D(b) - D(estimate) ≤ the 1 - α quantile of chi-squared on 1 df,

where D(b) is the least deviance with that coefficient held at b. For Firth's fit, D is penalised,
always by the whole model's penalty.

On the fit's basis the coefficient is d'θ. Holding it means moving a distance t along d, counted
in standard errors, and leaving free the directions at right angles to d. The square root of the
rise in D is close to t, so `_distance_to` steps outwards until it passes the normal quantile,
and then solves for the crossing. Under separation, Firth's penalised likelihood can have several
maxima; the one that is followed is the one that continues from the estimate.

Sources: Venzon and Moolgavkar (1988), Applied Statistics 37. Heinze and Schemper (2002),
Statistics in Medicine 21.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr
from scipy.optimize import brentq
from scipy.special import ndtri

from coursekit._design import Design
from coursekit._fits.basis import Estimate
from coursekit._fits.fit import with_intercept
from coursekit._fits.logistic.firth import maximise
from coursekit._fits.logistic.newton import NewtonFitter

_MOST_STEPS = 200  # outwards; they double while the fits succeed, so few are ever taken


def profile_intervals(design: Design, estimate: Estimate, method: str, alpha: float) -> np.ndarray:
    """The two limits of each coefficient. `method` is "logit", "probit" or "firth"."""
    X = with_intercept(design, design.X)
    Z, quantile = estimate.basis.rows(X), ndtri(1 - alpha / 2)
    names = ["Intercept"] * design.intercept + design.columns
    limits = np.empty((len(names), 2))
    for j, contrast in enumerate(estimate.param_rows):
        error = np.linalg.norm(contrast)
        free = qr(contrast[:, None])[0][:, 1:]
        for end, sign in enumerate((-1, 1)):
            axes = np.column_stack([free, sign * contrast / error])
            try:
                profile = _Profile(design, method, Z @ axes, estimate.theta @ axes)
                limits[j, end] = sign * error * _distance_to(quantile, profile)
            except _NoFit:
                raise ValueError(
                    f"The likelihood could not be followed to the end of the interval of "
                    f"{names[j]!r}, as happens close to separation. Use conf_int() for Wald's "
                    "intervals, or fit with method='firth'."
                ) from None
    return estimate.params[:, None] + limits


class _NoFit(Exception):
    """Newton's method failed from the start that it was given."""


class _Profile:
    """The deviance as the last column's coefficient moves, and the others adjust to it."""

    def __init__(self, design: Design, method: str, Z: np.ndarray, theta: np.ndarray) -> None:
        # The fitter judges its steps as if the weights had a mean of 1.
        self._unit = 1.0 if design.weights is None else np.sqrt(design.weights.mean())
        self._fitter = NewtonFitter(self._unit * Z.T, design.y, method == "probit", design.weights)
        self._is_firth = method == "firth"
        self._solutions = {0.0: theta / self._unit}  # by distance
        self._least = self._minimise(self._solutions[0.0].copy())

    def root_rise(self, distance: float) -> float:
        """The square root of the rise in deviance, this many standard errors from the estimate."""
        beta = self._start(distance)
        rise = self._minimise(beta) - self._least
        self._solutions[distance] = beta
        return float(np.sqrt(max(rise, 0.0)))

    def _start(self, distance: float) -> np.ndarray:
        """Extend the line through the two nearest solutions."""
        near, *further = sorted(self._solutions, key=lambda known: abs(known - distance))
        beta = self._solutions[near].copy()
        if further:
            beta += (beta - self._solutions[further[0]]) * (distance - near) / (near - further[0])
        beta[-1] = self._solutions[0.0][-1] + distance / self._unit
        return beta

    def _minimise(self, beta: np.ndarray) -> float:
        """Improve all but the last coefficient in place, and return the deviance."""
        fitter = self._fitter
        if self._is_firth:
            Z = fitter.columns.T
            try:
                best = maximise(
                    Z[:, :-1], Z, fitter.y, fitter.weights, beta[-1] * Z[:, -1], beta[:-1]
                )
            except ValueError:
                raise _NoFit from None
            beta[:-1] = best.beta
            return -2 * best.penalised
        deviance = fitter.fit_holding_last(beta)
        if np.isnan(deviance):
            raise _NoFit
        return deviance


def _distance_to(quantile: float, profile: _Profile) -> float:
    """How many standard errors it takes for the root of the rise to reach the quantile."""
    inside, step = 0.0, quantile / 2
    for _ in range(_MOST_STEPS):
        try:
            is_outside = profile.root_rise(inside + step) > quantile
        except _NoFit:
            step /= 4
            continue
        if is_outside:
            ends = inside, inside + step
            return brentq(lambda t: profile.root_rise(t) - quantile, *ends, xtol=1e-9)
        inside, step = inside + step, 2 * step
    raise _NoFit
