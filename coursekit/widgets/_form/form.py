"""A form that takes a reader from a file to a model, and to the code that repeats it."""

from __future__ import annotations

import pickle
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import ipywidgets
import pandas as pd
from IPython import get_ipython

from coursekit._core.arguments import NONE, TEXT, accepts, instance_of
from coursekit._core.display import no_math
from coursekit._core.messages import suggestion
from coursekit._core.panel import Form
from coursekit._design.columns import as_table, column
from coursekit._tables.datasets import load
from coursekit.widgets._form import views
from coursekit.widgets._form.analysis import SCRIPT_NAMES, Analysis
from coursekit.widgets._form.choices import Choices, Source, keep_copy
from coursekit.widgets._form.parts import UNSET, Controls, show_if, text_box
from coursekit.widgets._form.picker import FilePicker
from coursekit.widgets._form.steps import Step

_MISSING = {"drop the rows that have any": "drop", "fill them, and keep every row": "fill"}
_NO_GROUPS = ("nothing: the rows are independent", UNSET)
# JupyterLab takes the keys pressed in a menu for its own shortcuts: an arrow leaves the cell, and r
# turns it raw. An attribute stops that, but ipywidgets cannot set one. Ctrl+S still saves.
_KEEP_KEYS = (
    "window.coursekitKeys ??= !window.addEventListener('keydown', key => {"
    " if (key.target.closest?.('.coursekit-form')) key.target.toggleAttribute("
    "'data-lm-suppress-shortcuts', !(key.key == 's' && (key.ctrlKey || key.metaKey))) }, true)"
)


@accepts(
    example=instance_of(str | pd.DataFrame, "a DataFrame, or a bundled table's name"),
    response=TEXT | NONE,
)
def own_data(
    example: str | pd.DataFrame = "hitters",
    response: str | None = "Salary",
    *,
    missing: str = "drop",
) -> OwnData:
    """Make a form: upload a file or give its path, pick the columns, and compare the methods.

    It then fits one method to all the rows, gives honest intervals, and predicts a second file.
    The predictions are saved beside the notebook and an upload in the folder ``uploads``, never
    over another file.

    Parameters
    ----------
    example
        The table that the form starts with: a DataFrame, or the name of a bundled table.
    response
        Its response. If it has no ``Salary``, the default is its last usable column.
    missing
        Where its menu for missing values starts. As in `ols`.

    Examples
    --------
    >>> ck.widgets.own_data().formula
    'Salary ~ .'
    """
    table = load(example) if isinstance(example, str) else as_table(example)
    if table.empty:
        raise ValueError("The table is empty. The form needs rows and columns.")
    for name in table.columns[table.columns.duplicated()]:
        column(table, name)  # which refuses it
    if response not in (None, "Salary", *table.columns):
        raise ValueError(
            f"The table has no column {response!r}. {suggestion(response, table.columns)}"
        )
    if isinstance(example, str):
        source = Source(example, expression=f"ck.load({example!r})")
    else:
        source = _source_of(table)
    return OwnData(Choices(source, missing, response=response))


def _source_of(table: pd.DataFrame) -> Source:
    """The script reaches a DataFrame by its name in the notebook or, failing that, by a copy."""
    variables = getattr(get_ipython(), "user_ns", {})
    for name, value in variables.items():
        if value is table and not name.startswith("_") and name not in SCRIPT_NAMES.split():
            expression = f"{name}.reset_index(drop=True)"
            return Source(name, expression=expression, variables={name: table.copy()})
    path = keep_copy("table.pkl", pickle.dumps(table.reset_index(drop=True)))
    return Source("Your table", path, is_upload=True, expression=f"pd.read_pickle({path!r})")


