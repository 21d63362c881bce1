"""Running a lesson's cells in this process, with its worked solutions filled in."""

import ast
import contextlib
import io
import re
import time
from dataclasses import dataclass, field
from functools import cache

import nbformat
import pandas as pd
import pytest

from coursekit.exercises._verdict import Verdict
from coursekit.widgets._explore import Explorer
from coursekit.widgets._on_request import OnRequest
from tests.support import ROOT, external

CHECK_LINE = re.compile(r"^tutor\.(exercise_\w+)\.check\(.*", re.MULTILINE | re.DOTALL)


@dataclass
class Task:
    """An exercise, with the notebook's names as they stand at its cell."""

    exercise: object
    check_line: str
    names: dict
    blank: Verdict
    solved: Verdict

    def attempt(self, code):
        """Judge code that ends in the answer, or that defines what the student's cell defines."""
        names = dict(self.names)
        with contextlib.redirect_stdout(io.StringIO()):
            if isinstance(ast.parse(code).body[-1], ast.Expr):
                return self.exercise.check(value_of(code, names))
            return value_of(f"{code}\n{self.check_line}", names)


@dataclass
class LessonRun:
    names: dict = field(default_factory=dict)
    tasks: dict = field(default_factory=dict)
    widgets: list = field(default_factory=list)
    buttons: list = field(default_factory=list)


def value_of(source, names):
    """Run a cell and return what Jupyter would show."""
    body = ast.parse(source).body
    last = body.pop().value if isinstance(body[-1], ast.Expr) else ast.Constant(None)
    exec(compile(ast.Module(body, []), "<cell>", "exec"), names)
    return eval(compile(ast.fix_missing_locations(ast.Expression(last)), "<cell>", "eval"), names)


def run_lesson(path):
    run = LessonRun()
    with contextlib.redirect_stdout(io.StringIO()), pd.option_context("display.max_colwidth", 50):
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.cell_type != "code":
                continue
            shown = value_of(cell.source, run.names)
            if check := CHECK_LINE.search(cell.source):
                exercise, before = getattr(run.names["tutor"], check[1]), dict(run.names)
                solved = value_of(f"{exercise._solution}\n{check[0]}", run.names)
                run.tasks[check[1]] = Task(exercise, check[0], before, shown, solved)
            elif isinstance(shown, Explorer):
                run.widgets.append(shown)
            elif isinstance(shown, OnRequest):
                run.buttons.append(shown)
    return run


@cache
def lesson_run(name):
    """One run serves all the tests of a lesson's file. `.names` has what its cells defined."""
    return run_lesson(ROOT / "notebooks" / f"{name}.ipynb")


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
            if value != start:
                clock = time.perf_counter()
                control.value = value
                yield name, value, time.perf_counter() - clock
        control.unobserve(widget._redraw, names="value")  # the first picture has been seen
        control.value = start
        control.observe(widget._redraw, names="value")


@pytest.mark.slow
class LessonChecks:
    """What nbval cannot see. Each lesson's test file has a subclass that fills these in."""

    name: str
    right: dict  # from each exercise's name to code for other right routes
    wrong: dict  # and to code for plausible wrong methods
    paper_table = None  # the outside file that the lesson's button needs, if it has one

    @pytest.fixture
    def lesson(self):
        return lesson_run(self.name)

    def test_each_exercise_is_untried_until_its_solution_passes(self, lesson):
        assert len(lesson.tasks) >= 3
        for name, task in lesson.tasks.items():
            assert task.blank.status == "untried", name
            assert task.solved, (name, task.solved)
            assert len(task.exercise._hints) >= 2, f"{name} needs a nudge and a method"

    def test_each_check_tells_right_routes_from_wrong_methods(self, lesson):
        assert set(self.right) == set(self.wrong) == set(lesson.tasks)
        misjudged = []
        for status, routes in [("right", self.right), ("wrong", self.wrong)]:
            for name, codes in routes.items():
                assert len(codes) >= 2, name
                for code in codes:
                    verdict = lesson.tasks[name].attempt(code)
                    # A wrong method that merely crashes would show nothing about the check.
                    if verdict.status != status or "Your function raised" in verdict.message:
                        misjudged.append((name, code, verdict))
        assert not misjudged, misjudged

    def test_every_control_draws_at_its_ends_after_the_whole_lesson_has_run(self, lesson):
        assert len(lesson.widgets) >= 2
        for widget in lesson.widgets:
            assert widget.error is None
            pictures = {widget.png}
            for name, value, _ in move_everything(widget):
                assert widget.error is None, (name, value)
                assert "Note:" not in repr(widget), (name, value)
                pictures.add(widget.png)
            assert len(pictures) > 1

    def test_each_button_draws(self, lesson):
        if self.paper_table:
            assert lesson.buttons
            external(self.paper_table)
        for view in lesson.buttons:
            view.button.click()
            assert view.answer.error is None and view.answer.png
