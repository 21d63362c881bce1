"""The form's last step: one method on all rows, honest intervals, and predictions."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets
import pandas as pd

from coursekit._core.display import no_math
from coursekit._core.files import file_name_for, write_beside
from coursekit._core.messages import counted
from coursekit._evaluation.after_selection import after_selection
from coursekit._evaluation.catalogue import BASELINE, as_method
from coursekit._evaluation.compare import Comparison
from coursekit._fits.least_squares import ols
from coursekit._fits.logistic.method import logit
from coursekit._tables.read import read_table
from coursekit.widgets._form.parts import WIDE, File, FilePicker, attempt, paragraphs, shown

_KEEP_EVERY_TERM = ("ols", "logit", "ridge", "pcr", "pls")


class ModelStep(ipywidgets.VBox):
    """`on_code` is told the lines that repeat this step, after those in `opening`."""

    def __init__(
        self,
        formula: str,
        table: pd.DataFrame,
        missing: str,
        found: Comparison,
        opening: list[str],
        on_code: Callable[[str], None],
    ) -> None:
        self._formula, self._table, self._missing = formula, table, missing
        self._design, self._opening, self._on_code = found._design, opening, on_code
        names = [name for name in found.table.index if name != BASELINE]
        self.method = ipywidgets.Dropdown(options=names, description="Method", **WIDE)
        self.picker = FilePicker("Upload rows to predict", self._on_file)
        self.status, self.saved, self._code = (ipywidgets.HTML() for _ in range(3))
        self._views = ipywidgets.VBox()
        super().__init__(
            [self.method, self.status, self._views, self.picker, self.saved, self._code]
        )
        self.method.observe(lambda _: attempt(self._fit, self.status), "value")
        attempt(self._fit, self.status)

    def _fit(self) -> str:
        self._model: Any = None
        self._views.children, self.saved.value, self.picker.path.value = [], "", ""
        self._lines: list[str] = []
        self._show_code()
        method = as_method(self.method.value, self._design, missing=self._missing)
        self._model = method(self._formula, self._table)
        self._lines = [f"model = {_call(method)}"]
        self._views.children = [shown(self._model), *self._honest_intervals()]
        self._show_code()
        return ""

    def _honest_intervals(self) -> list[ipywidgets.HTML]:
        name, missing = self.method.value, self._missing
        try:
            if name in _KEEP_EVERY_TERM:
                fit = logit if self._design.classes else ols
                words = "This method keeps every term, so the intervals are those of a plain fit."
                honest: Any = fit(self._formula, self._table, cov="HC3", missing=missing)
                line = f"ck.{fit.__name__}(formula, table, cov='HC3', missing={missing!r})"
            else:
                words = "For honest intervals the method chooses again, on half of the rows."
                honest = after_selection(self._formula, self._table, name, missing=missing)
                line = f"ck.after_selection(formula, table, {name!r}, missing={missing!r})"
        except ValueError as error:
            return [ipywidgets.HTML(paragraphs(f"There are no intervals. {error}"))]
        self._lines.append(f"honest = {line}")
        return [ipywidgets.HTML(paragraphs(words)), shown(honest)]

    def _on_file(self, file: File) -> None:
        attempt(lambda: self._predict(file), self.saved)

    def _predict(self, file: File) -> str:
        if self._model is None:
            raise ValueError("There is no model. Pick another method.")
        predicted = self._model.predict(read_table(file.source))
        sheet = pd.DataFrame({"row": range(1, len(predicted) + 1), "prediction": predicted.array})
        name = f"{file_name_for(Path(file.name).stem)}-predictions.csv"
        saved = write_beside(Path(name), sheet.to_csv(index=False).encode())
        self._show_code(f"predictions = model.predict(ck.read_table({file.path!r}))")
        said = f"Predicted {predicted.count():,} of {counted(len(predicted), 'row')}: see {saved}."
        if predicted.isna().any():
            said += " The others have gaps. To predict them, set Gaps to fill and compare again."
        return said

    def _show_code(self, *more: str) -> None:
        code = "\n".join([*self._opening, *self._lines, *more, "found"])
        self._code.value = no_math(f"<b>To repeat it</b><pre>{escape(code)}</pre>")
        self._on_code(code)


def _call(method: Any) -> str:
    options = "".join(f", {name}={value!r}" for name, value in method.keywords.items())
    return f"ck.{method.func.__name__}(formula, table{options})"
