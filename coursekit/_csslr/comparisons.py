"""The tests that CSSLR rests on, for use on any predictions. All are two-sided."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from coursekit._csslr import kernels
from coursekit._display import Displayed, Report, number, pvalue_text
from coursekit._judge import read_predictions


@dataclass(frozen=True, repr=False)
class ModelTest(Displayed):
    """A test's `statistic` and `pvalue`, and the two `values` that it compares."""

    _name: str
    statistic: float
    pvalue: float
    values: tuple[float, float]
    _labels: tuple[str, str]
    n_dropped: int = 0
    df: int | None = None

    def _report(self) -> Report:
        kind = "z" if self.df is None else f"chi-squared on {self.df} df"
        facts = [f"{kind} = {number(self.statistic)}; p-value {pvalue_text(self.pvalue)}"]
        notes = [f"{self.n_dropped:,} rows with missing values were dropped."] * bool(
            self.n_dropped
        )
        return Report(self._name, facts, pd.DataFrame({"value": self.values}, self._labels), notes)


def two_sided(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))


def require_two_of_each(y: np.ndarray) -> None:
    if min(y.sum(), len(y) - y.sum()) < 2:
        raise ValueError("Too few rows: DeLong's test needs at least two of each class.")


def delong(outcome: Any, first: Any, second: Any) -> ModelTest:
    """Test whether two rankings of the same rows have the same AUC.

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


def spiegelhalter(outcome: Any, probability: Any) -> ModelTest:
    """Test calibration: is the Brier score what the predictions themselves expect?

    z = [Σ (y - π)² - Σ π (1 - π)] / sqrt(Σ π (1 - π)(1 - 2π)²). The arguments are as in `judge`.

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


def redelmeier(outcome: Any, first: Any, second: Any) -> ModelTest:
    """Test whether two sets of predicted probabilities have the same Brier score.

    z = [Σ (y - π₁)² - Σ (y - π₂)²] / sqrt(Σ (π₁ - π₂)² (π₁ + π₂)(2 - π₁ - π₂)), so it is positive
    when the second is better. The arguments are as in `judge`.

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


def likelihood_ratio(smaller: Any, larger: Any) -> ModelTest:
    """Test whether the terms that `larger` adds to `smaller` all have a slope of zero.

    The statistic is twice the gain in log-likelihood. The two fits must be of one kind, on the
    same rows, and nested.

    Examples
    --------
    >>> women = ck.load("blood_pressure")
    >>> fits = [ck.logit(f"disease ~ {terms}", women) for terms in ("1", "age + sbp")]
    >>> print(f"{ck.likelihood_ratio(*fits).statistic:.3f}")
    18.524
    """
    if not (
        hasattr(smaller, "llf")
        and hasattr(larger, "llf")
        and type(smaller.model) is type(larger.model)
    ):
        raise ValueError("likelihood_ratio takes two fits of one kind, such as two from ck.logit.")
    models = smaller.model, larger.model
    rows = [np.asarray(model.data.row_labels) for model in models]
    weights = [getattr(model, "weights", 1) for model in models]
    if not all(
        np.array_equal(*pair) for pair in (rows, weights, [model.endog for model in models])
    ):
        raise ValueError(
            "The two fits differ in their rows, responses or weights. Drop the rows with missing "
            "values first, and fit both to what is left."
        )
    df = round(smaller.df_resid - larger.df_resid)
    X, Q = models[0].exog, np.linalg.qr(models[1].exog)[0]
    if df <= 0 or np.any(
        np.linalg.norm(X - Q @ (Q.T @ X), axis=0) > 1e-8 * np.linalg.norm(X, axis=0)
    ):
        raise ValueError("The first fit must be nested in the second: the same terms, less some.")
    statistic = max(0.0, 2 * float(larger.llf - smaller.llf))
    values, labels = (float(smaller.llf), float(larger.llf)), ("smaller log L", "larger log L")
    return ModelTest(
        "Likelihood-ratio test", statistic, float(chdtrc(df, statistic)), values, labels, df=df
    )