class OwnData(Form):
    def __init__(self, choices: Choices) -> None:
        self._analysis, self._controls = Analysis(choices, {}), Controls()

        def control(name: str, label: str, kind: Any = ipywidgets.Dropdown, **more: Any) -> Any:
            return self._controls.make(kind, label, partial(self._choose, name), **more)

        self._file = FilePicker("Upload", partial(self._choose, "source"))
        self._response, self._event = control("response", "Response"), control("event", "Event")
        self._predictors = self._controls.make(
            ipywidgets.SelectMultiple, "Predictors", self._pick, rows=8
        )
        self._missing = control("missing", "Missing values", options=list(_MISSING.items()))
        self._groups = control("groups", "Group folds by")
        self._seed = control("seed", "Seed of the folds", ipywidgets.BoundedIntText, max=2**31 - 1)
        # It is never disabled, which would take the keyboard's focus from it.
        self._button = ipywidgets.Button(description="Compare", button_style="primary")
        self._button.on_click(self._compare)
        self._method = control("method", "Method")
        self._new_file = FilePicker("Upload rows to predict", self._predict)
        self._unpicked, self._advice, self._script = text_box(), text_box(), text_box()
        boxes = {name: text_box() for name in ("compare", "model", "intervals", "check", "predict")}
        self._boxes = boxes | {"table": self._file.status, "rows": self._new_file.status}

        columns = [self._response, self._event, self._predictors, self._unpicked]
        folds = [self._missing, self._groups, self._seed, self._button, boxes["compare"]]
        model = [self._advice, self._method, boxes["model"], boxes["intervals"], boxes["check"]]
        self._settings = ipywidgets.VBox([*columns, *folds])
        self._results = ipywidgets.VBox([*model, self._new_file, boxes["predict"], self._script])
        super().__init__([self._file, self._settings, self._results], script=_KEEP_KEYS)
        self._update(choices, {})

    @property
    def formula(self) -> str:
        if self._analysis.roles is None:
            raise ValueError("Read a table first.")
        return self._analysis.roles.formula

    @property
    def code(self) -> str:
        return self._analysis.code

    def _choose(self, name: str, value: Any) -> None:
        self._update(self._analysis.choices.changed(name, value), self._analysis.steps)

    def _pick(self, picked: tuple[str, ...]) -> None:
        if roles := self._analysis.roles:
            self._choose("left_out", (roles.left_out | set(roles.candidates)) - set(picked))

    def _compare(self, button: object) -> None:
        """A second press tries again whatever failed or was stopped, and repeats nothing else."""
        done = {name: step for name, step in self._analysis.steps.items() if step.is_done}
        self._update(replace(self._analysis.choices, is_compared=True, new_rows=None), done)

    def _predict(self, source: Source) -> None:
        """A few new rows may not show what a column holds, so they take the table's settings."""
        settled = self._analysis.choices.source.options
        shared = {name: settled[name] for name in ("decimal", "text") if settled.get(name)}
        self._choose("new_rows", replace(source, options={**shared, **source.options}))

    def _update(self, choices: Choices, earlier: dict[str, Step]) -> None:
        self._analysis = Analysis(choices, earlier)
        self._analysis.carry_out(self._run)
        self._draw()

    def _run(self, name: str, step: Step) -> None:
        self._draw()  # so that nothing older is left on the screen while it works
        box = self._boxes[name]
        step.run(
            partial(views.shown, self._analysis, name),
            lambda share: setattr(box, "value", views.working(name, share)),
        )

    def _draw(self) -> None:
        analysis, put = self._analysis, self._controls.set
        choices, roles = analysis.choices, analysis.roles
        for name, box in self._boxes.items():
            box.value = views.view(analysis, name)
        self._file.draw(choices.source, views.messages(analysis, "table"))
        self._new_file.draw(choices.new_rows, views.messages(analysis, "rows"))
        if roles:
            put(self._response, roles.response, roles.columns)
            put(self._event, roles.event, [(str(label), label) for label in roles.classes])
            put(self._predictors, tuple(roles.predictors), roles.candidates)
            put(self._groups, roles.groups, [_NO_GROUPS, *((name, name) for name in roles.others)])
        else:
            for control in (self._response, self._event, self._predictors, self._groups):
                put(control, () if control is self._predictors else None, [])
        put(self._missing, choices.missing)
        put(self._seed, choices.seed)
        put(self._method, analysis.method, analysis.methods)
        self._unpicked.value, self._advice.value = views.unpicked(analysis), views.advice(analysis)
        script = f'<pre style="white-space: pre-wrap; word-break: normal">{escape(self.code)}</pre>'
        self._script.value = self.code and no_math(f"<b>To repeat it</b>{script}")
        show_if(self._settings, roles)
        show_if(self._event, roles and roles.classes)
        show_if(self._method, analysis.methods)
        show_if(self._new_file, analysis.is_done("model"))

    def __repr__(self) -> str:
        return "Run this cell to get the form for your own table."
