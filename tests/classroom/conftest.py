import atexit
import contextlib
import io
import json
import os
import sys

import joblib
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from coursekit._classroom.grading import execution, grade, proof
from tests.classroom.notebooks import Course


class Stream(io.StringIO):
    """Unlike its parent, it lets the harness replace `write`."""


class InProcess:
    """Stands in for nbval and a kernel: the same cells and harness, in an IPython shell of ours."""

    def __init__(self, notebook, limits, may_install):
        self.folder = notebook.parent
        self.cells = iter(json.loads(notebook.read_bytes())["cells"])

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            self.start(stack)
            self.stack = stack.pop_all()
        return self

    def start(self, stack):
        stack.enter_context(contextlib.chdir(self.folder))
        stack.enter_context(contextlib.redirect_stdout(Stream()))
        stack.enter_context(contextlib.redirect_stderr(Stream()))
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("IPYTHONDIR", str(self.folder.parent))
        patch.setattr(sys, "path", [*sys.path, str(self.folder)])
        patch.setitem(sys.modules, "__main__", sys.modules["__main__"])
        patch.setattr(InteractiveShell, "init_virtualenv", lambda self: None)
        patch.setattr(atexit, "register", lambda function, *words: function)
        self.lines = []
        self.shell = InteractiveShell(config=Config(HistoryManager={"enabled": False}))
        self.shell.display_pub.publish = lambda data: self.lines.append(data["text/plain"])
        self.shell.showtraceback = self.shell.showsyntaxerror = lambda *words, **options: None

    def __exit__(self, *exception):
        for name, module in list(sys.modules.items()):
            file = vars(module).get("__file__") if isinstance(module, type(os)) else None
            if str(file).startswith(str(self.folder)):
                del sys.modules[name]
        self.stack.close()

    def next_cell(self):
        self.lines.clear()
        done = self.shell.run_cell(next(self.cells)["source"], store_history=True)
        error = done.error_before_exec or done.error_in_exec
        errors = [f"{type(error).__name__}: {error}"] if error else []
        return {"passed": not errors, "lines": self.lines[-1:], "errors": errors}


@pytest.fixture
def quick(monkeypatch):
    """Grade without processes, for tests that are not about limits or kernels."""
    monkeypatch.setattr(execution, "Run", InProcess)
    parallel = joblib.Parallel
    monkeypatch.setattr(joblib, "Parallel", lambda jobs, **options: parallel(1, **options))
    monkeypatch.setattr(proof, "warm", lambda: None)
    monkeypatch.setattr(grade, "fingerprint", lambda: "")


@pytest.fixture
def unproven(quick, monkeypatch):
    """Quicker still, for tests of the gradebook that grade many times."""
    monkeypatch.setattr(grade, "prove_marks", lambda *words: proof.Proof(False, []))


@pytest.fixture
def real_course(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Course(tmp_path, capsys)


@pytest.fixture
def course(real_course, quick):
    return real_course
