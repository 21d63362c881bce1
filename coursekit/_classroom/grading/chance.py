"""Finding a master's provided data that a student's own draws, or mere chance, would change."""

from __future__ import annotations

import re

import joblib

from coursekit._classroom.grading.execution import Files, Trust, execute
from coursekit._classroom.grading.master import Master, is_given, with_student
from coursekit._classroom.grading.plan import Step, answer_names
from coursekit._classroom.grading.supervision import Limits
from coursekit._classroom.grading.syntax import names_read, names_set, statements
from coursekit._core.messages import listing

_RANDOM = re.compile(r"(?i)random|rng|seed|sample|rvs|shuffle|permut|split|simulat|make_")
_TOOLS = """
import gc as _gc, hashlib as _hashlib, random as _random, numpy as _np

def _generators():
    kinds = _np.random.Generator, _np.random.RandomState, _random.Random
    return [each for each in _gc.get_objects() if type(each) in kinds]

def _draw(known=_generators()):
    for each in [_np.random, _random, *(each for each in _generators() if each not in known)]:
        each.random()

def _data(value):
    if isinstance(value, dict):
        return _data(list(value.values()))
    if isinstance(value, list | tuple):
        return [_data(each) for each in value]
    if hasattr(value, "to_numpy") or isinstance(value, _np.ndarray | _np.generic):
        array = _np.asarray(value)
        return _data(array.tolist()) if array.dtype == object else array.tobytes()
    return value if isinstance(value, int | float | str) else None

def _digest(name):
    return _hashlib.sha256(repr(_data(globals().get(name))).encode()).hexdigest()[:8]
"""


def unsteady_data(master: Master, student: str, limits: Limits, files: Files) -> list[str]:
    """Run the provided cells twice, the second time with a draw wherever a student might make one.

    A trial is needed, since a generator can hide in a function or a library, and many a fit
    draws a seed that changes nothing.
    """
    given = [i for i, cell in enumerate(master.cells) if cell.is_code and is_given(cell)]
    if not any(_RANDOM.search(master.cells[i].source) for i in given):
        return []
    provided = [each for i in given for each in statements(master.cells[i].source) or ()]
    needs_answers = bool(names_read(provided) & set(answer_names(master)))
    watched: dict[str, list[str]] = {}
    steps, draw = [Step("student", _TOOLS, "")], Step("student", "_draw()", "")
    for i, cell in enumerate(master.cells[: given[-1] + 1]):
        if i in given:
            later = " ".join(each.source for each in master.cells[i + 1 :] if each.is_code)
            words = set(re.findall(r"\w+", later))
            names = watched[f"{i + 1}"] = sorted(names_set(statements(cell.source)) & words)
            report = f"assert False, ' '.join(map(_digest, {names[:50]}))"
            steps += [Step("student", with_student(cell.source, student), "")]
            steps += [Step("check", report, f"{i + 1}")]
        elif cell.is_code and not cell.is_fixed:
            if needs_answers and not _RANDOM.search(cell.source):  # a random one would mislead
                steps += [Step("student", cell.source, "")]
            steps += [draw]
    one, other = joblib.Parallel(2, backend="threading")(
        joblib.delayed(execute)(each, Trust([], all_data=True), files, limits)
        for each in ([step for step in steps if step != draw], steps)
    )
    warnings = []
    for number, names in watched.items():
        digests = zip(names, one.checks[number].split(), other.checks[number].split(), strict=False)
        if changed := [name for name, first, second in digests if first != second]:
            warnings += [
                f"Warning: in cell {number} of {master.path.name}, the random values of "
                f"{listing(changed)} change if a student draws from the same generator or runs the "
                "cell again. A number that they copy from the screen may then be marked wrong. "
                'Give that cell a seeded generator of its own: rng = student_rng(student_id, "a '
                'topic").'
            ]
    return warnings
