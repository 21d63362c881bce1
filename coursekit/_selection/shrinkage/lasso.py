"""The lasso and elastic-net path, for a numeric or a binary response."""

from __future__ import annotations

from typing import Any

import numpy as np

from coursekit._design.aliasing import upper_triangle
from coursekit._selection.shrinkage.copies import find_copies
from coursekit._selection.shrinkage.moments import by_subtraction, least_squares_rows
from coursekit._selection.shrinkage.result import ShrinkageSelection
from coursekit._selection.shrinkage.ridge import ridge_path
from coursekit._selection.shrinkage.sample import Sample
from coursekit._selection.shrinkage.solver import Path, Solver
from coursekit._selection.shrinkage.spectrum import Spectrum
from coursekit._selection.shrinkage.task import GRID_POINTS, Task, penalty_grid
from coursekit._selection.shrinkage.tuning import tune

_LEAST_RATIO = 1e-3  # glmnet's stand-in for a ridge, where no penalty empties the model
# The solver works with cross products, and so loses twice the digits that this ratio has.
_WORST_CONDITION = 1e4


def fit_lasso(
    task: Task, penalty: float | str, l1_ratio: float, penalties: Any, folds: Any, seed: int
) -> ShrinkageSelection:
    design = task.design
    net_class = _NetOnBasis if _is_ill_conditioned(task.sample, task.kept) else _Net
    whole = net_class(task, task.sample, l1_ratio)
    top = whole.emptying_penalty() / max(l1_ratio, _LEAST_RATIO)
    span = 1e-4 if design.n > design.p else 1e-2
    grid = penalty_grid(task, penalty, penalties, top * np.geomspace(1, span, GRID_POINTS))
    ladder = _with_rungs(grid, top)
    wanted = np.isin(ladder, grid)
    needs_plain_fit = grid[-1] == 0 and _is_ill_conditioned(task.sample, np.ones(design.p, bool))

    def fit_path(sample: Sample) -> Path:
        if l1_ratio == 0:
            unit = sample.spread if task.family == "gaussian" else 1.0
            return ridge_path(task, sample, Spectrum(sample, task.kept), grid / unit)
        net = net_class(task, sample, l1_ratio) if sample.is_fold else whole
        coefficients, converged = net.path(ladder)
        if needs_plain_fit:  # with no penalty the lasso is a ridge, which is solved on a basis
            spectrum = Spectrum(sample, task.kept)
            if spectrum.rank + len(spectrum.kept_Vt) == design.p:
                coefficients[-1] = ridge_path(task, sample, spectrum, grid[-1:]).coefficients[0]
        return Path(coefficients if wanted.all() else coefficients[wanted], converged)

    def describe(coefficients: np.ndarray) -> dict[str, np.ndarray]:
        return {"penalty": grid, "size": np.count_nonzero(coefficients[:, 1:], axis=1)}

    needs_rows = l1_ratio == 0 or needs_plain_fit or net_class is _NetOnBasis
    shortcut = by_subtraction if task.family == "gaussian" and not needs_rows else None
    return tune(task, fit_path, describe, penalty, folds, seed, in_threads=True, shortcut=shortcut)


def _is_ill_conditioned(sample: Sample, among: np.ndarray) -> bool:
    """Whether these columns are independent only in their last digits, as powers of a year are."""
    if among.sum() < 2:
        return False
    lengths = _principal_axes(sample, among)[0]
    return bool(lengths[0] > _WORST_CONDITION * lengths[-1])


