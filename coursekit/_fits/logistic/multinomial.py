"""The multinomial logit as a statsmodels result whose columns are named after the classes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy.special import log_softmax, softmax
from statsmodels.discrete import discrete_model

from coursekit._core.display import pvalue_text
from coursekit._design import Design
from coursekit._fits.basis import orthogonal_basis
from coursekit._fits.display import ShortDisplay
from coursekit._fits.fit import FromDesign, model_frames
from coursekit._fits.logistic.effects import ClassPrediction, predict_classes
from coursekit._fits.logistic.result import Margins, as_estimate
from coursekit._fits.logistic.separation import failure

_MOST_COEFFICIENTS = 2_000
_MOST_STEPS = 60


class _Model(discrete_model.MNLogit):
    def cdf(self, X: np.ndarray) -> np.ndarray:
        # statsmodels' version overflows to NaN for a row far from the data.
        return softmax(np.column_stack([np.zeros(len(X)), X]), axis=1)


class MultinomialResults(FromDesign, discrete_model.MultinomialResults):
    @property
    def resid_response(self) -> np.ndarray:
        return self.model.wendog - self.predict()

    @property
    def resid_pearson(self) -> np.ndarray:
        chances = self.predict()
        return self.resid_response / np.sqrt(chances * (1 - chances))

    def get_prediction(self, exog: Any = None, transform: bool = True) -> ClassPrediction:
        """Each class's probability with its interval: call `.summary_frame()` on the result."""
        rows = self._new_rows(exog, transform)
        rows = self.model.data.orig_exog if rows is None else pd.DataFrame(rows)
        return predict_classes(rows, self.params, self.cov_params(), self._design.classes)

    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Any = None,
        dummy: bool = False,
        count: bool = False,
    ) -> Margins:
        """How each class's chance moves with each column: call `.summary()` on the result."""
        if (dummy or count) and self.J > 2:
            raise ValueError(
                "statsmodels has no discrete changes for more than two classes. Use predict on "
                "two copies of the table that differ in that column, and subtract."
            )
        return Margins(self, (at, method, atexog, dummy, count))

    def summary2(self, *args: Any, **kwargs: Any) -> Any:
        """statsmodels' other summary, whose tables are DataFrames."""
        summary = super().summary2(*args, **kwargs)
        # statsmodels numbers the equations from 0, which reads as if they began at the baseline.
        for table, label in zip(summary.tables[1:], self._design.classes[1:], strict=True):
            table.columns = [f"{self._design.response} = {label}", *table.columns[1:]]
        return summary

    def _one_equation_only(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Not available for a multinomial fit."""
        raise ValueError(
            "This is not available for a multinomial fit. To test a term, fit the model without "
            "it and use ck.likelihood_ratio. For anything else, fit two classes with ck.logit."
        )

    get_distribution = get_influence = score_test = _one_equation_only
    t_test_pairwise = wald_test_terms = _one_equation_only


def _by_class(name: str) -> Any:
    """A table with a row for each coefficient, or else for each row of the fit."""

    def table(self: Any) -> pd.DataFrame:
        values, design = getattr(self._results, name), self._design
        is_by_row = name.startswith(("fitted", "resid"))
        index = design.index if is_by_row else self.model.exog_names
        return pd.DataFrame(values, index, list(design.classes[-values.shape[1] :]))

    return property(table)


class MultinomialFit(ShortDisplay, discrete_model.MultinomialResultsWrapper):
    """A multinomial logit fit, whose tables have a column for each class."""

    params: pd.DataFrame = _by_class("params")
    bse: pd.DataFrame = _by_class("bse")
    tvalues: pd.DataFrame = _by_class("tvalues")
    pvalues: pd.DataFrame = _by_class("pvalues")
    fittedvalues: pd.DataFrame = _by_class("fittedvalues")
    resid_response: pd.DataFrame = _by_class("resid_response")
    resid_pearson: pd.DataFrame = _by_class("resid_pearson")
    pred_table: Callable[[], np.ndarray]
    get_margeff: Callable[..., Margins]

    def predict(self, exog: Any = None, *args: Any, **kwargs: Any) -> pd.DataFrame:
        """Each class's probability, for the rows of a table or of the fit."""
        chances = self._results.predict(exog, *args, **kwargs)
        index = self._design.index if exog is None else getattr(chances, "index", None)
        return pd.DataFrame(np.asarray(chances), index, self._design.classes[-chances.shape[1] :])

    def _facts(self) -> list[str]:
        fit = f"log-likelihood {self.llf:.3f}; AIC {self.aic:.1f}"
        baseline = f"Each class is compared with {self._design.classes[0]}"
        return [f"{self._rows_text}; {fit}", baseline]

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
    results._describe(design, "multinomial", "Multinomial logistic regression", ())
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
