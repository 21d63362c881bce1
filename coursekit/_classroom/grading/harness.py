"""Runs inside the student's kernel, and keeps the master's values apart from the student's.

The student's cells see what they would see in Jupyter. The master's cells see the student's
names too, but what the master provided they see as it was provided. This stops accidents and
easy tricks. It is not a sandbox.
"""

from __future__ import annotations

import ast
import builtins
import contextlib
import copy
import dis
import numbers
import pickle
import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from types import EllipsisType, FrameType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

MOST_OUTPUT = 10_000_000  # characters in one cell
_CHECK_FILE, _PROVIDED_FILE = "<check>", "<provided>"
_GUARDED = ("coursekit.assignments", "coursekit.exercises", "numpy.testing", "numpy.linalg")
_WRONG, _BLANK = "The answer is not right.", "There is no answer yet."
HIDDEN_FAILED = "hidden: "  # goes before the reason, if the visible tests passed
STRAYED = "strayed"  # said of a provided cell that would draw other numbers in Jupyter
_compile = partial(compile, dont_inherit=True)  # without this file's import from __future__


class TooMuchOutput(RuntimeError):
    pass


class CheckFailed(Exception):
    pass


class _Names(dict):
    """A check's globals: its own names, and behind them the student's as they are just now."""

    def __init__(self, theirs: dict[str, Any], is_shared: Callable[[str], bool]) -> None:
        super().__init__(theirs)
        self.theirs, self.is_shared = theirs, is_shared
        self.own: set[str] = set()
        self.changed: set[str] = set()
        self.has_met_a_blank = False

    def __getitem__(self, name: str) -> Any:
        if name in self.own or name not in self.theirs:
            return super().__getitem__(name)
        if self.theirs[name] is ...:
            self.has_met_a_blank = True
            raise NameError(name, name=name)
        return self.theirs[name]

    def __setitem__(self, name: str, value: Any) -> None:
        super().__setitem__(name, value)
        self.changed.add(name)
        if self.is_shared(name):
            self.theirs[name] = value
            self.own.discard(name)
        else:
            self.own.add(name)

    def __delitem__(self, name: str) -> None:
        super().__delitem__(name)
        self.changed.add(name)
        if self.is_shared(name):
            self.theirs.pop(name, None)


