"""Telling statsmodels which columns make up each term, as its own formulas would."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.stats.contrast import MultiCompResult, t_test_multi

from coursekit._design import Design
from coursekit._design.filled import FilledDesign
from coursekit._design.formula import aliases_in
from coursekit._fits.covariance import CLASSICAL, Covariance
from coursekit._fits.display import EscapedSummary, EscapedSummary2


@dataclass(frozen=True)
class _Term:
    label: str
    factors: frozenset[int]  # its own number and its parts', so that a:b's include a's

    def name(self) -> str:
        return self.label

    __str__ = name


def term_margins(design: Design) -> np.ndarray:
    """As `Design.margins`. The adaptive search's products stand alone, and have no parts."""
    if isinstance(design, FilledDesign):
        return np.zeros((design.p, design.p), dtype=bool)
    return design.margins()


def _intercept_term() -> Any:
    """statsmodels knows the intercept by comparing it with its formula library's own."""
    try:
        from statsmodels.formula._manager import FormulaManager
    except ImportError:  # before 0.15, which depends on patsy alone
        from patsy import INTERCEPT

        return INTERCEPT
    return FormulaManager().intercept_term


class _Layout:
    """What `anova_lm` and `wald_test_terms` read from a formula's specification."""

    def __init__(self, design: Design, column_names: list[str]) -> None:
        lead, margins = int(design.intercept), term_margins(design)
        self.column_names = column_names
        self.terms = [_intercept_term()] if lead else []
        self.term_names = ["Intercept", *design.terms] if lead else design.terms
        self._slices = [slice(0, 1)] if lead else []
        for term, name in enumerate(design.terms):
            self.terms.append(_Term(name, frozenset([term, *np.flatnonzero(margins[term])])))
            columns = (lead + np.flatnonzero(design.term_of == term)).tolist()
            self._slices.append(slice(columns[0], columns[-1] + 1))

    def get_slice(self, term: Any) -> slice:
        if not isinstance(term, str):
            return self._slices[self.terms.index(term)]
        return self._slices[self.term_names.index(term) if term in self.term_names else 0]

    slice = get_slice

    @property
    def model_spec(self) -> _Layout:
        """statsmodels takes a specification of a class that it does not know for a frame."""
        return self

    design_info = model_spec


class DesignData(PandasData):
    """A model's data, with its design.

    The layout is a property because statsmodels unpickles a stored one by parsing the formula.
    """

    design: Design

    @property
    def model_spec(self) -> _Layout:
        return _Layout(self.design, self.xnames)

    design_info = model_spec  # its name before 0.15


def factor_codings(design: Design, block: np.ndarray) -> tuple[str, pd.Index, np.ndarray] | None:
    """If these columns code one factor: its name, its levels, and each level's row of values."""
    if isinstance(design, FilledDesign):
        return None
    encoder = design.encoder
    aliases = list(aliases_in(encoder.formula.terms[encoder.term_of[design.sources[block][0]]]))
    if len(aliases) != 1 or aliases[0] not in encoder.shares:
        return None
    name, levels = encoder.formula.column(aliases[0]), encoder.shares[aliases[0]].index
    return name, levels, design.encode({name: levels}, block)[0]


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


def require_nested(smaller: Any, larger: Any) -> int:
    """Return the number of coefficients that `larger` adds."""
    require_rows(smaller)
    require_rows(larger)
    first, second = smaller.model, larger.model
    labels = first.data.row_labels, second.data.row_labels
    if not np.array_equal(first.endog, second.endog) or (
        all(rows is not None for rows in labels) and not np.array_equal(*labels)
    ):
        raise ValueError(
            "The two fits differ in their rows or responses. Drop the rows with missing "
            "values first, and fit both to what is left."
        )
    if np.any(getattr(first, "weights", 1) != getattr(second, "weights", 1)):
        raise ValueError(
            "The two fits differ in their weights, as two fits by fgls do. Give both the same "
            "weights, or test the added terms with ck.anova on the larger fit."
        )
    df = round(smaller.df_resid - larger.df_resid)
    X, Q = first.exog, np.linalg.qr(second.exog)[0]
    if df <= 0 or np.any(
        np.linalg.norm(X - Q @ (Q.T @ X), axis=0) > 1e-8 * np.linalg.norm(X, axis=0)
    ):
        raise ValueError("The smaller fit must be nested in the larger: the same terms, less some.")
    return df
