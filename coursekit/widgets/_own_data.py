"""A form that takes a reader from a file to a comparison, and to the code that repeats it."""

from __future__ import annotations

import io
import keyword
import os
import warnings
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets
import pandas as pd

from coursekit import plots
from coursekit._core.display import Report, no_math
from coursekit._core.style import png
from coursekit._evaluation.compare.method import compare
from coursekit._fits.judge.method import judge
from coursekit._fits.least_squares.method import ols
from coursekit._fits.least_squares.variance_tests import breusch_pagan
from coursekit._tables.datasets import load
from coursekit._tables.read import read_table

_JUPYTER_MESSAGE_BYTES = 10 * 2**20  # an upload is one message; `coursekit lab` allows more


def own_data(example: str = "hitters", response: str | None = "Salary") -> OwnData:
    """Make a form: upload a file or give its path, pick the columns, and compare the methods.

    Parameters
    ----------
    example, response
        The bundled table that the form starts with, and its response.

    Examples
    --------
    >>> ck.widgets.own_data().formula
    'Salary ~ .'
    """
    return OwnData(example, response)


class OwnData(ipywidgets.VBox):
    def __init__(self, example: str, response: str | None) -> None:
        wide = {"style": {"description_width": "7em"}, "layout": {"width": "36em"}}
        self._upload = ipywidgets.FileUpload(description="Upload")
        self._path = ipywidgets.Text(description="Or a path", continuous_update=False, **wide)
        self._response = ipywidgets.Dropdown(description="Response", **wide)
        self._predictors = ipywidgets.SelectMultiple(description="Predictors", rows=8, **wide)
        self._button = ipywidgets.Button(description="Compare", button_style="primary")
        self._status, self._results = ipywidgets.HTML(), ipywidgets.VBox()
        self.code = ""
        self._show(load(example), f"ck.load({example!r})", example)
        self._response.value = response or self._response.value
        self._upload.observe(lambda _: self._attempt(self._read_upload), "value")
        self._path.observe(lambda _: self._attempt(self._read_path), "value")
        self._response.observe(self._forget, "value")
        self._predictors.observe(self._forget, "value")
        self._button.on_click(lambda _: self._attempt(self._compare))
        most = int(os.environ.get("COURSEKIT_MESSAGE_BYTES", _JUPYTER_MESSAGE_BYTES))
        limit = ipywidgets.Label(f"Up to {most // 10**6 - 1} MB; past that, give a path.")
        form = [
            self._path,
            self._response,
            self._predictors,
            self._button,
            self._status,
            self._results,
        ]
        super().__init__([ipywidgets.HBox([self._upload, limit]), *form])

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

    def _attempt(self, action: Callable[[], None]) -> None:
        self._forget()
        self._status.value, self._button.disabled = "Working ...", True
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                action()
            notes = dict.fromkeys(f"Note: {warning.message}" for warning in caught)
            self._status.value = _paragraphs(self._about, *notes)
        except KeyboardInterrupt:
            self._status.value = _paragraphs("Stopped.")
        except Exception as error:
            self._status.value = _paragraphs(f"That did not work. {error}")
        finally:
            self._button.disabled = False

    def _read_upload(self) -> None:
        file = self._upload.value[-1]
        content = io.BytesIO(bytes(file["content"]))
        content.name = file["name"]
        self._read(content, file["name"])

    def _read_path(self) -> None:
        if path := self._path.value.strip().strip("\"'"):  # Windows copies a path with quotes
            self._read(path, path)

    def _read(self, source: Any, name: str) -> None:
        self._show(pd.DataFrame(), "", name)  # so that a failure leaves no older table in use
        self._show(read_table(source), f"ck.read_table({name!r})", Path(name).name)

    def _show(self, table: pd.DataFrame, source: str, name: str) -> None:
        self._table, self._source = table, source
        unfit = [column for column in table if not _can_predict(table[column])]
        self._response.options = self._predictors.options = list(table.columns)
        self._response.value = table.columns[-1] if table.size else None
        self._predictors.value = [column for column in table if column not in unfit]
        self._about = f"{name}: {len(table):,} rows and {table.shape[1]} columns."
        if unfit:
            self._about += f" Unpicked as ids, dates, constants or mostly gaps: {', '.join(unfit)}."
        self._status.value = _paragraphs(self._about)

    def _compare(self) -> None:
        formula, table = self.formula, self._table
        found = compare(formula, table)
        lines = ["import coursekit as ck", "", f"table = {self._source}"]
        self.code = "\n".join([*lines, f"found = ck.compare({formula!r}, table)", "found"])
        scores = ipywidgets.HTML(found._repr_html_())
        scores.add_class("jp-RenderedHTMLCommon")  # JupyterLab's style for tables
        parts = [scores, _image(found.plot())]
        parts += _diagnostics(formula, table, found)
        parts.append(ipywidgets.HTML(no_math(f"<b>To repeat it</b><pre>{escape(self.code)}</pre>")))
        self._results.children = parts

    def __repr__(self) -> str:
        return "Run this cell to get the form for your own table."


def _diagnostics(formula: str, table: pd.DataFrame, found: Any) -> list[Any]:
    design, best = found._design, found.table.index[0]
    if design.classes:
        verdict = judge(design.y, found.predictions[best].to_numpy())
        report = Report(f"The held-out predictions of {best}", [f"The AUC is {verdict.auc:.3f}."])
        return [ipywidgets.HTML(report.html()), _image(verdict.plot())]
    try:
        fit = ols(formula, table)
        fact = f"Breusch and Pagan's test of even noise gives p = {breusch_pagan(fit).pvalue:.2g}."
    except ValueError as error:
        return [ipywidgets.HTML(_paragraphs(f"There are no least squares residuals. {error}"))]
    report = Report("The residuals of least squares on every predictor", [fact])
    return [ipywidgets.HTML(report.html()), _image(plots.residuals(fit))]


def _can_predict(values: pd.Series) -> bool:
    different = values.nunique()
    is_text = not pd.api.types.is_numeric_dtype(values)
    is_row_number = not is_text and len(values) > 9 and (values.astype(float).diff()[1:] == 1).all()
    is_id = is_row_number or (is_text and different > len(values) / 2)
    return different > 1 and values.isna().mean() < 0.5 and not is_id and values.dtype.kind != "M"


def _quoted(name: str) -> str:
    if "`" in name:
        raise ValueError(f"A formula cannot name {name!r}. Take the back quote out of its name.")
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def _paragraphs(*texts: str) -> str:
    return no_math("".join(f'<p style="line-height: 1.5">{escape(text)}</p>' for text in texts))


def _image(figure: Any) -> Any:
    layout = {"max_width": "100%", "object_fit": "contain", "align_self": "flex-start"}
    return ipywidgets.Image(value=png(figure), format="png", layout=layout)
