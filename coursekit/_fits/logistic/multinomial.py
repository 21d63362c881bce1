"""The multinomial logit: log(p_j / p_first) = X b_j, fitted by maximum likelihood.

`multinomial_logit` runs Newton's method on an orthogonal basis of the columns, and hands the
estimate to a statsmodels result whose columns are named after the classes.

Source: Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, section 4.4.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy.special import log_softmax, softmax
from statsmodels.discrete import discrete_model

from coursekit._core.arguments import SWITCH, accepts
from coursekit._core.display import pvalue_text
from coursekit._design import build_design, full_rank
from coursekit._fits.basis import Basis, Estimate, require_columns
from coursekit._fits.display import ShortDisplay
from coursekit._fits.fit import model_frames, require_rows, spans_constant
from coursekit._fits.logistic.effects import ClassPrediction, Margins, class_prediction
from coursekit._fits.logistic.result import MaximumLikelihood, as_optimum
from coursekit._fits.logistic.separation import failure, separating_terms

_MOST_COEFFICIENTS = 2_000
_MOST_STEPS = 60


@accepts()
def multinomial_logit(formula: str, data: pd.DataFrame, *, missing: str = "drop") -> MultinomialFit:
    """Fit log(P_j / P_first) = X b_j for each class j after the first.

    Parameters
    ----------
    formula, data, missing
        As in `ols`. The response holds up to 50 classes. The baseline is the first in sort order;
        to choose another, make the column a categorical with that class first.

    Returns
    -------
    statsmodels multinomial results
        ``params``, ``bse``, ``tvalues``, ``pvalues`` and ``predict`` have a column for each class.

    Examples
    --------
    >>> fit = ck.multinomial_logit("housing ~ age_in_years", ck.load("german_credit"))
    >>> fit.predict({"age_in_years": [25, 60]}).round(2)
       for free   own  rent
    0      0.05  0.68  0.27
    1      0.30  0.67  0.03

    References
    ----------
    Hastie, Tibshirani and Friedman, The Elements of Statistical Learning, section 4.4.
    """
    given = build_design(formula, data, kind="classes", missing=missing)
    design, _ = full_rank(given)
    y, X = model_frames(design)
    require_columns(X)
    equations = len(design.classes) - 1
    if equations * X.shape[1] > _MOST_COEFFICIENTS:
        raise ValueError(
            f"This model has {equations * X.shape[1]:,} coefficients, and the limit is "
            f"{_MOST_COEFFICIENTS:,}. Use fewer terms or classes."
        )
    codes = design.y.astype(int)
    labels = pd.Categorical.from_codes(codes, [str(label) for label in design.classes])
    response = pd.Series(labels, y.index, name=y.name)
    model = MNLogit(response, X, check_rank=False, hasconst=spans_constant(design))
    estimate = _maximise(model.exog, codes)
    if estimate is None or (_is_nearly_flat(estimate) and separating_terms(design)[0]):
        raise failure(design)
    results = MultinomialResults(model, as_optimum(model, estimate.params, estimate.cov_params()))
    results._describe(design, estimate, "multinomial", "Multinomial logistic regression", (), given)
    return MultinomialFit(results)


def _maximise(X: np.ndarray, codes: np.ndarray) -> Estimate | None:
    """Newton's method. statsmodels' own never shortens a step, and can miss separation."""
    basis, _ = Basis.of(X, np.full(len(X), 1 / len(X)))  # so that Z has a mean square of 1
    model = MNLogit(codes, basis.rows(X), check_rank=False, hasconst=False)
    theta = np.zeros((model.K, model.J - 1))
    for _ in range(_MOST_STEPS):
        information = -model.hessian(theta)
        least, most = np.linalg.eigvalsh(information)[[0, -1]]
        if least <= 1e-13 * max(1.0, most):  # some rows are fitted perfectly, and carry no weight
            break
        step = np.linalg.solve(information, model.score(theta)).reshape(theta.shape, order="F")
        if np.abs(step).max() < 1e-8 * max(1.0, np.abs(theta).max()):
            return Estimate(basis, theta + step, np.linalg.inv(-model.hessian(theta + step)))
        floor = model.loglike(theta) * (1 + 1e-11)
        while model.loglike(theta + step) < floor:
            step /= 2
        theta = theta + step
    return None


def _is_nearly_flat(estimate: Estimate) -> bool:
    """Whether the maximum may be one that rounding has made out of a separation."""
    return bool(np.abs(estimate.covariance).max() > 1e6)


class MNLogit(discrete_model.MNLogit):
    """statsmodels' model, whose own chances overflow to NaN for a row far from the data."""

    def cdf(self, X: np.ndarray) -> np.ndarray:
        return softmax(np.column_stack([np.zeros(len(X)), X]), axis=1)

    def loglike(self, params: np.ndarray) -> float:
        eta = self.exog @ params.reshape(self.K, -1, order="F")
        log_chances = log_softmax(np.column_stack([np.zeros(len(eta)), eta]), axis=1)
        return float(log_chances[np.arange(len(eta)), self.endog].sum())


class MultinomialResults(MaximumLikelihood, discrete_model.MultinomialResults):
    """The numbers of a multinomial fit, as plain arrays."""

    @property
    def resid_response(self) -> np.ndarray:
        return self.model.wendog - self.predict()

    @property
    def resid_pearson(self) -> np.ndarray:
        chances = self.predict()
        return self.resid_response / np.sqrt(chances * (1 - chances))

    def pred_table(self) -> np.ndarray:
        """Count the rows: the truth goes down, and the likeliest class across."""
        require_rows(self)
        return super().pred_table()

    def get_prediction(self, exog: Any = None, transform: bool = True) -> ClassPrediction:
        """Each class's probability with its interval: call `.summary_frame()` on the result."""
        X, labels = self._rows_to_predict(exog, transform, None)
        return class_prediction(self._estimate, X, labels, self._design.classes)

    def _on_basis(self, member: str) -> Any:
        require_rows(self)
        estimate = self._estimate
        Z = estimate.basis.rows(self.model.exog)
        model = MNLogit(self.model.endog, Z, check_rank=False, hasconst=False)
        optimum = as_optimum(model, estimate.theta, estimate.covariance)
        return discrete_model.MultinomialResults(model, optimum)

    @accepts(dummy=SWITCH, count=SWITCH)
    def get_margeff(
        self,
        at: str = "overall",
        method: str = "dydx",
        atexog: Any = None,
        dummy: bool = False,
        count: bool = False,
    ) -> Margins:
        """How each class's chance moves with each column: call `.summary()` on the result."""
        require_rows(self)
        if (dummy or count) and self.J > 2:
            raise ValueError(
                "There are no discrete changes for more than two classes. Use predict on "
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
            "it and use ck.anova(smaller, larger). For anything else, fit two classes with "
            "ck.logit."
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
