"""From the reader's choices to a script. Running that script is all the work that the form does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from coursekit._evaluation.catalogue import BASELINE, as_method
from coursekit.widgets._form.choices import Choices, Source, plain_name
from coursekit.widgets._form.columns import Roles
from coursekit.widgets._form.steps import OPENING, Step

KEEP_EVERY_TERM = ("ols", "logit", "ridge", "pcr", "pls")
# The script gives these names other values, so it cannot find the reader's table under one.
SCRIPT_NAMES = (
    "formula found model honest fit held_out verdict rows as_written predictions sheet content "
    "name path number"
)
_TUNED_ON_FOLDS = ("ridge", "lasso", "pcr", "pls")
_SAVING = r"""import re
from pathlib import Path

def as_text(cell):  # a spreadsheet would run =A1 as a formula, but not '=A1
    return re.sub(r"^(?=[=@]|[-+](?![\d.,$€£% ]*(\d[eE][-+]?\d+)?$))", "'", str(cell))

predictions = model.predict(rows)
sheet = as_written.map(as_text, na_action='ignore').rename(columns=as_text)
sheet[as_text({heading!r})] = predictions.to_numpy()
content = sheet.to_csv(index=False).encode('utf-8-sig')
name = {name!r}
path, number = Path(f'{{name}}.csv'), 2
while path.exists() and path.read_bytes() != content:  # never write over another file
    path, number = Path(f'{{name}}-{{number}}.csv'), number + 1
path.write_bytes(content)
print('Saved', path)"""


class Analysis:
    """The steps that these choices call for, as far as they succeed.

    A step of an `earlier` analysis is used again if its code and its inputs are the same. New rows
    are always read afresh.
    """

    def __init__(self, choices: Choices, earlier: dict[str, Step]) -> None:
        self.choices = choices
        self._earlier = {name: step for name, step in earlier.items() if name != "rows"}
        self.steps: dict[str, Step] = {}
        self.roles: Roles | None = None
        self.classes: tuple[Any, ...] = ()  # as `compare` found them, with the event last
        self.methods: list[str] = []
        self.method: str | None = None

    @property
    def code(self) -> str:
        done = [step.code for step in self.steps.values() if step.is_done]
        return "\n\n".join([OPENING, *done]) if self.is_done("compare") else ""

    def is_done(self, name: str) -> bool:
        return name in self.steps and self.steps[name].is_done

    def carry_out(self, run: Callable[[str, Step], None]) -> None:
        def do(name: str, write: Callable[[], str], after: Any) -> Step:
            try:
                step = Step(write(), after)
            except ValueError as error:
                step = Step("", after, error=str(error))
            earlier = self._earlier.get(name)
            if earlier and step.code and earlier.code == step.code and earlier.after is after:
                step = earlier
            self.steps[name] = step
            if not (step.is_done or step.error):
                run(name, step)
            return step

        choices = self.choices
        read = do("table", lambda: f"table = {choices.source.code()}", choices.source)
        if not read.is_done:
            return
        roles = self.roles = Roles(read.variables["table"], choices)
        if not choices.is_compared:
            return
        compared = do("compare", lambda: _comparison(roles, choices), read)
        if not compared.is_done:
            return
        found = compared.variables["found"]
        scores, self.classes = found.table, found._design.classes
        self.methods = [name for name in scores.index if name != BASELINE]
        if not self.methods:
            return
        method = self.method = choices.method or simplest(scores, found.notes)
        model = do("model", lambda: _model(method, roles, choices, compared), compared)
        if not model.is_done:
            return
        intervals = partial(_intervals, method, self.classes, roles, choices)
        # A level with a single row leaves HC3 undefined. HC1 is not, and warns of such rows.
        if "leverage is 1" in do("intervals", partial(intervals, "HC3"), compared).error:
            do("intervals", partial(intervals, "HC1"), compared)
        do("check", lambda: _check(method, self.classes, roles, choices), compared)
        if (source := choices.new_rows) is not None:
            rows = do("rows", lambda: _new_rows(source), model)
            if rows.is_done:
                do(
                    "predict",
                    lambda: _predictions(source, self.classes, roles, choices, rows),
                    rows,
                )


def tied_methods(scores: pd.DataFrame) -> list[str]:
    """Those whose gap to the best could well be luck."""
    return list(scores.index[scores["gap"] <= 2 * scores["gap_se"]])


def simplest(scores: pd.DataFrame, notes: Sequence[str] = ()) -> str:
    """Of the tied methods that beat the mean, the one with the fewest terms; or else the best."""
    rivals = scores.loc[tied_methods(scores)].query("skill > 0")
    if any(note.startswith("logit: Separation") for note in notes):
        # It may have no estimate on all the rows either, so it gives way to its equals.
        rivals = rivals.sort_index(key=lambda names: names == "logit", kind="stable")
    return rivals["terms"].idxmin() if len(rivals) else scores.index.drop(BASELINE)[0]


def _call(function: str, *more: str, **options: Any) -> str:
    named = [f"{name}={value!r}" for name, value in options.items() if value is not None]
    return f"ck.{function}({', '.join(['formula', 'table', *more, *named])})"


def _comparison(roles: Roles, choices: Choices) -> str:
    lines = [f"formula = {roles.formula!r}"]
    order = sorted(roles.classes, key=lambda label: label == roles.event)
    # compare would take 1 and 2 for quantities, and call True 1.
    is_text = all(isinstance(label, str) for label in order)
    if order != roles.classes or not (is_text or repr(order) == "[0, 1]"):
        column = f"table[{roles.response!r}]"
        lines.append(f"{column} = pd.Categorical({column}, {order!r})  # the event comes last")
    call = _call("compare", folds=roles.groups, seed=choices.seed, missing=choices.missing)
    return "\n".join([*lines, f"found = {call}", "display(found, found.plot())"])


def _model(name: str, roles: Roles, choices: Choices, compared: Step) -> str:
    """The method as `compare` ran it, but on all the rows."""
    method: Any = as_method(name, compared.variables["found"]._design, missing=choices.missing)
    folds = {"folds": roles.groups} if name in _TUNED_ON_FOLDS else {}
    return f"model = {_call(name, **method.keywords, **folds)}\ndisplay(model)"


def _intervals(name: str, classes: tuple, roles: Roles, choices: Choices, cov: str) -> str:
    """These ignore the form's seed: trying several splits would be another search."""
    options = {"groups": roles.groups, "missing": choices.missing}
    if name in KEEP_EVERY_TERM:
        cov = cov if roles.groups is None else "cluster"
        call = _call("logit" if classes else "ols", cov=cov, **options)
    else:
        call = _call("after_selection", repr(name), **options)
    return f"honest = {call}\ndisplay(honest)"


