"""Judging predicted probabilities against what happened, in three ways.

    as decisions      the confusion table, and the rates that are read from it, at a cut-off
    as a ranking      the ROC curve, the area under it, KS, and the lift among the top-ranked rows
    as probabilities  the Brier score, and the observed rate in groups of similar predictions

`judge` sorts the rows once by their predictions; each figure is then a running sum. Rows with
equal predictions move together, so the order of the table does not matter.

Sources: Brier (1950), Monthly Weather Review 78. Hanley and McNeil (1982), Radiology 143.
Wilson (1927), Journal of the American Statistical Association 22.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coursekit._core.arguments import COLUMN, accepts, between, one_of, whole, within
from coursekit._core.display import Displayed, Report
from coursekit._core.messages import counted_rows, listing, warn
from coursekit._design import columns
from coursekit._design.response import class_codes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_Z = 1.959964  # for 95% intervals
_LEAST_PLAUSIBLE_AUC = 0.4
# best_cutoff gives infinity when it is cheapest to flag no one.
_CUTOFF = (within(0, 1) | one_of(np.inf)).worded("a probability, from 0 to 1")


@dataclass(frozen=True, repr=False, eq=False)
class Judgement(Displayed):
    """How good a classifier is. `judge` describes the members."""

    error_rate: float
    auc: float
    brier: float
    confusion: pd.DataFrame
    roc: pd.DataFrame
    lift: pd.DataFrame
    calibration: pd.DataFrame
    cutoff: float
    event: Any
    n_dropped: int
    _rows: int

    @property
    def sensitivity(self) -> float:
        """The share of the events that are flagged at the cut-off; also called recall."""
        return _share(self.confusion.iloc[1, 1], self.confusion.iloc[1].sum())

    @property
    def specificity(self) -> float:
        """The share of the other rows that are not flagged."""
        return _share(self.confusion.iloc[0, 0], self.confusion.iloc[0].sum())

    @property
    def precision(self) -> float:
        """The share of the flagged rows that are events; NaN if none is flagged."""
        return _share(self.confusion.iloc[1, 1], self.confusion.iloc[:, 1].sum())

    @property
    def f1(self) -> float:
        """The harmonic mean of precision and sensitivity; 0 if no event is flagged."""
        counts = self.confusion.to_numpy()
        return _share(2 * counts[1, 1], counts[1].sum() + counts[:, 1].sum())

    @property
    def ks(self) -> float:
        """Kolmogorov and Smirnov's distance between the two classes' predictions."""
        return float((self.roc["true_positive_rate"] - self.roc["false_positive_rate"]).abs().max())

    @accepts(miss=between(0), false_alarm=between(0))
    def costs(self, miss: float, false_alarm: float) -> pd.Series:
        """The mean cost of a row at every cut-off, given the cost of each kind of mistake."""
        missed = self._rate * (1 - self.roc["true_positive_rate"])
        alarms = (1 - self._rate) * self.roc["false_positive_rate"]
        return (miss * missed + false_alarm * alarms).set_axis(self.roc["cutoff"]).rename("cost")

    def best_cutoff(self, miss: float, false_alarm: float) -> float:
        """The cut-off that costs least on these rows; infinite if that is to flag no one.

        For calibrated chances, theory gives false_alarm / (false_alarm + miss).
        """
        return float(self.costs(miss, false_alarm).idxmin())

    @property
    def _rate(self) -> float:
        return float(self.confusion.iloc[1].sum() / self.confusion.to_numpy().sum())

    def plot(self) -> Figure:
        """Draw the ROC curve, the lift chart and the calibration."""
        from coursekit._fits.plot import judgement

        return judgement(self.roc, self.auc, self.cutoff, self.lift, self.calibration)

    def _report(self) -> Report:
        rate = self._rate
        table = pd.DataFrame(
            {
                "these predictions": [self.error_rate, self.auc, self.brier],
                "one guess for all": [min(rate, 1 - rate), 0.5, rate * (1 - rate)],
            },
            index=[f"error rate at a cut-off of {self.cutoff:g}", "AUC", "Brier score"],
        )
        rows = counted_rows(self._rows, self.n_dropped)
        facts = [f"{rows}; the event is {self.event}, at a rate of {rate:.2%}"]
        precision = "undefined" if np.isnan(self.precision) else f"{self.precision:.3f}"
        rates = (
            f"At that cut-off: sensitivity {self.sensitivity:.3f}, specificity "
            f"{self.specificity:.3f}, precision {precision}, F1 {self.f1:.3f}"
        )
        return Report("Judging a classifier", facts, table, [rates, f"KS distance: {self.ks:.3f}"])


def _share(part: Any, total: Any) -> float:
    return float(part / total) if total else np.nan


@accepts(outcome=COLUMN, probability=COLUMN, cutoff=_CUTOFF, groups=whole(1))
def judge(
    outcome: Any, probability: Any, cutoff: float = 0.5, *, groups: int = 10, weights: Any = None
) -> Judgement:
    """Judge predicted probabilities: as decisions, as a ranking, and as probabilities.

    Use rows that the model has not seen. Rows with a missing outcome or prediction are dropped.
    An AUC far under a half brings a warning, since the event is then probably the wrong class.

    Parameters
    ----------
    outcome
        0 and 1, booleans, or two labels of which the later is the event.
    probability
        The predicted chance of the event, for each row. Two Series are matched by their index.
    cutoff
        The event is predicted at or above this.
    groups
        The number of rows in the lift table, and at most in the calibration table.
    weights
        Sampling weights, if some rows stand for more than others.

    Returns
    -------
    result with ``plot()``, ``costs()``, ``best_cutoff()`` and these members
        ``error_rate``, ``confusion``, ``sensitivity``, ``specificity``, ``precision`` and ``f1``,
        at the cut-off. ``auc``, the chance that an event is ranked above a non-event, a tie
        counting half; its curve, ``roc``; and ``ks``, that curve's greatest height from the
        diagonal. ``brier``, the mean of (outcome - probability)². ``lift``, the share of events
        caught among the top-ranked rows. ``calibration``, the observed rate in groups of similar
        predictions, with Wilson's 95% interval.

    Examples
    --------
    >>> cards = ck.load("default")
    >>> verdict = ck.judge(cards["default"], ck.logit("default ~ balance", cards).predict(cards))
    >>> print(f"{verdict.error_rate:.4f} {verdict.auc:.4f}")
    0.0275 0.9480

    References
    ----------
    Brier (1950), Monthly Weather Review 78. Hanley and McNeil (1982), Radiology 143.
    """
    y, (chance,), w, classes, n_dropped = read_predictions(outcome, [probability], weights)
    order = np.argsort(-chance, kind="stable")
    y, chance, w = y[order], chance[order], w[order]

    ends, events, others = _running_totals(y, chance, w)
    caught, alarms = events / events[-1], others / others[-1]
    auc = float(np.trapezoid(caught, alarms))
    if _looks_reversed(auc, y, w):
        _warn_of_reversal(auc, outcome, classes)
    cutoffs = np.append(np.inf, chance[ends])
    roc = pd.DataFrame(
        {"cutoff": cutoffs, "false_positive_rate": alarms, "true_positive_rate": caught}
    )

    called = (events + others) / (events[-1] + others[-1])
    top = np.arange(1, min(groups, len(y)) + 1) / min(groups, len(y))
    top_caught = np.interp(top, called, caught)
    lift = pd.DataFrame(
        {"share_of_rows": top, "share_of_events": top_caught, "lift": top_caught / top}
    )

    counts = np.bincount(2 * y.astype(int) + (chance >= cutoff), w, 4).reshape(2, 2)
    axes = pd.Index(classes, name="outcome"), pd.Index(classes, name="predicted")
    middles = np.repeat((called[1:] + called[:-1]) / 2, np.diff(ends, prepend=-1))
    return Judgement(
        error_rate=float((counts[0, 1] + counts[1, 0]) / counts.sum()),
        auc=auc,
        brier=float(np.average((y - chance) ** 2, weights=w)),
        confusion=pd.DataFrame(counts.astype(int) if weights is None else counts, *axes),
        roc=roc,
        lift=lift,
        calibration=_calibration(y, chance, w, -np.floor(middles * groups)),
        cutoff=float(cutoff),
        event=classes[1],
        n_dropped=n_dropped,
        _rows=len(y),
    )


def _looks_reversed(auc: float, y: np.ndarray, w: np.ndarray) -> bool:
    """Whether the AUC is far under a half, and by three standard errors of a random ranking's."""
    m, n = (w[side].sum() ** 2 / np.sum(w[side] ** 2) for side in (y == 1, y == 0))  # Kish's sizes
    return auc < min(_LEAST_PLAUSIBLE_AUC, 0.5 - 3 * np.sqrt((m + n + 1) / (12 * m * n)))


