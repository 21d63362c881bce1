"""Regression on a few combinations of the columns: PCR and PLS."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import check_choice, check_count
from coursekit._design import build_design
from coursekit._design.aliasing import without_constants
from coursekit._design.scaling import Scaling
from coursekit._selection.shrinkage.result import RULES, ComponentSelection
from coursekit._selection.shrinkage.spectrum import Spectrum
from coursekit._selection.shrinkage.tuning import tune

_DEFAULT_MOST = 100

# Coefficients for 0 to `most` components, and the variance of the columns that each carries.
_Method = Callable[[Scaling, np.ndarray, Spectrum, int], tuple[np.ndarray, np.ndarray]]


def fit_components(
    title: str,
    method: _Method,
    formula: str,
    data: pd.DataFrame,
    components: Any,
    max_components: int | None,
    folds: Any,
    seed: int,
) -> ComponentSelection:
    if isinstance(components, str):
        check_choice("components, if not a number,", components, RULES)
    else:
        check_count("components", components)
    if max_components is not None:
        check_count("max_components", max_components, 1)
    design = without_constants(build_design(formula, data))
    design.require_intercept(title)
    scaling = Scaling(design.X)
    spectrum = Spectrum(scaling, design.y)
    asked = 0 if isinstance(components, str) else components
    if asked > spectrum.rank:
        raise ValueError(
            f"More components than the rank: {design.p} columns on {design.n} rows have only "
            f"{spectrum.rank} independent directions, and components is {asked}. Ask for fewer."
        )
    most = max(asked, min(max_components or _DEFAULT_MOST, spectrum.rank))

    def fit_path(fold: Scaling, y: np.ndarray) -> np.ndarray:
        return method(fold, y, Spectrum(fold, y), most)[0]

    whole, variances = method(scaling, design.y, spectrum, most)
    shares = np.cumsum(np.pad(variances, (1, most - len(variances)))) / (design.n * design.p)
    table = {"components": np.arange(most + 1), "x_variance": shares}
    return tune(
        design, scaling, fit_path, whole, table, components, method=title, folds=folds, seed=seed
    )


def principal(
    scaling: Scaling, y: np.ndarray, spectrum: Spectrum, most: int
) -> tuple[np.ndarray, np.ndarray]:
    kept = np.arange(spectrum.rank) < np.arange(most + 1)[:, None]
    return spectrum.coefficients(kept), spectrum.d[:most] ** 2


def partial(
    scaling: Scaling, y: np.ndarray, spectrum: Spectrum, most: int
) -> tuple[np.ndarray, np.ndarray]:
    from sklearn.cross_decomposition import PLSRegression  # slow to import

    # PLS reaches least squares once it has a component for each distinct singular value that the
    # response draws on. Past that, as in a balanced experiment, scikit-learn would divide 0 by 0.
    d = spectrum.d[np.abs(spectrum.projections) > 1e-12 * np.linalg.norm(y - y.mean())]
    count = min(most, len(d) - int(np.sum(d[1:] > d[:-1] * (1 - 1e-10))))
    steps, variances = np.zeros((most + 1, len(scaling.columns))), np.zeros(0)
    steps[0, 0] = y.mean()
    if count:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "[yY] residual is constant")  # an exact fit
            model = PLSRegression(count, scale=False).fit(scaling.Z, y / y.std())
        steps[1 : count + 1, 1:] = (model.x_rotations_ * model.y_loadings_).T * y.std()
        variances = np.sum(model.x_scores_**2, axis=0) * np.sum(model.x_loadings_**2, axis=0)
    return np.cumsum(steps, axis=0), variances