def _check(name: str, classes: tuple, roles: Roles, choices: Choices) -> str:
    if classes:
        return (
            f"held_out = found.predictions[{name!r}]\n"
            f"verdict = ck.judge(table.loc[held_out.index, {roles.response!r}], held_out)\n"
            "display(verdict, verdict.plot())"
        )
    return (
        f"fit = {_call('ols', missing=choices.missing)}\n"
        "display(ck.breusch_pagan(fit), ck.plots.residuals(fit))"
    )


def _new_rows(source: Source) -> str:
    return f"rows = {source.code()}\nas_written = {source.code(text='rows.columns')}"


def _predictions(source: Source, classes: tuple, roles: Roles, choices: Choices, read: Step) -> str:
    rows = read.variables["rows"]
    if choices.source.options.get("header") == 0 == source.options.get("header"):
        _refuse_shifted_columns(list(rows.columns), roles)
    heading = f"predicted {roles.response}"
    if classes:
        heading = f"probability that {roles.response} = {classes[1]}"
    while heading in rows:
        heading = f"new {heading}"
    name = f"{plain_name(Path(source.name.removesuffix('.gz')).stem)}-predictions"
    # R writes row names without a heading, and read_table makes them the index.
    has_row_names = not isinstance(rows.index, pd.RangeIndex)
    first = "as_written = as_written.reset_index(names='')\n" if has_row_names else ""
    return first + _SAVING.format(heading=heading, name=name)


def _refuse_shifted_columns(columns: list[str], roles: Roles) -> None:
    if columns not in (roles.columns, roles.others):
        raise ValueError(
            "Neither file has a header, so their columns are matched by position, and these differ "
            "in number. Give the new rows the same columns, with the response left empty."
        )
