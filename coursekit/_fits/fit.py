"""What every fit shares: a statsmodels result that knows its design and its basis.

coursekit solves each model itself, and hands the solution to a statsmodels result, whose members
users know. `FromDesign` is mixed into each such result, and changes three things:

1. Tests of coefficients are computed from the `Estimate` on the basis (see `basis`).
2. New rows are encoded by the design, and terms are the design's terms.
3. Summaries carry the fit's notes, and escape the names from the data.

`require_nested` decides whether two fits can be compared. The classes at the end tell statsmodels
which columns make up each term, as its own formulas would.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr
from statsmodels.base.data import PandasData
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, t_test_multi

from coursekit._core.messages import collected_warnings, warn
from coursekit._design import Design, independent_columns
from coursekit._design.aliasing import upper_triangle
from coursekit._design.design import ROWS_REMOVED
from coursekit._design.filled import FilledDesign
from coursekit._design.formula import aliases_in
from coursekit._design.new_rows import Limit
from coursekit._fits.basis import Estimate
from coursekit._fits.covariance import CLASSICAL, Covariance
from coursekit._fits.display import EscapedSummary, EscapedSummary2

try:
    from statsmodels.formula._manager import FormulaManager
except ImportError:  # before 0.15, statsmodels depends on patsy alone
    import patsy

    FormulaManager = None

SEARCH_NOTE = (
    "These terms were chosen on the same rows. The p-values and intervals ignore that search, "
    "so they overstate the evidence. ck.after_selection gives honest ones."
)
SINGULAR_NOTE = (
    "the covariance is singular, as when there are more coefficients than clusters to judge them "
    "by. Test fewer at once."
)
# The members of a result, or of its model, that have an entry for each row.
_BY_ROW = {
    "fittedvalues", "het_scale", "leverage", "resid", "resid_dev", "resid_generalized",
    "resid_misclassified", "resid_pearson", "resid_response", "row_labels", "wendog", "wresid",
}  # fmt: skip


def model_frames(design: Design) -> tuple[pd.Series, pd.DataFrame]:
    """The response and the matrix with its intercept, labelled for statsmodels."""
    index = design.index if design.n_dropped else design.table_rows.index.copy()  # the quicker
    X = with_intercept(design, design.X)
    names = ["Intercept", *design.columns] if design.intercept else design.columns
    y = pd.Series(design.y, index, name=design.response)
    return y, pd.DataFrame(X, index, names, copy=not design.intercept)  # else X is new already


def with_intercept(design: Design, X: np.ndarray) -> np.ndarray:
    """X after a column of ones, if the design has an intercept."""
    if not design.intercept:
        return X
    whole = np.empty((len(X), X.shape[1] + 1), order="F")  # as the factorisations want it
    whole[:, 0], whole[:, 1:] = 1.0, X
    return whole


def spanning_columns(X: np.ndarray) -> np.ndarray:
    """The positions of the columns that the earlier ones do not reproduce."""
    return independent_columns(upper_triangle(X))[0] if X.size else np.arange(0)


def spans_constant(design: Design) -> bool:
    """Whether there is an intercept, or dummies that add up to one.

    statsmodels' own answer depends on the units of the columns.
    """
    if design.intercept:
        return True
    return design.p not in spanning_columns(np.column_stack([design.X, np.ones(design.n)]))


def require_rows(fit: Any) -> None:
    if fit.model.exog is None:
        raise ValueError(ROWS_REMOVED)


class FromDesign:
    """Mixed into a statsmodels results class, ahead of it.

    `_design`, `_method` and `_covariance` are all that it takes to make the fit again.
    """

    model: Any
    params: np.ndarray
    use_t: bool
    n_dropped: int  # rows dropped for missing values
    _estimate: Estimate
    _method: str  # "ols", "fgls", "logit", "probit", "firth" or "multinomial"
    _covariance: Covariance = CLASSICAL
    _with_aliased: Design | None = None  # the design before any aliased columns were left out
    _limit: Limit | None = None  # if some coefficients are infinite
    _title: str
    _notes: tuple[str, ...]

    def _describe(
        self,
        design: Design,
        estimate: Estimate,
        method: str,
        title: str,
        notes: tuple[str, ...],
        with_aliased: Design | None = None,
    ) -> None:
        self.model.data.__class__ = DesignData
        self.model.data.design = design
        self._estimate, self._method, self._title, self._notes = estimate, method, title, notes
        self.n_dropped, self._rows_text = design.n_dropped, design.rows_text()
        if with_aliased is not None and with_aliased.p > design.p:
            self._with_aliased = with_aliased

    @property
    def _design(self) -> Design:
        return self.model.data.design

    @property
    def _df_of_tests(self: Any) -> float:
        return getattr(self, "df_resid_inference", self.df_resid)

    # Tests of coefficients. statsmodels' own bse, tvalues and pvalues also swap the warning
    # filters of the whole process, which is not safe among threads.

    @property
    def bse(self) -> np.ndarray:
        """The coefficients' standard errors."""
        variances = self._estimate.variances(self._estimate.param_rows)
        with np.errstate(invalid="ignore"):
            return np.sqrt(variances).reshape(self.params.shape, order="F")

    @property
    def tvalues(self) -> np.ndarray:
        """Each coefficient over its standard error."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.params / self.bse

    @property
    def pvalues(self) -> np.ndarray:
        """The two-sided p-value of each coefficient."""
        sizes = np.abs(self.tvalues)
        return 2 * (stdtr(self._df_of_tests, -sizes) if self.use_t else ndtr(-sizes))

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """The covariance of the coefficients, or of the combinations in `r_matrix`."""
        estimate = self._estimate_behind(cov_p)
        if (
            r_matrix is None
            or estimate is None
            or any(a is not None for a in (column, scale, other))
        ):
            return super().cov_params(r_matrix, column, scale, cov_p, other)  # type: ignore[misc]
        contrasts = np.asarray(r_matrix, dtype=float)
        if contrasts.ndim not in (1, 2) or contrasts.shape[-1] != self.params.size:
            raise ValueError(
                f"r_matrix needs {self.params.size} columns, one for each coefficient."
            )
        matrix = estimate.covariance_of(estimate.mapped(np.atleast_2d(contrasts)))
        return matrix if contrasts.ndim == 2 else matrix[0, 0]

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test several linear constraints at once, given as a matrix or as text like "a = b"."""
        estimate = self._estimate_behind(cov_p)
        if estimate is None or invcov is not None:  # the caller's own matrix has no basis
            return super().wald_test(  # type: ignore[misc]
                r_matrix, cov_p, invcov, use_f, df_constraints, scalar
            )
        contrasts, values = self._independent_constraints(r_matrix)
        chi_squared: Any = estimate.wald_of_contrasts(contrasts, values)
        if np.isnan(chi_squared):
            warn(f"There is no test of these constraints: {SINGULAR_NOTE}")
        if not scalar:
            chi_squared = np.full((1, 1), chi_squared)
        df = float(len(contrasts)) if df_constraints is None else df_constraints
        if self.use_t if use_f is None else use_f:
            return ContrastResults(F=chi_squared / df, df_num=df, df_denom=self._df_of_tests)
        return ContrastResults(statistic=chi_squared, df_denom=df, distribution="chi2")

    def _estimate_behind(self, cov_p: Any) -> Estimate | None:
        """`anova_lm` hands the fit's own covariance back as `cov_p`, so that is recognised."""
        if cov_p is None or np.array_equal(cov_p, self.cov_params()):
            return self._estimate
        return None

    def _independent_constraints(self, r_matrix: Any) -> tuple[np.ndarray, np.ndarray]:
        """Read constraints as Cb = q, and leave out any that follow from the others."""
        names = self.model.data.cov_names
        if self.params.ndim == 2:
            names = [f"y{label}_{name}" for label, name in names]
        contrasts, values = _read_constraints(r_matrix, names)
        both = np.column_stack([contrasts, values])
        sizes = np.abs(both).max(axis=0)  # so that no coefficient's units hide a difference
        both = both / np.where(sizes > 0, sizes, 1.0)
        kept = spanning_columns(both[:, :-1].T)
        if not len(kept) or len(spanning_columns(both.T)) > len(kept):
            raise ValueError(
                "The constraints contradict each other, or involve no coefficient. Give "
                "constraints that can all hold at once."
            )
        if len(kept) < len(contrasts):
            warn(f"Some constraints follow from the others, so the test has {len(kept)} df.")
        return contrasts[kept], values[kept]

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

    # New rows.

    def _new_rows(self, data: Any, transform: bool) -> Any:
        """A table's rows as rows of X. Without `transform`, they are that already."""
        if data is None:
            require_rows(self)
        if data is None or not transform:
            return data
        X, index = self._design.encode(data, limit=self._limit)
        return pd.DataFrame(with_intercept(self._design, X), index)

    def _rows_to_predict(self, data: Any, transform: bool, labels: Any) -> tuple[np.ndarray, Any]:
        """The rows of X for a table, or else the fit's own, and their labels."""
        rows = self._new_rows(data, transform)
        if rows is None:
            rows = self.model.data.orig_exog
        if labels is None and isinstance(rows, pd.DataFrame):
            labels = rows.index
        X, k = np.asarray(rows, dtype=float), len(self.params)
        X = X.reshape(-1, 1) if X.ndim < 2 and k == 1 else np.atleast_2d(X)
        if X.shape[1] != k:
            raise ValueError(f"With transform=False, a row needs all {k} of the fit's columns.")
        return X, labels

    def predict(self, exog: Any = None, transform: bool = True, *args: Any, **kwargs: Any) -> Any:
        """Predict for the rows of a table, or with no argument for the rows of the fit."""
        rows = self._new_rows(exog, transform)
        return super().predict(rows, False, *args, **kwargs)  # type: ignore[misc]

    # Summaries and storage.

    def _all_notes(self) -> tuple[str, ...]:
        return (*self._design.notes, *self._covariance.notes, *self._notes)

    def _summary_notes(self) -> tuple[str, ...]:
        is_plain = self._rows_text.endswith("rows")
        return (
            self._all_notes() if is_plain else (f"Fitted on {self._rows_text}.", *self._all_notes())
        )

    def summary(self, *args: Any, **kwargs: Any) -> Summary:
        """The full statsmodels summary."""
        plain = super().summary(*args, **kwargs)  # type: ignore[misc]
        return EscapedSummary(plain, self._summary_notes())

    def summary2(self, *args: Any, **kwargs: Any) -> summary2.Summary:
        """statsmodels' other summary, whose tables are DataFrames."""
        plain = super().summary2(*args, **kwargs)  # type: ignore[misc]
        return EscapedSummary2(plain, self._summary_notes())

    def remove_data(self: Any) -> None:
        """Forget the rows, so that the fit can be handed on. It displays, tests and predicts."""
        if self.model.exog is None:
            return
        with collected_warnings(), np.errstate(all="ignore"):
            self.summary()  # statsmodels works a figure out when it is first asked for
            for figure in ("aic", "bic", "scale", "uncentered_tss"):
                getattr(self, figure, None)
        self.model = copy(self.model)  # which a result of get_robustcov_results shares
        data = self.model.data = copy(self.model.data)
        data._cache = dict(data._cache)
        data.cov_names, data.design = data.cov_names, data.design.without_rows()
        super().remove_data()  # type: ignore[misc]
        for store in (vars(self), self._cache, vars(self.model), data._cache):
            store.update(dict.fromkeys(_BY_ROW & store.keys()))  # what statsmodels leaves
        self._covariance = replace(self._covariance, groups=None)
        self._with_aliased = self._with_aliased and self._with_aliased.without_rows()
        for by_row in ("groups", "time"):
            self.cov_kwds.pop(by_row, None)

    def __getattribute__(self, name: str) -> Any:
        if name in _BY_ROW and self.model.exog is None:
            raise ValueError(ROWS_REMOVED)
        return super().__getattribute__(name)


