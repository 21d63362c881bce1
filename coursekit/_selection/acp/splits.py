"""The best way to divide some rows in two by one predictor."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coursekit._selection.acp import kernels
from coursekit._selection.acp.predictors import Predictor

MOST_BINS = 1_000  # merging takes time in proportion to rows times bins
MOST_LEVELS_IN_FULL = 16  # 32,767 splits


class Split(NamedTuple):
    predictor: Predictor
    statistic: float
    where: float | np.ndarray  # the last value on the left, or the codes on the right
    tests: int
    share: float = 1.0  # of one test's level, that the p-value must meet


def best_split(
    predictor: Predictor, rows: np.ndarray, residuals: np.ndarray, least: int, by_median: bool
) -> Split:
    values = predictor.values[rows]
    if predictor.levels is None:
        order, bin_size = np.argsort(values), max(least, len(rows) // MOST_BINS)
        statistic, cut, tests = kernels.split_ordered(
            values[order], residuals[order], bin_size, by_median
        )
        return Split(predictor, statistic, values[order[cut - 1]], tests)
    if len(predictor.levels) > MOST_LEVELS_IN_FULL:
        return _split_by_spread(predictor, values, residuals, least, by_median)
    statistic, bits, tests = kernels.split_levels(values, residuals, least, by_median)
    right = np.flatnonzero((bits >> np.arange(len(predictor.levels))) & 1)
    return Split(predictor, statistic, right, tests)


def _split_by_spread(
    predictor: Predictor, codes: np.ndarray, residuals: np.ndarray, least: int, by_median: bool
) -> Split:
    """Order the levels by their spread, and try each cut.

    The residuals chose the order, so any two-way split might have come up. The cuts' share of
    alpha is therefore divided among all those splits. Other predictors pay for the cuts alone.
    """
    present, places, sizes = np.unique(codes, return_inverse=True, return_counts=True)
    centre = np.median(residuals) if by_median else residuals.mean()
    order = np.argsort(np.bincount(places, np.abs(residuals - centre)) / sizes, kind="stable")
    lined_up = residuals[np.argsort(np.argsort(order)[places], kind="stable")]
    statistics = {
        cut: kernels.levene(lined_up[:rows], lined_up[rows:], by_median)
        for cut, rows in enumerate(np.cumsum(sizes[order]), 1)
        if least <= rows <= len(codes) - least
    }
    if not statistics:
        return Split(predictor, -1.0, 0.0, 0)
    cut, tests = max(statistics, key=statistics.__getitem__), len(statistics)
    share = tests / (2.0 ** (len(present) - 1) - 1)
    return Split(predictor, statistics[cut], present[order[cut:]], tests, share)
