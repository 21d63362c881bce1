"""Regression on a few combinations of the columns: PCR and PLS."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from coursekit._design import build_design
from coursekit._design.aliasing import without_constants
from coursekit._messages import check_choice, check_count
from coursekit._scaling import Scaling
from coursekit._shrinkage.result import RULES, ComponentSelection
from coursekit._shrinkage.spectrum import Spectrum
from coursekit._shrinkage.tuning import tune

_DEFAULT_MOST = 100

# Coefficients for 0 to `most` components, and the variance of the columns that each carries.
_Method = Callable[[Scaling, np.ndarray, Spectrum, int], tuple[np.ndarray, np.ndarray]]


def pcr(
    formula: str,
    data: pd.DataFrame,
    components: int | str = "cv",
    *,
    max_components: int | None = None,
    folds: Any = 10,
    seed: int = 0,
) -> ComponentSelection:
    """Regress on the leading principal components of the standardised columns.

    With Z = U D V', the slopes for m components are V_m D_m⁻¹ U_m' y, mapped back to the original
    scale. The components are chosen without looking at the response.

    Parameters
    ----------
    formula, data, folds, seed
        As in `ridge`. The components are found afresh inside each fold.
    components
        A number up to the rank; or ``"cv"``, ``"cv1se"`` or ``"cv2se"``.
    max_components
        Where the path ends. By default at the rank, or at 100 if that is less.

    Returns
    -------
    result with ``components``, ``params``, ``path``, ``coefficients``, ``by``,
    ``predict`` and ``plot``
        The path's ``x_variance`` is the share of the columns' variance that the components carry.

    Examples
    --------
    >>> fit = ck.pcr("Salary ~ .", ck.load("hitters"), components=5)
    >>> print(f"{fit.params['Hits']:.4f} {fit.path['x_variance'][5]:.1%}")
    0.6747 84.3%

    References
    ----------
    Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, section 3.5.
    """
    title = "Principal components regression"
    return _reduce(title, _principal, formula, data, components, max_components, folds, seed)


def pls(
    formula: str,
    data: pd.DataFrame,
    components: int | str = "cv",
    *,
    max_components: int | None = None,
    folds: Any = 10,
    seed: int = 0,
) -> ComponentSelection:
    """Regress on partial least squares components of the standardised columns.

    Each component is Z Z'e, where e is what earlier components have left of the response, made
    orthogonal to those components.

    Parameters
    ----------
    formula, data, components, max_components, folds, seed
        As in `pcr`.

    Returns
    -------
    a result like that of `pcr`

    Examples
    --------
    >>> print(f"{ck.pls('Salary ~ .', ck.load('hitters'), components=2).params['Hits']:.4f}")
    0.9682

    References
    ----------
    Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, section 3.5.
    """
    title = "Partial least squares"
    return _reduce(title, _partial, formula, data, components, max_components, folds, seed)


def _reduce(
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


def _principal(
    scaling: Scaling, y: np.ndarray, spectrum: Spectrum, most: int
) -> tuple[np.ndarray, np.ndarray]:
    kept = np.arange(spectrum.rank) < np.arange(most + 1)[:, None]
    return spectrum.coefficients(kept), spectrum.d[:most] ** 2


def _partial(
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
