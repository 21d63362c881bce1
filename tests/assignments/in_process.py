"""Marking an answer as the grader would, but with no kernel, so that many ids can be tried."""

import copy
import warnings
from functools import cache

from coursekit._classroom.grading.master import read_master, with_student
from coursekit._classroom.grading.plan import answer_names


@cache
def _compiled(source):
    return compile(source, "<cell>", "exec")


class Student:
    """One student's numbers in one assignment."""

    def __init__(self, path, student):
        self.master, self.given = read_master(path), {}
        self._answer_names = answer_names(self.master)
        for cell in self.master.cells:
            if cell.is_code and cell.role in ("given", ""):
                exec(with_student(cell.source, student), self.given)

    def answers(self, code):
        names = dict(self.given)
        with warnings.catch_warnings(action="ignore"):
            exec(_compiled(code), names)
        return {name: names[name] for name in self._answer_names if name in names}

    def model_answers(self):
        return self.answers("\n".join(cell.source for cell in self.master.graded("answer")))

    def objection(self, question, answers, *, visible_only=False):
        """The hint of the first check that fails, or "". A crash is not caught."""
        for cell, public in zip(self.master.cells, self.master.public, strict=True):
            if cell.role == "check" and cell.question == question:
                source = public if visible_only else cell.source
                try:
                    with warnings.catch_warnings(action="ignore"):
                        exec(_compiled(source), self.given | copy.deepcopy(answers))
                except AssertionError as error:
                    return str(error)
        return ""