def _warn_of_reversal(auc: float, outcome: Any, classes: tuple[Any, ...]) -> None:
    is_boolean = pd.api.types.infer_dtype(pd.Series(outcome)) == "boolean"
    other, event = map(bool, classes) if is_boolean else classes
    order = f"[{listing([event, other])}]"
    recoded = (
        f"outcome.astype(pd.CategoricalDtype({order}, ordered=True))"
        if isinstance(outcome, pd.Series)
        else f"pd.Categorical(outcome, {order})"
    )
    warn(
        f"The AUC is {auc:.2f}, far under a half, so the event looks reversed. It is taken to be "
        f"{event!r}. If the predictions are the chances of {other!r}, make that the event: "
        f"ck.judge({recoded}, probability)"
    )


def area_under_roc(y: np.ndarray, scores: np.ndarray, w: np.ndarray) -> float:
    order = np.argsort(-scores, kind="stable")
    _, events, others = _running_totals(y[order], scores[order], w[order])
    return float(np.trapezoid(events / events[-1], others / others[-1]))


def _running_totals(y: np.ndarray, scores: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, ...]:
    """For sorted rows: where each run of ties ends, and the events and the others up to there."""
    ends = np.append(np.flatnonzero(np.diff(scores)), len(y) - 1)
    return ends, *(np.append(0, np.cumsum(w * side)[ends]) for side in (y, 1 - y))


