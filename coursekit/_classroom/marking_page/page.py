"""The marking page: one question and one student at a time, saved at once to marks.csv."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import ipywidgets as widgets

from coursekit._classroom.gradebook import sheets
from coursekit._classroom.gradebook.book import Item, open_graded
from coursekit._classroom.gradebook.decisions import read_decisions
from coursekit._classroom.gradebook.publish import publish
from coursekit._classroom.grading.notebook import notebook_bytes, read_notebook
from coursekit._classroom.grading.written import Answer
from coursekit._classroom.marking_page.cells import as_html, as_text
from coursekit._core.files import write_whole

NOTEBOOK = "marking.ipynb"
_CALL = f"from {__name__} import MarkingPage\n\nMarkingPage()"
_HELP = "Choose **Run ▸ Run All Cells**. Each mark and comment is saved to `marks.csv` at once."
_WIDE = {"width": "auto"}


def write_notebook(folder: Path) -> None:
    """Put the page's notebook in a graded folder."""
    if not any(item.is_written for item in open_graded(folder, needs_items=True).items):
        raise ValueError("This assignment has no written questions, so there is nothing to mark.")
    if not (folder / NOTEBOOK).exists():
        cells = [{"cell_type": "markdown", "source": _HELP}, {"cell_type": "code", "source": _CALL}]
        write_whole(folder / NOTEBOOK, notebook_bytes(cells))


