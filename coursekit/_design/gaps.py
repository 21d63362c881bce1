"""Missing values: filling them by Foster and Stine's rule, or saying what dropping them costs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coursekit._core.messages import joined, warn
from coursekit._design import columns
from coursekit._design.columns import Values

MOST_SILENT_LOSS = 0.1


@dataclass(frozen=True)
class Filling:
    """What stands in for a gap: a numeric column's mean, or a factor's level of its own."""

    means: dict[str, float]
    levels: dict[str, str]  # for the factors that had gaps
    marked: tuple[str, ...]  # the numeric columns that had gaps, which get an indicator

    @classmethod
    def learn(cls, values: Values) -> Filling:
        means, levels, marked = {}, {}, []
        for alias, entries in values.items():
            gaps = columns.missing(entries)
            if isinstance(entries, np.ndarray):
                means[alias] = _mean(entries)
                if 0 < gaps.sum() < len(gaps):
                    marked.append(alias)
            elif gaps.any():
                levels[alias] = "missing"
                while levels[alias] in entries.categories:
                    levels[alias] = f"({levels[alias]})"
        return cls(means, levels, tuple(marked))

    def relearnt(self, values: Values, rows: np.ndarray) -> Filling:
        """The same columns, with the means of these rows alone."""
        means = {alias: _mean(values[alias][rows]) for alias in self.marked if alias in values}
        return replace(self, means={**self.means, **means})

    def fill(self, values: Values) -> Values:
        filled = dict(values)
        for alias, entries in values.items():
            gaps = columns.missing(entries)
            if alias in self.means and gaps.any():
                filled[alias] = np.where(gaps, self.means[alias], entries)
            elif alias in self.levels and gaps.any():
                labels = pd.Categorical(entries)  # in new rows, gaps alone are read as numbers
                if self.levels[alias] not in labels.categories:
                    labels = labels.add_categories(self.levels[alias])
                filled[alias] = labels.fillna(self.levels[alias])
        return filled


def _mean(entries: np.ndarray) -> float:
    known = entries[np.isfinite(entries)]
    if not len(known):
        return 0.0
    # Rounding in the sum must not make a constant column vary.
    return float(np.clip(known.mean(), known.min(), known.max()))


def check_lost_rows(
    gaps: dict[str, np.ndarray], name: str, response: np.ndarray | pd.Categorical
) -> None:
    """Warn if dropping costs much. `gaps` marks each predictor's, in the rows with a response."""
    lost = np.logical_or.reduce([np.zeros(len(response), dtype=bool), *gaps.values()])
    kept = len(lost) - int(lost.sum())
    if lost.sum() <= MOST_SILENT_LOSS * len(lost):
        return
    counts = pd.Series({column: int(marks.sum()) for column, marks in gaps.items()})
    worst = counts[counts > 0].sort_values(ascending=False, kind="stable")
    costs = joined([f"{c!r} is missing in {count:,}" for c, count in worst.items()], ", ")
    ways_out = 'Pass missing="fill" to keep every row, or leave such columns out of the formula.'
    if kept < 2:
        raise ValueError(f"Too few rows: {kept} of {len(lost):,} are complete. {costs}. {ways_out}")
    warn(
        f"Only {kept:,} of {len(lost):,} rows with a response are complete, and the rest are "
        f"dropped: {costs}. That takes {_shift(name, response, ~lost)}. {ways_out}"
    )


def _shift(name: str, response: np.ndarray | pd.Categorical, kept: np.ndarray) -> str:
    if isinstance(response, pd.Categorical):
        event = response.remove_unused_categories().categories.tolist()[-1]
        is_event = np.asarray(response == event)
    elif np.isin(response, (0, 1)).all():
        event, is_event = 1, response == 1
    else:
        before, after = (f"{_mean(part):,.6g}" for part in (response, response[kept]))
        return f"the mean of {name!r} from {before} to {after}"
    return (
        f"the share of {name} = {event} from {is_event.mean():.1%} to {is_event[kept].mean():.1%}"
    )
