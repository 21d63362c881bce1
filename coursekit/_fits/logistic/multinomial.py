"""The multinomial logit as a statsmodels result whose columns are named after the classes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_softmax, softmax
from statsmodels.discrete import discrete_model

from coursekit._core.display import pvalue_text
from coursekit._design import Design
from coursekit._fits.additions import FromDesign, ShortDisplay, model_frames
from coursekit._fits.logistic.result import as_estimate, orthogonal_basis
from coursekit._fits.logistic.separation import failure

_MOST_COEFFICIENTS = 2_000
_MOST_STEPS = 60


class _Model(discrete_model.MNLogit):
    def cdf(self, X: np.ndarray) -> np.ndarray:
        # statsmodels' version overflows to NaN for a row far from the data.
        return softmax(np.column_stack([np.zeros(len(X)), X]), axis=1)


class MultinomialResults(FromDesign, discrete_model.MultinomialResults):
    pass


def _by_class(name: str) -> property:
    def table(self: Any) -> pd.DataFrame:
        values = getattr(self._results, name)
        return pd.DataFrame(values, self.model.exog_names, list(self._design.classes[1:]))

    return property(table)


class MultinomialFit(ShortDisplay, discrete_model.MultinomialResultsWrapper):
    """A multinomial logit fit, whose tables have a column for each class."""

    params, bse = _by_class("params"), _by_class("bse")
    tvalues, pvalues = _by_class("tvalues"), _by_class("pvalues")

    def predict(self, exog: Any = None, *args: Any, **kwargs: Any) -> pd.DataFrame:
        """Each class's probability, for the rows of a table or of the fit."""
        chances = self._results.predict(exog, *args, **kwargs)
        index = self._design.index if exog is None else getattr(chances, "index", None)
        return pd.DataFrame(np.asarray(chances), index, self._design.classes[-chances.shape[1] :])

    def _facts(self) -> list[str]:
        fit = f"log-likelihood {self.llf:.3f}; AIC {self.aic:.1f}"
        baseline = f"Each class is compared with {self._design.classes[0]}"
        return [f"{self._design.rows_text()}; {fit}", baseline]

    def _table(self) -> pd.DataFrame:
        parts = {
            "estimate": self.params,
            "std. error": self.bse,
            "p-value": self.pvalues.map(pvalue_text),
        }
        return pd.DataFrame({name: part.unstack() for name, part in parts.items()})


def multinomial_fit(design: Design) -> MultinomialFit:
    """Fit a design of full rank."""
    y, X = model_frames(design)
    equations = len(design.classes) - 1
    if equations * X.shape[1] > _MOST_COEFFICIENTS:
        raise ValueError(
            f"This model has {equations * X.shape[1]:,} coefficients, and the limit is "
            f"{_MOST_COEFFICIENTS:,}. Use fewer terms or classes."
        )
    codes = design.y.astype(int)
    basis, back = orthogonal_basis(X.to_numpy())
    solution = _maximise(_Model(codes, basis, check_rank=False), codes)
    if solution is None:
        raise failure(design)
    each_back = np.kron(np.eye(equations), back)
    labels = pd.Categorical.from_codes(codes, [str(label) for label in design.classes])
    model = _Model(pd.Series(labels, y.index, name=y.name), X, check_rank=False)
    estimate = as_estimate(model, back @ solution[0], each_back @ solution[1] @ each_back.T)
    results = MultinomialResults(model, estimate)
    results._design, results._notes, results._title = design, (), "Multinomial logistic regression"
    return MultinomialFit(results)


def _maximise(model: Any, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Newton's method. statsmodels' own never shortens a step, and can miss separation."""

    def likelihood(params: np.ndarray) -> float:
        eta = np.column_stack([np.zeros(len(codes)), model.exog @ params])
        return float(log_softmax(eta, axis=1)[np.arange(len(codes)), codes].sum())

    params = np.zeros((model.K, model.J - 1))
    for _ in range(_MOST_STEPS):
        information = -model.hessian(params)
        extremes = np.linalg.eigvalsh(information)[[0, -1]]
        if extremes[0] <= 1e-13 * max(1.0, extremes[1]):
            break
        step = np.linalg.solve(information, model.score(params)).reshape(params.shape, order="F")
        if np.abs(step).max() < 1e-8:
            return params + step, np.linalg.inv(information)
        floor = likelihood(params) * (1 + 1e-11)
        while likelihood(params + step) < floor:
            step /= 2
        params = params + step
    return None
