"""Runs inside the student's kernel, and keeps the master's cells apart from the student's names.

A check sees the student's answers, and otherwise only what the master's own cells defined, as
they defined it. This stops accidents and easy tricks. It is not a sandbox.
"""

from __future__ import annotations

import builtins
import contextlib
import copy
import sys
import traceback
from importlib import import_module
from types import ModuleType
from typing import Any

MOST_OUTPUT = 10_000_000  # characters in one cell
_CHECK_FILE = "<check>"


class TooMuchOutput(RuntimeError):
    pass


class Harness:
    """`answers` is None when a student runs their own checks, which may then see everything."""

    def __init__(self, shell: Any, answers: list[str] | None) -> None:
        import_module("coursekit.assignments")  # now, so that it costs no cell its time limit
        self._shell, self._answers = shell, answers
        self._given: dict[str, Any] = {}
        self._modules = {builtins: dict(vars(builtins))}
        self._publish, self._printed = shell.display_pub.publish, 0
        shell.display_pub.publish = lambda data, *args, **options: self._swallow(str(data))
        shell.displayhook.write_format_data = lambda *args: None
        shell.ask_exit = sys.exit
        shell.events.register("pre_execute", self._silence)

    def _silence(self) -> None:
        """Before every cell, since IPython puts the streams' own methods back after each."""
        self._printed = 0
        for stream in (sys.stdout, sys.stderr):  # output could carry hidden inputs into feedback
            stream.write = self._swallow  # type: ignore[method-assign]

    def _swallow(self, text: str) -> int:
        self._printed += len(text) + 20
        if self._printed > MOST_OUTPUT:
            self._printed = 0
            raise TooMuchOutput("a flood of output")
        return len(text)

    def given(self, source: str) -> None:
        self._shell.user_ns.update(self._run(source, "<provided>"))

    def check(self, source: str, success_line: str) -> None:
        try:
            self._run(source, _CHECK_FILE)
        except BaseException as error:
            line = _reason(error)
        else:
            line = success_line
        self._publish({"text/plain": line})

    def _run(self, source: str, file_name: str) -> dict[str, Any]:
        """Run one of the master's cells, and return the names that it set."""
        for module, original in self._modules.items():
            vars(module).update(original)
        theirs = self._shell.user_ns
        names = {"get_ipython": lambda: self._shell, "__name__": "__main__"}
        names |= {name: _fresh(value) for name, value in self._given.items()}
        names |= {
            name: theirs[name]
            for name in (theirs if self._answers is None else self._answers)
            if name in theirs
        }
        before = dict(names)
        exec(compile(self._shell.transform_cell(source), file_name, "exec"), names)
        new = {
            n: v
            for n, v in names.items()
            if n != "__builtins__" and (n not in before or v is not before[n])
        }
        changed = {
            n: names[n]
            for n in self._given
            if n in names and n in source and file_name != _CHECK_FILE
        }
        self._given |= {
            name: _fresh(value)
            for name, value in (changed | new).items()
            if file_name != _CHECK_FILE or name not in (self._answers or ())
        }
        self._remember_modules()
        return changed | new

    def _remember_modules(self) -> None:
        used = [value for value in self._given.values() if isinstance(value, ModuleType)]
        used += [
            m
            for name, m in sys.modules.items()
            if name.startswith(
                ("coursekit.assignments", "coursekit.exercises", "numpy.testing", "numpy.linalg")
            )
        ]
        for module in used:
            self._modules.setdefault(module, {n: v for n, v in vars(module).items() if callable(v)})


def _fresh(value: Any) -> Any:
    with contextlib.suppress(Exception):  # a module, say, which cannot be copied
        return copy.deepcopy(value)
    return value


def _reason(error: BaseException) -> str:
    """Why a check failed, in words that give nothing away."""
    in_check = traceback.extract_tb(error.__traceback__)[-1].filename == _CHECK_FILE
    if type(error).__name__ in ("CheckFailed", "TooMuchOutput") or (
        in_check and isinstance(error, AssertionError)
    ):
        return str(error)[:500] or "The answer is not right."
    if isinstance(error, NameError):
        return f"{error.name} is not defined."
    if isinstance(error, AssertionError):
        return "The answer is not right."
    return f"{type(error).__name__} was raised" + (
        " by your answer." if in_check else " in your code."
    )
