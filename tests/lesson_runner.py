"""Running a lesson's cells in this process, with its worked solutions filled in."""

import ast
import contextlib
import io
import re
import time
from dataclasses import dataclass, field

import nbformat
import pandas as pd

from coursekit.exercises._exercise import Verdict
from coursekit.widgets._explore import Explorer
from coursekit.widgets._on_request import OnRequest


@dataclass
class LessonRun:
    names: dict = field(default_factory=dict)
    blank_verdicts: list = field(default_factory=list)
    solved_verdicts: list = field(default_factory=list)
    widgets: list = field(default_factory=list)
    buttons: list = field(default_factory=list)


def value_of(source, names):
    """Run a cell and return what Jupyter would show."""
    body = ast.parse(source).body
    last = body.pop().value if isinstance(body[-1], ast.Expr) else ast.Constant(None)
    exec(compile(ast.Module(body, []), "<cell>", "exec"), names)
    return eval(compile(ast.fix_missing_locations(ast.Expression(last)), "<cell>", "eval"), names)


def run_lesson(path):
    run, check_line = LessonRun(), None
    with contextlib.redirect_stdout(io.StringIO()), pd.option_context("display.max_colwidth", 50):
        for cell in nbformat.read(path, as_version=4).cells:
            if "solution" in cell.metadata.get("tags", []):
                code = re.search(r"```python\n(.*?)```", cell.source, re.DOTALL)[1]
                run.solved_verdicts.append(value_of(f"{code}\n{check_line}", run.names))
            elif cell.cell_type == "code":
                shown = value_of(cell.source, run.names)
                if isinstance(shown, Verdict):
                    run.blank_verdicts.append(shown)
                    check_line = cell.source.splitlines()[-1]
                elif isinstance(shown, Explorer):
                    run.widgets.append(shown)
                elif isinstance(shown, OnRequest):
                    run.buttons.append(shown)
    return run


def positions(control):
    """Every entry of a menu, or both ends of a slider."""
    if hasattr(control, "min"):
        return [control.min, control.max]
    values = [value for _, value in control.options]
    return [values[0], values[-1]] if hasattr(control, "orientation") else values


def move_everything(widget):
    """Move each control in turn, yielding its name, its value and the seconds taken."""
    for name, control in widget.controls.items():
        start = control.value
        for value in positions(control):
            if value != control.value:
                clock = time.perf_counter()
                control.value = value
                yield name, value, time.perf_counter() - clock
        control.value = start
