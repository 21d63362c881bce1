"""The instructor's environment, and other systems as far as they can be simulated."""

import io
import site
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from coursekit._classroom.grading.environment import clean_environment
from coursekit._classroom.grading.execution import Trust, execute
from coursekit._classroom.grading.plan import Step
from coursekit._classroom.grading.supervision import Limits, _counted_once
from coursekit._cli.main import main
from coursekit._core.files import write_whole
from tests.classroom.notebooks import check, zipped


@pytest.mark.slow
def test_a_students_pip_install_works_and_does_not_last(tmp_path):
    wheel = zipped(
        tmp_path / "leftover-1-py3-none-any.whl",
        {
            "leftover.py": "x = 4",
            "leftover-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: leftover\nVersion: 1\n",
            "leftover-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n",
            "leftover-1.dist-info/RECORD": "",
        },
    )
    steps = [
        Step("student", f"!pip install --no-index {wheel.name}\nfrom leftover import x", "cell 1"),
        Step("check", f"import sys\nassert x == 4 and sys.prefix != {sys.prefix!r}", "q1"),
    ]
    outcome = execute(steps, Trust([]), {wheel.name: wheel}, Limits(seconds=180))
    assert (outcome.checks, outcome.problems) == ({"q1": ""}, [])
    assert not list(Path(sysconfig.get_path("purelib")).glob("leftover*"))


def test_a_kernel_on_windows_keeps_the_system_and_the_users_packages(tmp_path, monkeypatch):
    needed = {"SYSTEMROOT": r"C:\Windows", "COMSPEC": "cmd.exe", "USERNAME": "pone"}
    for name, value in (needed | {"INSTRUCTOR_SECRET": "x"}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(site, "ENABLE_USER_SITE", True)
    monkeypatch.setattr(site, "USER_BASE", r"C:\Users\pone\AppData\Roaming\Python")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        environment = clean_environment(tmp_path)
    assert needed.items() <= environment.items() and "INSTRUCTOR_SECRET" not in environment
    assert environment["PYTHONUSERBASE"] == site.USER_BASE
    assert environment["APPDATA"] == environment["TMP"] == str(tmp_path)
    assert not Path(environment["MPLCONFIGDIR"]).is_relative_to(tmp_path)


def test_output_survives_a_windows_code_page(course, monkeypatch):
    course.save("quiz.ipynb", [check("assert False, 'Use σ, é.'")])
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["check", "quiz.ipynb"]) == 1
    stream.flush()
    assert b"q1: Use \\u03c3, \xe9." in stream.buffer.getvalue()


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "Access is denied")]

    def held_once(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", held_once)
    write_whole(tmp_path / "grades.csv", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_shared_memory_counts_once_where_the_system_only_tells_what_is_unshared():
    def refuse():
        raise psutil.AccessDenied

    worker = SimpleNamespace(memory_full_info=lambda: SimpleNamespace(rss=310, uss=10))
    closed = SimpleNamespace(memory_full_info=refuse, memory_info=lambda: SimpleNamespace(rss=50))
    assert _counted_once([worker] * 8 + [closed]) == 300 + 8 * 10 + 50