def require_nested(smaller: Any, larger: Any, *, same_weights: bool = True) -> int:
    """Refuse two fits that cannot be compared. Return how many coefficients `larger` adds."""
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
    if same_weights and np.any(getattr(first, "weights", 1) != getattr(second, "weights", 1)):
        raise ValueError(
            "The two fits differ in their weights, as two fits by fgls do. Give both the same "
            "weights, or compare two fits by fgls with ck.anova(smaller, larger)."
        )
    df = round(smaller.df_resid - larger.df_resid)
    together = spanning_columns(np.hstack([second.exog, first.exog]))
    if df <= 0 or together.max() >= second.exog.shape[1]:
        raise ValueError(
            "The smaller fit must come first, and be nested in the larger: the same terms, less "
            "some. To compare other fits, use their AIC or ck.compare."
        )
    return df


def _read_constraints(constraints: Any, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The C and q of Cb = q, from any of the forms that statsmodels takes."""
    if FormulaManager is None:
        parsed = patsy.DesignInfo(names).linear_constraint(constraints)
        contrasts, values = parsed.coefs, parsed.constants
    else:
        parsed = FormulaManager().get_linear_constraints(constraints, names)
        contrasts, values = parsed.constraint_matrix, parsed.constraint_values
    return np.asarray(contrasts, dtype=float), np.asarray(values, dtype=float).ravel()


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
    return patsy.INTERCEPT if FormulaManager is None else FormulaManager().intercept_term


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
    each = {aliases[0]: pd.Categorical(levels, levels)}
    return name, levels, encoder.matrix(each, design.sources[block])
