"""The marking page: one question and one student at a time.

It keeps no marks of its own. Each keystroke is added to the gradebook, and the page is then drawn
again from the gradebook, as it also is when anyone else adds to it.
"""

from __future__ import annotations

import asyncio
import contextlib
import json
import re
import threading
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import ipywidgets as widgets

from coursekit._classroom.gradebook import marks
from coursekit._classroom.gradebook.book import open_graded
from coursekit._classroom.gradebook.facts import Mark
from coursekit._classroom.gradebook.marks import Written
from coursekit._classroom.gradebook.publish import publish
from coursekit._classroom.gradebook.students import Student
from coursekit._classroom.grading.notebook import notebook_bytes, read_notebook
from coursekit._classroom.marking_page.anonymity import code_for, name_hider
from coursekit._classroom.marking_page.boxes import Boxes
from coursekit._classroom.marking_page.cells import Hide, as_html, as_markdown, as_text
from coursekit._core.files import write_whole
from coursekit._core.panel import Form

NOTEBOOK = "marking.ipynb"
_HELP = "Choose **Run ▸ Run All Cells**. Each mark and comment is saved as you type it."
_SECONDS_BETWEEN_LOOKS = 2
_STYLE = """
.ck-marking .widget-html-content, .ck-marking .widget-htmlmath-content { min-width: 0 }
.ck-prose { font: 15px/1.5 var(--jp-content-font-family); overflow: auto; contain: paint }
.ck-prose :is(h1, h2, h3, h4) { font-size: 1.1em; margin: 6px 0 }
.ck-prose p { margin: 6px 0 }
.ck-prose :is(th, td) { border-bottom: 1px solid var(--jp-border-color2); padding: 2px 10px }
.ck-text { white-space: pre-wrap; overflow-wrap: anywhere; margin: 6px 0 }
.ck-code, .ck-output { font: 13px/1.4 var(--jp-code-font-family) }
.ck-code { background: var(--jp-layout-color2); padding: 6px }
.ck-marking img { max-width: 100%; background: white }
.ck-marking iframe { width: 100%; height: 14em; resize: vertical; border: 0; background: white }
.ck-error { color: var(--jp-error-color1) }
"""


def write_notebook(folder: Path, anonymous: bool = False) -> None:
    """Put the page's notebook in a graded folder. Of one that is there, only the call changes."""
    if not any(item.is_written for item in open_graded(folder).items):
        raise ValueError("This assignment has no written questions, so there is nothing to mark.")
    path, call = folder / NOTEBOOK, f"MarkingPage({'anonymous=True' if anonymous else ''})"
    if not path.exists():
        code = f"from {__name__} import MarkingPage\n\n{call}"
        cells = [{"cell_type": "markdown", "source": _HELP}, {"cell_type": "code", "source": code}]
        write_whole(path, notebook_bytes(cells))
    elif call not in (text := path.read_text(encoding="utf-8")):
        text, count = re.subn(r"MarkingPage\((anonymous=True)?\)", call, text)
        if not count:
            raise ValueError(f"{path} no longer opens the page. Rename it, and try again.")
        notebook = json.loads(text)
        for cell in (cell for cell in notebook["cells"] if call in "".join(cell["source"])):
            cell |= {"outputs": []} if "outputs" in cell else {}  # the old page, with its names
        write_whole(path, json.dumps(notebook, indent=1).encode())