def read_predictions(
    outcome: Any, predictions: list[Any], weights: Any = None, *, are_chances: bool = True
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray, tuple[Any, ...], int]:
    """The complete rows' outcomes, predictions and weights; the classes; and the rows dropped."""
    if not isinstance(outcome, pd.Series):  # no labels to match by, so match by position
        outcome = pd.Series(outcome)
        predictions = [np.asarray(values) for values in predictions]
        weights = None if weights is None else np.asarray(weights)
    rows = pd.DataFrame(index=outcome.index)
    labels = columns.read(outcome)
    kept = ~columns.missing(labels)
    scores = []
    for values in predictions:
        read = columns.read(columns.per_row("the predictions", values, rows))
        if not isinstance(read, np.ndarray) or (are_chances and np.any((read < 0) | (read > 1))):
            raise ValueError(
                "The predictions must be probabilities, from 0 to 1. Pass the outcome first, "
                "then model.predict(table)."
            )
        kept &= ~np.isnan(read)
        scores.append(read)
    if not kept.any():
        raise ValueError("Too few rows: none has both an outcome and a prediction.")
    y, classes = class_codes(str(outcome.name or "outcome"), labels[kept], binary=True)
    w = np.ones(len(y)) if weights is None else columns.read_weights(weights, rows, kept)
    return y, [score[kept] for score in scores], w, classes, int(np.sum(~kept))


def _calibration(
    y: np.ndarray, chance: np.ndarray, w: np.ndarray, group: np.ndarray
) -> pd.DataFrame:
    """Each group's mean prediction, and its observed rate with Wilson's interval."""
    group = np.unique(group, return_inverse=True)[1]
    total = np.bincount(group, w)
    observed = np.bincount(group, w * y) / total
    # Unequal weights carry less than their count. With both classes in a group the rate's own
    # variance says how much; otherwise Kish's effective size does.
    variance = np.bincount(group, (w * (y - observed[group])) ** 2) / total**2
    kish = total**2 / np.bincount(group, w**2)
    n = np.divide(observed * (1 - observed), variance, out=kish, where=variance > 1e-30)
    centre = (observed + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    reach = _Z * np.sqrt(observed * (1 - observed) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    return pd.DataFrame(
        {
            "rows": np.bincount(group),
            "predicted": np.bincount(group, w * chance) / total,
            "observed": observed,
            "low": np.clip(centre - reach, 0, observed),
            "high": np.clip(centre + reach, observed, 1),
        }
    )