class MarkingPage(widgets.VBox):
    def __init__(self, folder: str | Path = ".") -> None:
        self._book = open_graded(Path(folder).resolve(), needs_items=True)
        sheets.gather_answers(self._book)
        sheets.back_up_marks(self._book)
        self._marks = sheets.read_marks(self._book)
        self._items = {item.name: item for item in self._book.items if item.is_written}
        self.question = widgets.Dropdown(options=list(self._items), description="Question")
        self.student = widgets.Dropdown(description="Student")
        self._errors: dict[str, str] = {}
        self.progress, self.message, self.errors = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.answer, self.rubric = widgets.HTML(), widgets.HTML()
        self.form = widgets.VBox()
        actions: dict[str, Callable[[], None]] = {
            "Previous": partial(self._step, -1),
            "Next": partial(self._step, 1),
            "Next unmarked": self._next_unmarked,
            "Update grades": self._update_grades,
        }
        self.buttons = {name: widgets.Button(description=name) for name in actions}
        for name, action in actions.items():
            self.buttons[name].on_click(lambda _, action=action: self._try(action))
        self.question.observe(lambda _: self._try(self._show_question), "value")
        self.student.observe(lambda _: self._try(self._show_student), "value")
        left = widgets.VBox([self.answer], layout={"flex": "3 1 22em", "min_width": "0"})
        right = widgets.VBox(
            [self.form, self.errors, self.message, self.rubric],
            layout={"flex": "2 1 18em", "min_width": "0", "padding": "0 0 0 1em"},
        )
        rows = [
            [self.question, self.student, self.progress],
            [*self.buttons.values()],
            [left, right],
        ]
        super().__init__([widgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows])
        self._show_question()

    @property
    def _item(self) -> Item:
        return self._items[self.question.value]

    def _answers(self) -> dict[str, Answer]:
        results = {student: entry.result for student, entry in self._book.entries.items()}
        name = self._item.name
        return {s: r.written[name] for s, r in results.items() if r and name in r.written}

    def _given(self) -> dict[str, sheets.Mark]:
        keys = {s: sheets.mark_key(s, self._item.name, a.text) for s, a in self._answers().items()}
        return {s: self._marks.get(key, sheets.Mark(None, "")) for s, key in keys.items()}

    def _try(self, action: Callable[[], None], box: str = "") -> None:
        """Show a callback's error, which no one would see otherwise, until its box is saved."""
        try:
            action()
            self._errors.pop(box, None)
        except (ValueError, OSError) as error:
            self._errors[box] = f"Not saved: {box}. {error}" if box else str(error)
        words = "".join(map(as_text, self._errors.values()))
        self.errors.value = words and f'<div style="color: var(--jp-error-color1)">{words}</div>'

    def _show_question(self) -> None:
        item = self._item
        self.rubric.value = (
            f"<b>Rubric</b>{as_text(item.rubric or 'The master gives none.')}"
            f"<b>Question</b>{as_text(item.prompt)}"
        )
        given = self._given()
        self.student.options = list(given)
        unmarked = [student for student, mark in given.items() if mark.points is None]
        self.student.value = next(iter(unmarked or given), None)
        self._show_student()

    def _show_student(self) -> None:
        self._marks = sheets.read_marks(self._book)
        self._count()
        student, item = self.student.value, self._item
        if not (answer := self._answers().get(student)):
            self.answer.value, self.form.children = as_text("No one answered this question."), []
            return
        self.answer.value = self._as_html(student, answer)
        self.form.children = self._form(item, student, answer)

    def _as_html(self, student: str, answer: Answer) -> str:
        parts = ["<b>Answer</b>"]
        if answer.is_unsure:
            parts.append("<p><i>Some of this was typed outside the answer's cell.</i></p>")
        overrides = read_decisions(self._book.folder).overrides.get(student, {})
        if {self._item.name, self._item.question, "total"} & set(overrides):
            parts.append("<p><i>An override takes the place of this mark.</i></p>")
        if not answer.notebook:  # graded before notebooks were stored
            return "".join([*parts, as_text(answer.text)])
        cells = read_notebook(self._book.stored(answer.notebook).read_bytes())[0]
        parts += [as_html(cells[number - 1]) for number in answer.cells] or [as_text("None.")]
        if rest := "".join(as_html(cells[number - 1]) for number in answer.other_cells):
            parts.append("<hr><b>Their other work, with the outputs that they saved</b>")
            parts.append(f'<div style="max-height: 32em; overflow: auto">{rest}</div>')
        return "".join(parts)

    def _form(self, item: Item, student: str, answer: Answer) -> list[widgets.Widget]:
        """New boxes for each answer, so that a keystroke that arrives late finds its own row."""
        given, key = self._given(), sheets.mark_key(student, item.name, answer.text)
        points, text = given[student]
        mark = widgets.Text(
            "" if points is None else f"{points:g}",
            description=f"Mark, of {item.points:g}",
            continuous_update=False,  # or 30 would be saved as 3 on its way to being refused
            layout={"width": "12em"},
        )
        comment = widgets.Textarea(text, description="Comment", rows=4, layout=_WIDE)
        used = Counter(other for other in given.values() if other.comment)
        options = [(_label(other), other) for other, _ in used.most_common()]
        reuse = widgets.Dropdown(options=options, value=None, description="Reuse", layout=_WIDE)

        def save(column: str, text: str) -> None:
            value = sheets.number(text)
            if column == "mark" and text and (value is None or not 0 <= value <= item.points):
                raise ValueError(f"It must be a number from 0 to {item.points:g}.")
            sheets.save_cell(self._book, key, column, text)
            self._marks = sheets.read_marks(self._book)
            self._count()
            self.message.value = as_text(f"Saved {student}'s {column}.")

        def take(chosen: sheets.Mark) -> None:
            if chosen.comment not in comment.value:
                comment.value = f"{comment.value}\n{chosen.comment}".strip()
            if chosen.points is not None and not mark.value:
                mark.value = f"{chosen.points:g}"

        def on_change(column: str, change: dict[str, str]) -> None:
            box = f"{student}'s {column} for {item.name}"
            self._try(partial(save, column, change["new"].strip()), box)

        mark.observe(partial(on_change, "mark"), "value")
        comment.observe(partial(on_change, "comment"), "value")
        reuse.observe(lambda _: take(reuse.value), "value")
        return [mark, comment, reuse]

    def _count(self) -> None:
        marked = [mark.points is not None for mark in self._given().values()]
        self.progress.value = f"&ensp;{sum(marked)} of {len(marked)} marked"

    def _step(self, by: int) -> None:
        if self.student.options:
            self.student.index = (self.student.index + by) % len(self.student.options)

    def _next_unmarked(self) -> None:
        given, students, here = self._given(), self.student.options, (self.student.index or 0) + 1
        waiting = [s for s in students[here:] + students[:here] if given[s].points is None]
        if waiting:
            self.student.value = waiting[0]
        else:
            self.message.value = as_text("Every answer to this question has its mark.")

    def _update_grades(self) -> None:
        book = open_graded(self._book.folder)  # a late batch may have been graded meanwhile
        self.message.value = as_text("\n".join(publish(book).lines))


def _label(mark: sheets.Mark) -> str:
    points = "" if mark.points is None else f"({mark.points:g}) "
    return points + " ".join(mark.comment.split())[:90]
