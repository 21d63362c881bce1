"""Setting the kernel up, and running it in bursts so that the stop button works."""

from __future__ import annotations

from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np
from scipy.special import logit, ndtri

from coursekit._selection.shrinkage import kernels, scores
from coursekit._selection.shrinkage.sample import Sample

_FAMILIES = {"gaussian": scores.GAUSSIAN, "binomial": scores.LOGIT, "probit": scores.PROBIT}
# The optimality conditions hold to this share of the response's standard deviation.
_TOLERANCE = 1e-10
_BINARY_FOLD_TOLERANCE = 1e-6  # far finer than an error curve can show, and some steps cheaper
_BLOCK = 512  # rows that stay in the cache between their predictions and their scores
_MOST_STEPS = 2_000
_BURST = 3e8  # rough multiplications between returns to Python
_HUGE = 1e100  # a penalty that leaves no slope, and does not overflow


class Path(NamedTuple):
    """A row of coefficients for each penalty, with the intercept first."""

    coefficients: np.ndarray
    converged: bool = True


class Solver:
    """Minimises the mean loss plus penalty · Σ (l1 |b| + l2 b² / 2).

    A binary model's first column is the intercept's. A Gaussian one has none, and its columns
    and `y` need only have the cross products of the weighted rows, with `y` standardised.
    """

    def __init__(
        self,
        sample: Sample,
        family: str,
        columns: np.ndarray,
        y: np.ndarray,
        l1: np.ndarray,
        l2: np.ndarray,
        strictness: float = 1.0,
    ) -> None:
        (width, n), binary = columns.shape, family != "gaussian"
        precision = _BINARY_FOLD_TOLERANCE if binary and sample.is_fold else _TOLERANCE
        tolerance = precision * (sample.spread if binary else 1.0) / strictness
        norms = np.sqrt(np.einsum("ij,ij->i", columns, columns))
        self._sample = sample
        self._problem = scores.Problem(
            columns, y, _FAMILIES[family], l1, l2, norms, tolerance * sample.n, tolerance / 10
        )
        rows = [np.zeros(n), np.ones(n)]
        if binary and sample.weights is not None:
            rows.append(sample.weights)
        beta, block = np.zeros(width), np.zeros((len(rows) + 1, min(n, _BLOCK)))
        self._point = scores.Point(beta, np.zeros(width), np.zeros(width), np.array(rows), block)
        members = np.zeros(width, np.int64)
        if binary:
            beta[0] = ndtri(sample.centre) if family == "probit" else logit(sample.centre)
        loss = scores.measure(self._problem, self._point, members[: int(binary)])
        # Without a squared penalty, the members are independent, or all but one of them.
        room = width if l2.any() else min(width, n + 8)
        self._model = kernels.Model(
            members=members,
            is_member=np.arange(width) < binary,
            sign=np.zeros(width),
            factor=np.empty((room, room)),
            rows=np.empty((3, n)),
            memory=np.array([binary, loss, np.inf, 1.0]),
        )

    def path(self, penalties: np.ndarray) -> Path:
        """Solve at each penalty in turn."""
        summed = self._sample.n * np.minimum(penalties, _HUGE)
        out, steps = np.empty((len(summed), len(self._point.beta))), np.zeros(len(summed), np.int64)
        state, done = (self._problem, self._point, self._model), 0
        while done < len(summed):
            if self._sample.stop.is_set():
                raise CancelledError
            rest = summed[done:], out[done:], steps[done:]
            done += kernels.follow_path(*state, *rest, _MOST_STEPS, _BURST)
        return Path(out, bool(steps.max() < _MOST_STEPS))

    def null_scores(self) -> np.ndarray:
        """Each column's mean score when only the unpenalised ones are fitted."""
        self.path(np.array([_HUGE]))
        return self._problem.columns @ self._point.rows[0] / self._sample.n
