"""Regression on a few combinations of the columns: PCR and PLS."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from coursekit._core.messages import check_choice, check_count, warn
from coursekit._selection.shrinkage.result import RULES, ComponentSelection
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
    if isinstance(components, str):
        check_choice("components, if not a number,", components, RULES)
    else:
        check_count("components", components)
    if max_components is not None:
        check_count("max_components", max_components, 1)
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
    from sklearn.cross_decomposition import PLSRegression  # slow to import

    # PLS reaches least squares once it has a component for each distinct singular value that the
    # response draws on. Past that, as in a balanced experiment, scikit-learn would divide 0 by 0.
    projections = spectrum.projections / sample.spread
    drawn = np.abs(projections) > 1e-12 * np.sqrt(sample.n)
    d, y = spectrum.d[drawn], projections[drawn]
    count = min(most, len(d), int(_starts(d).sum()) - 1)
    steps, variances = np.zeros((most + 1, spectrum.rank)), np.zeros(0)
    if count:
        mirror = np.sqrt(0.5) * np.array([1, -1])  # scikit-learn centres what it is given
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "[yY] residual is constant")  # an exact fit
            model = PLSRegression(count, scale=False)
            model.fit(np.kron(mirror[:, None], np.diag(d)), np.kron(mirror, y))
        steps[1 : count + 1, drawn] = (model.x_rotations_ * model.y_loadings_).T * d / y
        variances = np.sum(model.x_scores_**2, axis=0) * np.sum(model.x_loadings_**2, axis=0)
    return np.cumsum(steps, axis=0), variances
