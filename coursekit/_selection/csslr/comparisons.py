"""The tests that CSSLR rests on, for use on any predictions. All are two-sided."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from coursekit._core.arguments import COLUMN, accepts
from coursekit._fits.anova import ModelTest
from coursekit._fits.judge import read_predictions
from coursekit._selection.csslr import kernels


def two_sided(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))


def require_two_of_each(y: np.ndarray) -> None:
    if min(y.sum(), len(y) - y.sum()) < 2:
        raise ValueError("Too few rows: DeLong's test needs at least two of each class.")


@accepts(outcome=COLUMN, first=COLUMN, second=COLUMN)
def delong(outcome: Any, first: Any, second: Any) -> ModelTest:
    """Test whether two rankings of the same rows have the same AUC.

    Use held-out rows. On the fitting rows of nested models, it rejects far too seldom.

    Parameters
    ----------
    outcome
        As in `judge`.
    first, second
        Any scores, with higher meaning the event. z is positive when the first ranks better.

    Examples
    --------
    >>> cards = ck.load("default")
    >>> full = ck.logit("default ~ .", cards).predict(cards)
    >>> print(f"{ck.delong(cards['default'], cards['balance'], full).pvalue:.4f}")
    0.0688

    References
    ----------
    DeLong, DeLong and Clarke-Pearson (1988), Biometrics 44.
    """
    y, scores, _, _, dropped = read_predictions(outcome, [first, second], are_chances=False)
    require_two_of_each(y)
    places = np.empty((2, len(y)))
    a, b = (
        kernels.placements(y, s, np.argsort(s), out) for s, out in zip(scores, places, strict=True)
    )
    z = kernels.delong_z(y, places[0], places[1], a - b)
    return ModelTest("DeLong test", z, two_sided(z), (a, b), ("first AUC", "second AUC"), dropped)


@accepts(outcome=COLUMN, probability=COLUMN)
def spiegelhalter(outcome: Any, probability: Any) -> ModelTest:
    """Test calibration: is the Brier score what the predictions themselves expect?

    z = [Σ (y - π)² - Σ π (1 - π)] / sqrt(Σ π (1 - π)(1 - 2π)²). The arguments are as in `judge`.
    Use held-out rows: a logit nearly always passes on its own.

    Examples
    --------
    >>> print(f"{ck.spiegelhalter([0, 1, 0, 1], [0.9, 0.1, 0.1, 0.9]).statistic:.2f}")
    2.67

    References
    ----------
    Spiegelhalter (1986), Statistics in Medicine 5.
    """
    y, (chance,), _, _, dropped = read_predictions(outcome, [probability])
    z, brier = kernels.spiegelhalter_z(y, chance)
    values, labels = (brier, float(np.mean(chance * (1 - chance)))), ("Brier score", "expected")
    return ModelTest("Spiegelhalter test", z, two_sided(z), values, labels, dropped)


@accepts(outcome=COLUMN, first=COLUMN, second=COLUMN)
def redelmeier(outcome: Any, first: Any, second: Any) -> ModelTest:
    """Test whether two sets of predicted probabilities have the same Brier score.

    z = [Σ (y - π₁)² - Σ (y - π₂)²] / sqrt(Σ (π₁ - π₂)² (π₁ + π₂)(2 - π₁ - π₂)), so it is positive
    when the second is better. The arguments are as in `judge`. Like `delong`, it needs held-out
    rows.

    Examples
    --------
    >>> print(f"{ck.redelmeier([0, 1], [0.5, 0.5], [0.1, 0.9]).statistic:.2f}")
    0.93

    References
    ----------
    Redelmeier, Bloch and Hickam (1991), Journal of Clinical Epidemiology 44.
    """
    y, (a, b), _, _, dropped = read_predictions(outcome, [first, second])
    z, values = (
        kernels.redelmeier_z(y, a, b),
        (float(np.mean((y - a) ** 2)), float(np.mean((y - b) ** 2))),
    )
    labels = ("first Brier score", "second Brier score")
    return ModelTest("Redelmeier test", z, two_sided(z), values, labels, dropped)