class Harness:
    """With `all_data`, only the provided functions and modules are kept from the student.

    With `their_draws`, the master's cells draw from the generators as the student left them.
    """

    def __init__(self, shell: Any, answers: list[str], all_data: bool, their_draws: bool) -> None:
        self._shell, self._theirs = shell, shell.user_ns
        self._answers, self._all_data = set(answers), all_data
        self._given: dict[str, Any] = {}
        self._prints: dict[str, int] = {}  # of the given values, as the student got them
        self._modules = {builtins: dict(vars(builtins))}
        self._publish, self._printed = shell.display_pub.publish, 0
        self._checking: _Names | None = None
        self._has_complained = self._has_failed_hidden = False
        self._imports, self._random = _load("missing.py").Imports(shell), _load("streams.py")
        self._their_draws, self._streams = their_draws, self._random.Streams()
        self._as_seen: dict[Any, bytes] = {}  # the generators before a check's hidden tests
        shell.display_pub.publish = lambda data, *args, **options: self._swallow(str(data))
        shell.displayhook.write_format_data = lambda *args: None
        shell.ask_exit = sys.exit
        shell.events.register("pre_execute", self._silence)

    def _silence(self) -> None:
        """Before every cell, since IPython puts the streams' own methods back after each.

        Output could carry hidden inputs into feedback.
        """
        self._printed = 0
        sys.stdout.write = self._swallow  # type: ignore[method-assign]
        sys.stderr.write = self._hear_complaint  # type: ignore[method-assign]

    def _swallow(self, text: str) -> int:
        self._printed += len(text) + 20
        if self._printed > MOST_OUTPUT:
            self._printed = 0
            raise TooMuchOutput("a flood of output")
        return len(text)

    def _hear_complaint(self, text: str) -> int:
        """As in nbgrader, a check fails by writing to stderr. A student's warning costs nothing."""
        frame: FrameType | None = sys._getframe(1)
        while frame and str(frame.f_globals.get("__name__")).startswith(("traceback", "IPython")):
            frame = frame.f_back
        if frame and frame.f_code.co_filename in (_CHECK_FILE, _PROVIDED_FILE):
            self._has_complained = True
        return self._swallow(text)

    def no_answer(self) -> EllipsisType:
        """Stands for the stub in an untouched answer, whose None might otherwise pass a check."""
        if self._checking is not None:
            self._checking.has_met_a_blank = True
            raise NotImplementedError
        return ...

    def given(self, source: str) -> None:
        """Run a provided cell among the student's names, on the values that were provided."""
        code = _compile(self._shell.transform_cell(source), _PROVIDED_FILE, "exec")
        theirs, used = self._theirs, set(re.findall(r"\w+", source))
        functions = [f for name in used if isinstance(f := self._given.get(name), FunctionType)]
        generators = set(filter(self._is_generator, self._given))
        used |= generators  # a provided function may draw from one
        lent = {
            name: value
            for name, value in self._ours(used).items()
            if name not in theirs or _fingerprint(theirs[name]) != self._prints.get(name)
        }
        kept = {name: theirs[name] for name in lent if name in theirs}
        prints = {name: _fingerprint(lent[name]) for name in kept}
        theirs.update(lent)
        before, made = dict(theirs), set()
        is_free = self._all_data or self._their_draws
        try:
            with contextlib.nullcontext() if is_free else self._streams.lent(source, functions):
                exec(code, theirs)
            made = {i.argval for i in dis.get_instructions(code) if i.opname == "STORE_NAME"}
        finally:
            made |= {n for n, value in theirs.items() if n not in before or value is not before[n]}
            touched = (made | (used & set(self._given))) & set(theirs)
            self._remember({name: theirs[name] for name in touched})
            self._prints |= {name: _fingerprint(theirs[name]) for name in touched}
            theirs.update({name: value for name, value in kept.items() if name not in made})
        changed = {n for n in kept if n not in made and _fingerprint(lent[n]) != prints[n]}
        if self._streams.has_strayed or changed & generators:
            self._publish({"text/plain": STRAYED})
        if changed:
            with contextlib.suppress(Exception):  # it changes in place what the student changed
                exec(code, theirs)
            theirs.update(self._ours(touched - (set(kept) - made)))

    def check(self, source: str, success_line: str, points: float, sets: tuple[str, ...]) -> None:
        """`sets` are the names that the student's own copy of this check would overwrite."""
        theirs, before = self._theirs, dict(self._theirs)
        ours = self._ours([*self._given, *theirs])
        # A check may swap one of the master's helpers, to see whether an answer calls it.
        helpers = {name for name in (*self._answers, *ours) if _is_tool(theirs.get(name))}
        helpers |= set(vars(builtins))
        names = _Names(theirs, lambda name: self._all_data or name in helpers)
        names.own.update(ours)
        names.update(ours if self._all_data else {n: _moved(v, names) for n, v in ours.items()})
        shown: dict[str, Any] = {}
        generators = {n: _fingerprint(ours[n]) for n in filter(self._is_generator, ours)}
        self._as_seen = {}
        self._checking, self._has_complained, self._has_failed_hidden = names, False, False
        try:
            value = self._run(source, points, names, shown)
            line = f"{success_line}{self._score(value, points, names.has_met_a_blank)!r}"
        except BaseException as error:
            self._imports.hear(error)
            line = _BLANK if names.has_met_a_blank else _reason(error, self._imports.missing())
        if self._has_failed_hidden and not names.has_met_a_blank:
            line = HIDDEN_FAILED + line
        self._checking = None
        self._random.restore(self._as_seen)
        if not self._all_data:
            new = {name: dict.get(names, name) for name in names.changed if name in names}
            self._remember({n: value for n, value in new.items() if n not in self._answers})
            for name, before_check in generators.items():
                if _fingerprint(ours[name]) != before_check:  # in Jupyter it would have moved on
                    self._prints.pop(name, None)
            for name in names.changed:
                self._prints.pop(name, None)
                if name in helpers:
                    theirs.pop(name, None)
                    theirs.update({name: before[name]} if name in before else {})
            theirs.update({n: value for n, value in shown.items() if n in sets or n not in before})
        self._publish({"text/plain": line})

    def _run(self, source: str, points: float, names: _Names, shown: dict[str, Any]) -> object:
        """Return the last line's value. `shown` gets the names that the visible part sets."""
        source = self._shell.transform_cell(source)
        tree, hidden = ast.parse(source, _CHECK_FILE), _hidden_lines(source)
        value, failure, has_failed = None, None, False
        for statement in tree.body:
            is_hidden, had_complained = statement.lineno in hidden, self._has_complained
            if failure and is_hidden:
                continue  # any visible tests that follow still have to pass
            if is_hidden and self._their_draws and not self._as_seen:
                self._as_seen = self._random.states(self._theirs.values())
            try:
                value = _evaluate(statement, names)
            except Exception as error:
                if failure:
                    raise failure from failure.__cause__
                if not hidden & _lines_reached(error, source):
                    raise
                failure = error
            has_failed |= self._has_complained and not had_complained and not is_hidden
            if not hidden or statement.lineno < min(hidden):
                shown |= {name: dict.get(names, name) for name in names.changed if name in names}
        if re.search(r";\s*(#.*\s*)*\Z", source):
            value = None
        visible = (n for n in ast.walk(tree) if isinstance(n, ast.stmt) and n.lineno not in hidden)
        if not has_failed and any(map(_is_test, visible)):
            is_short = True
            with contextlib.suppress(CheckFailed):
                is_short = self._score(value, points, False) < points
            self._has_failed_hidden = bool(
                failure or self._has_complained or (is_short and is_hidden)
            )
        if failure:
            raise failure
        return value

    def _score(self, value: Any, points: float, has_met_a_blank: bool) -> float:
        """A check that ends in a number gives that many points. Any other is all or nothing."""
        if getattr(value, "shape", None) == () and hasattr(value, "item"):
            value = value.item()
        is_score = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if self._has_complained or value is False or (has_met_a_blank and not is_score):
            raise CheckFailed(_WRONG)
        if not is_score:
            return points
        if not 0 <= float(value) <= points + 1e-9:
            raise CheckFailed(
                f"The check ends in a number that is not from 0 to {points:g} points."
            )
        return points if float(value) > points - 1e-9 else float(value)

    def _ours(self, names: Iterable[str]) -> dict[str, Any]:
        """Fresh copies of those names that are the master's, with its modules as they were."""
        for module, original in self._modules.items():
            vars(module).update(original)
        shadowed = {n: v for n, v in vars(builtins).items() if n in self._theirs and n[0] != "_"}
        known = shadowed | self._given
        return _copies(
            {
                name: known[name]
                for name in names
                if name in known
                and not (name in self._answers and name in self._theirs)
                and (_is_tool(known[name]) or not self._all_data)
                and not (self._their_draws and self._is_generator(name))
            }
        )

    def _is_generator(self, name: str) -> bool:
        """Both for the master and for the student."""
        return all(self._random.is_generator(ns.get(name)) for ns in (self._given, self._theirs))

    def _remember(self, values: dict[str, Any]) -> None:
        values.pop("__builtins__", None)
        self._given |= _copies(values)
        used = [value for value in values.values() if isinstance(value, ModuleType)]
        used += [module for name, module in list(sys.modules.items()) if name.startswith(_GUARDED)]
        for module in used:
            if module not in self._modules:
                self._modules[module] = {n: v for n, v in vars(module).items() if callable(v)}


