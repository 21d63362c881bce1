"""Regression on a few combinations of the columns: PCR and PLS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from coursekit._core.messages import warn
from coursekit._selection.shrinkage.result import ComponentSelection
from coursekit._selection.shrinkage.sample import Sample
from coursekit._selection.shrinkage.solver import Path
from coursekit._selection.shrinkage.spectrum import Spectrum
from coursekit._selection.shrinkage.task import Task
from coursekit._selection.shrinkage.tuning import tune

_DEFAULT_MOST = 100

# For 0 to `most` components, the share of each direction's least-squares fit that they keep; and
# the variance of the columns that each component carries.
_Method = Callable[[Sample, Spectrum, int], tuple[np.ndarray, np.ndarray]]


def fit_components(
    task: Task, method: _Method, components: Any, max_components: int | None, folds: Any, seed: int
) -> ComponentSelection:
    design, whole = task.design, Spectrum(task.sample, task.kept)
    asked = 0 if isinstance(components, str) else components
    if asked > whole.rank:
        raise ValueError(
            f"More components than the rank: {design.p} columns on {design.n} rows have only "
            f"{whole.rank} independent directions, and components is {asked}. Ask for fewer."
        )
    most = max(asked, min(max_components or _DEFAULT_MOST, whole.rank))
    shares, variances = method(task.sample, whole, most)

    def fit_path(sample: Sample) -> Path:
        if not sample.is_fold:
            return Path(whole.coefficients(shares))
        spectrum = Spectrum(sample, task.kept)
        return Path(spectrum.coefficients(method(sample, spectrum, most)[0]))

    carried = np.cumsum(np.pad(variances, (1, most - len(variances)))) / (design.n * design.p)
    table = {"components": np.arange(most + 1), "x_variance": carried}
    result = tune(task, fit_path, lambda _: table, components, folds, seed)
    if method is principal and not _starts(whole.d)[min(result.components, whole.rank)]:
        warn(
            f"Components {result.components} and {result.components + 1} carry the same variance, "
            "as in a balanced experiment, so which comes first is arbitrary. Use ridge or pls."
        )
    return result


def _starts(d: np.ndarray) -> np.ndarray:
    """Mark where each run of equal singular values starts, and the end of the last."""
    return np.concatenate([[True], d[1:] < d[:-1] * (1 - 1e-10), [True]])


def principal(sample: Sample, spectrum: Spectrum, most: int) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(spectrum.rank) < np.arange(most + 1)[:, None], spectrum.d[:most] ** 2


def partial(sample: Sample, spectrum: Spectrum, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Work on the principal directions, where rounding cannot stray out of the columns' span."""
    # PLS reaches least squares once it has a component for each distinct singular value that the
    # response draws on. Past that, as in a balanced experiment, the next would be 0 / 0.
    projections = spectrum.projections / sample.spread
    drawn = np.abs(projections) > 1e-12 * np.sqrt(sample.n)
    d, y = spectrum.d[drawn], projections[drawn]
    count = min(most, len(d), int(_starts(d).sum()) - 1)
    steps, variances = np.zeros((most + 1, spectrum.rank)), np.zeros(count)
    # The scores are an orthonormal basis of ZZ'y, (ZZ')²y, ..., and Z is diagonal here.
    scores, score = np.zeros((count, len(d))), y
    for m in range(count):
        score = d**2 * score
        for _ in range(2):  # the second pass removes what rounding left of the first
            score -= scores[:m].T @ (scores[:m] @ score)
        if not score.any():  # it has underflowed
            break
        scores[m] = score = score / np.linalg.norm(score)
        steps[m + 1, drawn], variances[m] = score * (score @ y) / y, np.sum((d * score) ** 2)
    return np.cumsum(steps, axis=0), variances
