"""Finding a lesson's answer file, and handing out what it holds."""

from __future__ import annotations

import inspect
import os
import re
from pathlib import Path
from typing import Any

from coursekit._core.messages import suggestion
from coursekit._core.resources import bundled
from coursekit.exercises._exercise import Exercise
from coursekit.exercises._question import Question, Quiz

ANSWERS = "answers"
NEW_VERSIONS = "new-versions"
_ITEM = re.compile(r"(exercise|predict|question)_\w+|quiz")


def tutor(lesson: str) -> Tutor:
    """Open a lesson's exercises, predictions and quiz.

    They are in ``answers/LESSON.py`` beside the notebook or, failing that, in the copy that came
    with coursekit. Each name there that starts with ``exercise_``, ``predict_`` or ``question_``,
    and ``quiz``, becomes an attribute. It may be a function that makes the item when it is first
    used, which keeps this call quick.

    Parameters
    ----------
    lesson
        The answer file's name, without ``.py``.

    Examples
    --------
    >>> tutor = ck.exercises.tutor("02-sandwich-errors")
    >>> tutor.exercise_1.check(0.5).status
    'wrong'
    """
    if not isinstance(lesson, str):
        raise ValueError(f"lesson must be a name such as '01-least-squares', not {lesson!r}.")
    name = re.sub(r"\.(py|ipynb)$", "", lesson)
    folders = _folders()
    places = [folder / f"{stem}.py" for folder in folders for stem in _stems(name)]
    files = [path for path in dict.fromkeys(places) if path.is_file()]
    if not files:
        known = sorted({path.stem for folder in folders for path in folder.glob("*.py")})
        raise ValueError(
            f"There is no {ANSWERS}/{name}.py beside the notebook, and coursekit has none of that "
            f"name. {suggestion(name, known)}"
        )
    return Tutor(files)


def _folders() -> list[Path]:
    here = Path.cwd()
    homes = [here, here.parent] if here.name == NEW_VERSIONS else [here]
    return [home / ANSWERS for home in [*homes, bundled("notebooks")]]


def _stems(name: str) -> list[str]:
    """A second upgrade leaves NAME-2.ipynb, whose answers are in NAME-2.py."""
    running = Path(os.environ.get("JPY_SESSION_NAME", "")).stem
    return [running, name] if re.fullmatch(rf"{re.escape(name)}-\d+", running) else [name]


class Tutor:
    """What the first file lacks is taken from the next, so an edited file outlives an upgrade."""

    def __init__(self, files: list[Path]) -> None:
        self._file, self._unread = files[0], files[1:]
        self._found = _read(self._file)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        while name not in self._found and self._unread:
            self._found = _read(self._unread.pop(0)) | self._found
        if name not in self._found:
            raise AttributeError(
                f"{ANSWERS}/{self._file.name} has no {name!r}. {suggestion(name, self._found)}"
            )
        item = self._found[name]
        if inspect.isfunction(item):
            item = item()
        if isinstance(item, list | tuple) and all(isinstance(part, Question) for part in item):
            item = Quiz(item)
        if not isinstance(item, Exercise | Question | Quiz):
            raise ValueError(
                f"{name} in {ANSWERS}/{self._file.name} must be an Exercise, a Question, a list of "
                "questions, or a function that returns one of these."
            )
        if isinstance(item, Exercise):
            item._name = f"tutor.{name}"
        setattr(self, name, item)
        return item

    def _items(self) -> dict[str, Exercise | Question | Quiz]:
        """Everything, in the file's order: for tests, slides and handouts."""
        return {name: getattr(self, name) for name in list(self._found)}

    def __dir__(self) -> list[str]:
        return list(self._found)

    def __repr__(self) -> str:
        return f"From {ANSWERS}/{self._file.name}: {', '.join(self._found)}"


def _read(path: Path) -> dict[str, Any]:
    """Run the file among names of its own, which nothing in the notebook can rebind."""
    names: dict[str, Any] = {"__name__": path.stem, "__file__": str(path)}
    exec(compile(path.read_bytes(), path, "exec"), names)
    return {name: value for name, value in names.items() if _ITEM.fullmatch(name)}