def _load(name: str) -> Any:
    """Importing it would import all of coursekit, which takes a second."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name(name))))


def _is_tool(value: object) -> bool:
    return callable(value) or isinstance(value, ModuleType)


def _is_picture(value: Any) -> bool:
    """A copy of a figure would open a figure of its own."""
    if type(value).__name__ == "ndarray" and value.dtype == object and value.size:
        value = value.flat[0]
    return str(type(value).__module__).startswith(("matplotlib", "mpl_toolkits"))


def _copies(values: dict[str, Any]) -> dict[str, Any]:
    copies = dict(values)
    for name, value in values.items():
        with contextlib.suppress(Exception):  # a module, say, which cannot be copied
            copies[name] = value if _is_picture(value) else copy.deepcopy(value)
    return copies


def _fingerprint(value: object) -> int:
    with contextlib.suppress(Exception):
        if not (isinstance(value, FunctionType | type) or _is_picture(value)):
            return hash(pickle.dumps(value))
    return id(value)


def _moved(value: Any, names: _Names) -> Any:
    """One of the master's own functions, made to read the check's names."""
    is_function = isinstance(value, FunctionType)
    if not is_function or value.__code__.co_filename not in (_CHECK_FILE, _PROVIDED_FILE):
        return value
    moved = FunctionType(value.__code__, names, None, value.__defaults__, value.__closure__)
    moved.__kwdefaults__, moved.__dict__ = value.__kwdefaults__, value.__dict__
    return moved


def _hidden_lines(source: str) -> set[int]:
    blocks = re.finditer(r"(?is)BEGIN\s+HIDDEN\s+TEST.*?END\s+HIDDEN\s+TEST", source)
    ends = ([source.count("\n", 0, at) + 1 for at in block.span()] for block in blocks)
    return {line for first, last in ends for line in range(first, last)}


def _evaluate(statement: ast.stmt, names: _Names) -> object:
    if isinstance(statement, ast.Expr):
        return eval(_compile(ast.Expression(statement.value), _CHECK_FILE, "eval"), names)
    exec(_compile(ast.Module([statement], []), _CHECK_FILE, "exec"), names)
    return None


def _lines_reached(error: BaseException, source: str) -> set[int | None]:
    """Of this check, and not of a helper that an earlier one defined."""
    return {
        frame.lineno
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename == _CHECK_FILE
        and (frame.name == "<module>" or f"def {frame.name}(" in source)
    }


def _is_test(node: ast.stmt) -> bool:
    """As against the lines that only prepare for one."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        return not re.search(r"\b(print|display|seed|append)$", ast.unparse(node.value.func))
    return isinstance(node, ast.Assert | ast.Raise)


def _reason(error: BaseException, missing: list[str]) -> str:
    """Why a check failed, in words that give nothing away."""
    in_check = traceback.extract_tb(error.__traceback__)[-1].filename == _CHECK_FILE
    if type(error).__name__ in ("CheckFailed", "TooMuchOutput") or (
        in_check and isinstance(error, AssertionError)
    ):
        return str(error)[:500] or _WRONG
    if isinstance(error, NameError):
        return f"{error.name} is not defined."
    if isinstance(error, AssertionError):
        return _WRONG
    if isinstance(error, ImportError) and missing:
        return f"A library is not installed where this was run: {', '.join(missing)}."
    return f"{type(error).__name__} was raised" + (
        " by your answer." if in_check else " in your code."
    )