class MarkingPage(Form):
    def __init__(self, folder: str | Path = ".", anonymous: bool = False) -> None:
        self._book, self._is_anonymous = open_graded(Path(folder).resolve()), anonymous
        self._answers: dict[str, Written] = {}  # to this question, by the student's label
        self._boxes: Boxes | None = None
        self._errors: dict[object, str] = {}  # each stays until its cause is gone
        self._sheet_time = 0
        self._is_drawing = False
        self._lock = threading.RLock()  # JupyterLab may send a widget's changes on another thread
        self.question = widgets.Dropdown(description="Question")
        self.student = widgets.Dropdown(description="Student")
        self.progress, self.message, self.errors = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.status, self.form = widgets.HTML(), widgets.VBox()
        self.answer, self.rubric = widgets.HTMLMath(), widgets.HTMLMath()
        actions: dict[str, Callable[[], None]] = {
            "Previous": partial(self._step, -1),
            "Next": partial(self._step, 1),
            "Next unmarked": self._next_unmarked,
            "Update grades": partial(self._publish, says_all=True),
        }
        self.buttons = {name: widgets.Button(description=name) for name in actions}
        for name, action in actions.items():
            self.buttons[name].on_click(lambda _, action=action: self._do(action))
        self.question.observe(lambda _: self._do(self._start_question), "value")
        self.student.observe(lambda _: self._do(partial(self._say, "")), "value")
        left = widgets.VBox([self.answer], layout={"flex": "3 1 22em", "min_width": "0"})
        right = widgets.VBox(
            [self.form, self.status, self.errors, self.message, self.rubric],
            layout={"flex": "2 1 18em", "min_width": "0", "padding": "0 0 0 1em"},
        )
        rows = [
            [self.question, self.student, self.progress],
            [*self.buttons.values()],
            [left, right],
        ]
        super().__init__(
            [widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows], _STYLE
        )
        self.add_class("ck-marking")
        for widget in (self.status, self.message, self.progress):  # they could become untrue
            widget.add_class("coursekit-live")
        self._do(self._publish)
        self._look_for_changes()

    def __repr__(self) -> str:
        return "Run this cell to get the marking page."

    def _do(self, action: Callable[[], None]) -> None:
        """Act, and draw the page again. No one would see a callback's error unless it is shown."""
        with self._lock:
            if self._is_drawing:  # our own change to a control
                return
            self._is_drawing = True
            try:
                self._errors.pop("gradebook", None)
                self._book.refresh()
                action()
            except (ValueError, OSError) as error:
                self._errors["gradebook"] = str(error)
            finally:
                try:
                    self._draw()
                finally:
                    self._is_drawing = False

    def _look_for_changes(self) -> None:
        """By another marker, a grader or a spreadsheet. Outside Jupyter no loop runs to do so."""
        with self._lock, contextlib.suppress(ValueError, OSError):
            if self._sheet_time != self._time_of_sheet() or "sheets" in self._errors:
                self._do(self._publish)
            elif self._book.refresh():
                self._do(lambda: None)
        with contextlib.suppress(RuntimeError):
            asyncio.get_running_loop().call_later(_SECONDS_BETWEEN_LOOKS, self._look_for_changes)

    def _time_of_sheet(self) -> int:
        path = self._book.folder / "marks.csv"
        return path.stat().st_mtime_ns if path.exists() else 0

    def _publish(self, says_all: bool = False) -> None:
        try:
            published = publish(self._book)
            self._errors.pop("sheets", None)
            if lines := published.lines if says_all else published.events:
                self._say("\n".join(lines))
        except (ValueError, OSError) as error:
            self._errors["sheets"] = f"The sheets and the feedback are out of date. {error}"
        self._sheet_time = self._time_of_sheet()

    def _say(self, words: str) -> None:
        self.message.value = words and as_text(self._hider(self._book.students.values())(words))

    def _label(self, student: Student) -> str:
        return code_for(self._book, student) if self._is_anonymous else student.name

    def _hider(self, students: Iterable[Student]) -> Hide:
        return name_hider(self._book, students) if self._is_anonymous else str

    def _draw(self) -> None:
        items = {item.name: item for item in self._book.items if item.is_written}
        _offer(self.question, list(items), self.question.value)
        item = items.get(self.question.value)
        answers = marks.all_written(self._book, [item] if item else [])
        self._answers = {self._label(own.student): own for own in answers}
        labels = sorted(self._answers) if self._is_anonymous else list(self._answers)
        unmarked = [label for label in labels if self._answers[label].points is None]
        _offer(self.student, labels, self.student.value, *unmarked)
        self.progress.value = f"&ensp;{len(labels) - len(unmarked)} of {len(labels)} marked"
        if item:
            self.rubric.value = (
                f"<b>Rubric</b>{as_markdown(item.rubric or 'The master gives none.')}"
                f"<b>Question</b>{as_markdown(item.prompt)}"
            )
        if own := self._answers.get(self.student.value):
            self._draw_answer(own)
        else:
            self._boxes, self.form.children, self.status.value = None, [], ""
            self.answer.value = as_text("No one answered this question.")
        words = self._hider(self._book.students.values() if self._errors else [])
        errors = "".join(as_text(words(error)) for error in self._errors.values())
        self.errors.value = errors and f'<div class="ck-error" role="alert">{errors}</div>'

    def _draw_answer(self, own: Written) -> None:
        if not (self._boxes and self._boxes.own.keys[0] == own.keys[0]):
            if self._boxes and self._boxes.whose == (own.student.name, own.item.name):
                self._say("This student's answer has just changed. The new one is shown.")
            # New boxes for each answer, so that a keystroke that arrives late finds its own.
            self._boxes = Boxes(own, lambda *change: self._do(partial(self._save, *change)))
            self.form.children = [self._boxes.mark, self._boxes.comment, self._boxes.reuse]
            self._errors.pop(self._boxes.whose, None)
        self._boxes.follow(own, self._answers.values())
        self.status.value = f'<div role="status">{as_text(self._boxes.status())}</div>'
        self.answer.value = self._as_html(own)

    def _as_html(self, own: Written) -> str:
        book, answer = self._book, own.answer
        hide = self._hider([own.student, *(book.students[name] for name in own.student.partners)])
        notes = []
        if answer.is_unsure:
            notes.append("Some of this was typed outside the answer's cell.")
        if {own.item.name, own.item.question, "total"} & set(book.decided(own.student, "override")):
            notes.append("An override takes the place of this mark.")
        if own.points is None and (earlier := marks.earlier_mark(book, own))[0]:
            notes.append("Their earlier answer had the mark {}. {}".format(*earlier))
        parts = ["<b>Answer</b>", *(f"<i>{as_text(hide(note))}</i>" for note in notes)]
        if not answer.notebook:  # graded before notebooks were stored
            return "".join([*parts, as_markdown(hide(answer.text))])
        cells = read_notebook(book.store.file(answer.notebook).read_bytes())[0]
        parts += [as_html(cells[number - 1], hide) for number in answer.cells] or [as_text("None.")]
        if rest := "".join(as_html(cells[number - 1], hide) for number in answer.other_cells):
            parts.append("<hr><b>Their other work, with the outputs that they saved</b>")
            parts.append(f'<div style="max-height: 32em; overflow: auto">{rest}</div>')
        return "".join(parts)

    def _save(self, boxes: Boxes) -> None:
        own, texts = boxes.own, boxes.texts_to_save()
        new = [Mark(own.keys[0], column, text) for column, text in texts.items()]
        self._errors.pop(boxes.whose, None)
        if boxes.is_refused:
            self._errors[boxes.whose] = (
                f"Not saved: the mark {boxes.mark.value!r} for {self._label(own.student)}'s "
                f"{own.item.name}. It must be {marks.rule_for(own.item.points)}."
            )
        if new:
            self._book.add(*new)
            boxes.stored |= texts
            self._say("")
            self._publish()

    def _start_question(self) -> None:
        self.student.value = None
        self._say("")

    def _step(self, by: int) -> None:
        if self.student.options:
            self.student.index = (self.student.index + by) % len(self.student.options)
        self._say("")

    def _next_unmarked(self) -> None:
        self._draw()
        labels, here = self.student.options, (self.student.index or 0) + 1
        waiting = [s for s in labels[here:] + labels[:here] if self._answers[s].points is None]
        self.student.value = next(iter(waiting), self.student.value)
        self._say("" if waiting else "Every answer to this question has its mark.")


def _offer(menu: widgets.Dropdown, options: list[str], *preferred: str | None) -> None:
    """Select the first of the preferred options that is there."""
    if list(menu.options) != options:
        menu.options = options
    menu.value = next((option for option in [*preferred, *options] if option in options), None)
