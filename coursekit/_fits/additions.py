"""What coursekit adds to a statsmodels result: new rows, terms and safe summaries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.stats.contrast import MultiCompResult, t_test_multi

from coursekit._design import Design
from coursekit._fits.covariance import CLASSICAL, Covariance
from coursekit._fits.summaries import EscapedSummary, EscapedSummary2
from coursekit._fits.terms import DesignData, factor_codings

SEARCH_NOTE = (
    "These terms were chosen on the same rows. The p-values and intervals ignore that search, "
    "so they overstate the evidence. ck.after_selection gives honest ones."
)


def model_frames(design: Design) -> tuple[pd.Series, pd.DataFrame]:
    """The response and the matrix with its intercept, labelled for statsmodels."""
    index = design.index
    X = with_intercept(design, design.X)
    names = ["Intercept", *design.columns] if design.intercept else design.columns
    return pd.Series(design.y, index, name=design.response), pd.DataFrame(X, index, names)


def with_intercept(design: Design, X: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(X)), X]) if design.intercept else X


def require_rows(fit: Any) -> None:
    if fit.model.exog is None:
        raise ValueError("This needs the fit's rows, and remove_data has removed them. Refit.")


class FromDesign:
    """Mixed into a statsmodels results class, ahead of it.

    `_design`, `_method` and `_covariance` are all that it takes to make the fit again.
    """

    model: Any
    use_t: bool
    n_dropped: int  # rows dropped for missing values
    _method: str  # "ols", "fgls", "logit", "probit", "firth" or "multinomial"
    _covariance: Covariance = CLASSICAL
    _title: str
    _notes: tuple[str, ...]

    def _describe(self, design: Design, method: str, title: str, notes: tuple[str, ...]) -> None:
        self.model.data.__class__ = DesignData
        self.model.data.design = design
        self._method, self._title, self._notes = method, title, notes
        self.n_dropped, self._rows_text = design.n_dropped, design.rows_text()

    @property
    def _design(self) -> Design:
        return self.model.data.design

    @property
    def _df_of_tests(self: Any) -> float:
        return getattr(self, "df_resid_inference", self.df_resid)

    def _all_notes(self) -> tuple[str, ...]:
        return (*self._design.notes, *self._covariance.notes, *self._notes)

    def _summary_notes(self) -> tuple[str, ...]:
        is_plain = self._rows_text.endswith("rows")
        return (
            self._all_notes() if is_plain else (f"Fitted on {self._rows_text}.", *self._all_notes())
        )

    def _new_rows(self, data: Any, transform: bool) -> Any:
        if data is None or not transform:
            return data
        X, index = self._design.encode(data)
        return pd.DataFrame(with_intercept(self._design, X), index)

    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **kwargs: Any) -> Any:
        """Predict for the rows of a table, or with no argument for the rows of the fit."""
        rows = self._new_rows(exog, transform)
        return super().predict(rows, False, *args, **kwargs)  # type: ignore[misc]

    def get_prediction(
        self, exog: Any = None, transform: bool = True, *args: Any, **kwargs: Any
    ) -> Any:
        """Predict with intervals: call `.summary_frame()` on the result."""
        rows = self._new_rows(exog, transform)
        prediction = super().get_prediction(rows, False, *args, **kwargs)  # type: ignore[misc]
        if self.use_t:  # statsmodels forgets here that clusters set the degrees of freedom
            prediction.df, prediction.dist_args = self._df_of_tests, (self._df_of_tests,)
        return prediction

    def summary(self, *args: Any, **kwargs: Any) -> Summary:
        """The full statsmodels summary."""
        plain = super().summary(*args, **kwargs)  # type: ignore[misc]
        return EscapedSummary(plain, self._summary_notes())

    def summary2(self, *args: Any, **kwargs: Any) -> summary2.Summary:
        """statsmodels' other summary, whose tables are DataFrames."""
        plain = super().summary2(*args, **kwargs)  # type: ignore[misc]
        return EscapedSummary2(plain, self._summary_notes())

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | list[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> MultiCompResult:
        """Compare each pair of a factor's levels. The table is the result's `result_frame`."""
        design = self._design
        block = design.find_terms("term_name", term_name)[design.term_of]
        factor = factor_codings(design, block)
        if factor is None:
            raise ValueError(f"t_test_pairwise takes a factor, and {term_name!r} is not one.")
        _, levels, codings = factor
        if np.linalg.matrix_rank(codings - codings[0]) < len(levels) - 1:
            raise ValueError(
                f"The fit cannot tell all the levels of {term_name!r} apart, since a column was "
                "left out as aliased. Compare the others with t_test."
            )
        labels = list(levels if factor_labels is None else factor_labels)
        if len(labels) != len(levels):
            raise ValueError(f"factor_labels needs one label for each of {len(levels)} levels.")
        first, second = np.triu_indices(len(levels), 1)
        contrasts = np.zeros((len(first), design.intercept + design.p))
        contrasts[:, design.intercept + np.flatnonzero(block)] = codings[second] - codings[first]
        names = [f"{labels[j]}-{labels[i]}" for i, j in zip(first, second, strict=True)]
        return MultiCompResult(
            result_frame=t_test_multi(self, contrasts, method, alpha, contrast_names=names),
            contrasts=contrasts,
            term=term_name,
            contrast_labels=names,
            term_encoding_matrix=codings,
        )

    def remove_data(self: Any) -> None:
        """Forget the rows, to make a saved fit small. It still displays, and predicts new rows."""
        for cached in ("aic", "bic", "pvalues", "rsquared", "rsquared_adj", "f_pvalue", "llr"):
            getattr(self, cached, None)
        super().remove_data()  # type: ignore[misc]
        design = self._design
        self.model.data.design = replace(
            design,
            X=np.empty((0, design.p)),
            y=np.empty(0),
            weights=None if design.weights is None else np.empty(0),
            table_rows=pd.DataFrame(),
            complete=np.empty(0, dtype=bool),
            values={},
        )
        self.model.data._cache["row_labels"] = None
        self._covariance = replace(self._covariance, groups=None)
        self.cov_kwds.pop("groups", None)