def _principal_axes(sample: Sample, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The singular values and right vectors of some standardised columns, cut to their rank."""
    _, lengths, Vt = np.linalg.svd(upper_triangle(sample.whitened[0][among].T), False)
    is_real = lengths > 1e-10 * lengths[0]
    return lengths[is_real], Vt[is_real]


def _with_rungs(grid: np.ndarray, top: float) -> np.ndarray:
    """Fill the grid's wide gaps. A long leap is slow, and a leap to 0 would miss the limit."""
    rungs = top * 0.5 ** np.arange(27)
    rungs = rungs[rungs > grid[-1]]
    next_below = grid[np.searchsorted(-grid, -rungs)]
    return np.union1d(grid, rungs[next_below < 0.7 * rungs])[::-1]


class _Net:
    """The elastic net on one sample. Copies of a column are solved as one, and share its slope.

    As in glmnet, a numeric response is standardised, and the penalty with it.
    """

    def __init__(self, task: Task, sample: Sample, l1_ratio: float) -> None:
        self._sample, self._gaussian = sample, task.family == "gaussian"
        self._unit = sample.spread if self._gaussian else 1.0
        if self._gaussian:
            columns, y = least_squares_rows(sample)
            prices = task.prices
        else:
            columns, y, prices = sample.scaling.columns, sample.y, np.append(0.0, task.prices)
        # A factor of the Gram matrix would show copies to only half the digits.
        is_factor = self._gaussian and sample.is_tall
        first, signs = find_copies(sample.gram[1:-1, 1:] if is_factor else columns)
        # An unpenalised column leaves nothing to its penalised copies.
        has_free = np.bincount(first, prices == 0)[first] > 0
        shares = np.where(has_free, prices == 0, 1.0)
        shares /= np.bincount(first, shares)[first]
        distinct = first == np.arange(len(first))
        self._source = np.cumsum(distinct)[first] - 1
        self._shares = None if distinct.all() else shares * signs
        if self._shares is not None:
            columns, prices = columns[distinct], np.where(has_free, 0.0, prices)[distinct]
        self._prices = prices
        l2 = (1 - l1_ratio) * prices / np.bincount(self._source)
        self._solver = Solver(sample, task.family, columns, y, l1_ratio * prices, l2)

    def emptying_penalty(self) -> float:
        """The least penalty at which a lasso has no slope but the kept ones."""
        penalised = self._prices > 0
        needed = np.abs(self._solver.null_scores()[penalised]) / self._prices[penalised]
        # A hair more, so that rounding cannot let the first slope in early.
        least = self._unit * needed.max(initial=0) * (1 + 1e-9)
        return float(max(least, 1e-9 * self._sample.spread))

    def path(self, penalties: np.ndarray) -> Path:
        slopes, converged = self._solver.path(penalties / self._unit)
        if self._shares is not None:
            slopes = slopes[:, self._source] * self._shares + 0.0  # and so no minus zero
        if not self._gaussian:
            return Path(slopes, converged)
        coefficients = np.empty((len(slopes), 1 + slopes.shape[1]))
        coefficients[:, 0] = self._sample.centre
        np.multiply(slopes, self._unit, out=coefficients[:, 1:])
        return Path(coefficients, converged)


class _NetOnBasis(_Net):
    """The same, solved with orthogonal columns in place of the kept ones.

    The kept columns have no penalty, so any others that span them give the same fit.
    """

    def __init__(self, task: Task, sample: Sample, l1_ratio: float) -> None:
        lengths, Vt = _principal_axes(sample, task.kept)
        self._kept = 1 + np.flatnonzero(task.kept)
        self._to_slopes = np.zeros((len(self._kept), len(self._kept)))
        self._to_slopes[: len(Vt)] = Vt / lengths[:, None]
        columns = sample.scaling.columns.copy()
        columns[self._kept] = self._to_slopes @ columns[self._kept]
        turned = Sample(columns[1:].T, sample.y, sample.weights, stop=sample.stop)
        super().__init__(task, turned, l1_ratio)

    def path(self, penalties: np.ndarray) -> Path:
        on_basis, converged = super().path(penalties)
        coefficients = self._sample.scaling.original(on_basis)
        coefficients[:, self._kept] = coefficients[:, self._kept] @ self._to_slopes
        return Path(coefficients, converged)
