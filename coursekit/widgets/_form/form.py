"""A form that takes a reader from a file to a model, and to the code that repeats it."""

from __future__ import annotations

import keyword
from functools import partial

import ipywidgets
import pandas as pd

from coursekit import plots
from coursekit._core.display import Report
from coursekit._core.messages import check_choice
from coursekit._core.panel import Panel
from coursekit._evaluation.compare import Comparison, compare
from coursekit._fits.judge import judge
from coursekit._fits.least_squares import ols
from coursekit._fits.variance import breusch_pagan
from coursekit._tables.datasets import load
from coursekit._tables.read import read_table
from coursekit.widgets._form.model import ModelStep
from coursekit.widgets._form.parts import WIDE, File, FilePicker, attempt, image, paragraphs, shown

_GAPS = {"drop the rows that have any": "drop", "fill them, and keep every row": "fill"}


def own_data(
    example: str = "hitters", response: str | None = "Salary", *, missing: str = "drop"
) -> OwnData:
    """Make a form: upload a file or give its path, pick the columns, and compare the methods.

    It then fits one method to all the rows, gives honest intervals, and predicts a second file.
    The predictions are saved beside the notebook, and never over another file.

    Parameters
    ----------
    example, response
        The bundled table that the form starts with, and its response.
    missing
        Where its menu for gaps starts. As in `ols`.

    Examples
    --------
    >>> ck.widgets.own_data().formula
    'Salary ~ .'
    """
    check_choice("missing", missing, list(_GAPS.values()))
    return OwnData(example, response, missing)


class OwnData(Panel):
    def __init__(self, example: str, response: str | None, missing: str) -> None:
        picker = FilePicker("Upload", lambda file: attempt(partial(self._read, file), self._status))
        self._upload, self._path = picker.upload, picker.path
        self._response = ipywidgets.Dropdown(description="Response", **WIDE)
        self._predictors = ipywidgets.SelectMultiple(description="Predictors", rows=8, **WIDE)
        self._gaps = ipywidgets.Dropdown(
            options=list(_GAPS.items()), value=missing, description="Gaps", **WIDE
        )
        self._button = ipywidgets.Button(description="Compare", button_style="primary")
        self._status, self._results = ipywidgets.HTML(), ipywidgets.VBox()
        self.code = ""
        self._status.value = paragraphs(self._show(load(example), f"ck.load({example!r})", example))
        self._response.value = response or self._response.value
        choices = [self._response, self._predictors, self._gaps]
        for control in choices:
            control.observe(self._forget, "value")
        self._button.on_click(self._on_click)
        super().__init__([picker, *choices, self._button, self._status, self._results])

    @property
    def formula(self) -> str:
        picked = [name for name in self._predictors.value if name != self._response.value]
        if not picked:
            raise ValueError("Read a table, and pick at least one predictor besides the response.")
        is_all = len(picked) == self._table.shape[1] - 1
        right = "." if is_all else " + ".join(map(_quoted, picked))
        return f"{_quoted(self._response.value)} ~ {right}"

    def _forget(self, change: object = None) -> None:
        self._results.children, self.code = [], ""

    def _read(self, file: File) -> str:
        self._show(pd.DataFrame(), "", file.name)  # so that a failure leaves no older table in use
        return self._show(read_table(file.source), f"ck.read_table({file.path!r})", file.name)

    def _show(self, table: pd.DataFrame, source: str, name: str) -> str:
        self._forget()
        self._table, self._source = table, source
        unfit = [column for column in table if not _can_predict(table, column)]
        self._response.options = self._predictors.options = list(table.columns)
        self._response.value = table.columns[-1] if table.size else None
        self._predictors.value = [column for column in table if column not in unfit]
        self._about = f"{name}: {len(table):,} rows and {table.shape[1]} columns."
        if unfit:
            self._about += f" Unpicked as ids, dates, constants or mostly gaps: {', '.join(unfit)}."
        return self._about

    def _on_click(self, button: ipywidgets.Button) -> None:
        button.disabled = True
        try:
            attempt(self._compare, self._status)
        finally:
            button.disabled = False

    def _compare(self) -> str:
        self._forget()
        formula, table, missing = self.formula, self._table, self._gaps.value
        found = compare(formula, table, missing=missing)
        opening = [
            "import coursekit as ck",
            "",
            f"table = {self._source}",
            f"formula = {formula!r}",
            f"found = ck.compare(formula, table, missing={missing!r})",
        ]
        parts = [shown(found), image(found.plot()), *_diagnostics(formula, table, missing, found)]
        self._results.children = parts
        if len(found.table) > 1:  # more than the mean
            step = ModelStep(
                formula, table, missing, found, opening, partial(setattr, self, "code")
            )
            self._results.children = [*parts, step]
        return self._about

    def __repr__(self) -> str:
        return "Run this cell to get the form for your own table."


def _diagnostics(
    formula: str, table: pd.DataFrame, missing: str, found: Comparison
) -> list[ipywidgets.Widget]:
    design, best = found._design, found.table.index[0]
    if design.classes:
        verdict = judge(design.y, found.predictions[best].to_numpy())
        report = Report(f"The held-out predictions of {best}", [f"The AUC is {verdict.auc:.3f}."])
        return [ipywidgets.HTML(report.html()), image(verdict.plot())]
    try:
        fit = ols(formula, table, missing=missing)
        fact = f"Breusch and Pagan's test of even noise gives p = {breusch_pagan(fit).pvalue:.2g}."
    except ValueError as error:
        return [ipywidgets.HTML(paragraphs(f"There are no least squares residuals. {error}"))]
    report = Report("The residuals of least squares on every predictor", [fact])
    return [ipywidgets.HTML(report.html()), image(plots.residuals(fit))]


def _can_predict(table: pd.DataFrame, column: str) -> bool:
    values = table[column]
    different = values.nunique()
    is_text = not pd.api.types.is_numeric_dtype(values)
    is_row_number = False
    if not is_text and len(values) > 9:
        steps = values.astype(float).diff()[1:]
        # In the first column, row numbers may have skips where rows were taken out.
        may_skip = column == table.columns[0] and len(values) > 50 and steps.median() <= 10
        is_row_number = (steps == 1).all() or (may_skip and ((steps > 0) & (steps % 1 == 0)).all())
    is_id = is_row_number or (is_text and different > len(values) / 2)
    return different > 1 and values.isna().mean() < 0.5 and not is_id and values.dtype.kind != "M"


def _quoted(name: str) -> str:
    if "`" in name:
        raise ValueError(f"A formula cannot name {name!r}. Take the back quote out of its name.")
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"
