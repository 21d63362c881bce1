"""Installing outside the checkout, as a user of a wheel or of a git URL would."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tests.classroom.grading.classroom import read_rows
from tests.lab_server import get, lab_server
from tests.support import FULL_TESTS, LESSONS, ROOT, shell_lines

pytestmark = pytest.mark.skipif(not FULL_TESTS, reason="slow; set COURSEKIT_FULL_TESTS=1")


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    environment = tmp_path_factory.mktemp("environment")
    subprocess.check_call([sys.executable, "-m", "venv", environment])
    yield environment / ("Scripts" if os.name == "nt" else "bin")
    shutil.rmtree(environment)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_lab_and_the_tables_work_once_installed(source, scripts, tmp_path):
    pip = [scripts / "python", "-m", "pip", "--quiet"]
    if source == "wheel":
        subprocess.check_call([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT])
        target = next(tmp_path.glob("coursekit-*.whl"))
    else:
        subprocess.check_call([*pip, "uninstall", "--yes", "coursekit"])
        target = f"git+{ROOT.as_uri()}"
    pins = ["--constraint", ROOT / "constraints.txt", "--no-compile"]
    subprocess.check_call([*pip, "install", *pins, target])

    script = "import coursekit as ck; print(ck.__file__, len(ck.load('credit')))"
    printed = subprocess.check_output([scripts / "python", "-c", script], cwd=tmp_path, text=True)
    assert printed.startswith(str(scripts.parent)) and printed.split()[-1] == "400"
    if source == "git":  # pip builds the same wheel, so its kernels need not be compiled again
        subprocess.check_call([scripts / "coursekit", "lab", tmp_path / "lessons", "--copy-only"])
        assert all((tmp_path / "lessons" / lesson.name).is_file() for lesson in LESSONS)
        return
    borrow_compiled_kernels(Path(printed.rsplit(maxsplit=1)[0]).parent)
    with lab_server([scripts / "coursekit"], tmp_path) as server:
        listing = get(f"{server['url']}api/contents?token={server['token']}").json()["content"]
    assert {lesson.name for lesson in LESSONS} <= {entry["name"] for entry in listing}
    with read_only(scripts.parent) as prefix:
        follow_the_grading_pages([*prefix, scripts / "coursekit"], tmp_path)


def borrow_compiled_kernels(installed):
    """The checkout has compiled the same files. numba knows a file by its time and size."""
    for cached in (ROOT / "coursekit").rglob("*.nb[ic]"):
        place = cached.relative_to(ROOT / "coursekit")
        source = place.parents[1] / f"{place.name.partition('.')[0]}.py"
        if (installed / source).exists():
            (installed / place).parent.mkdir(exist_ok=True)
            shutil.copy(cached, installed / place)
            shutil.copystat(ROOT / "coursekit" / source, installed / source)


@contextmanager
def read_only(environment):
    """Yields the words to put before a command. Root must be made to respect modes."""
    folders = [environment, *(path for path in environment.rglob("*") if path.is_dir())]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] * is_root
    for folder in folders:
        folder.chmod(0o555)
    try:
        yield prefix
    finally:
        for folder in folders:
            folder.chmod(0o755)


def write_the_pages_assignment(page, path):
    """The three cells of the page's example, with the metadata of its table."""
    sources = re.split(r"\n\n# The \w+'s cell:\n", page.split("```python\n")[1].split("\n```")[0])
    roles = [json.loads(role) for role in re.findall(r'`(\{"grade_id.*?\})`', page)]
    cells = [
        new_code_cell(source, metadata={"nbgrader": role})
        for source, role in zip(sources, roles[:3], strict=True)
    ]
    cells.append(new_markdown_cell("A model answer.", metadata={"nbgrader": roles[3]}))
    nbformat.write(new_notebook(cells=cells), path)


def follow_the_grading_pages(command, folder):
    page = (ROOT / "docs" / "writing-assignments.md").read_text(encoding="utf-8")
    masters, release, grade = shell_lines((ROOT / "docs" / "grading.md").read_text("utf-8"))
    environment = {**os.environ, "XDG_CACHE_HOME": str(folder / "cache")}

    def run(line, where):
        subprocess.check_call([*command, *line.split()[1:]], cwd=where, env=environment)

    for name, full_marks in [("a1-least-squares", "14"), ("heights", "2")]:
        term = folder / name
        term.mkdir()
        (term / "class.csv").write_text("student\nada\nbo\n")
        run(masters, term)
        write_the_pages_assignment(page, term / "masters" / "heights.ipynb")
        run(release.replace("a1-least-squares", name), term)
        shutil.copy(term / "masters" / f"{name}.ipynb", term / "handout" / "ada.ipynb")
        shutil.make_archive(term / "downloads", "zip", term / "handout")
        run(grade.replace("a1-least-squares", name), term)
        totals = [row["total"] for row in read_rows(term / "marked" / "grades.csv")]
        assert totals == [full_marks, "0"]
    if sys.platform == "linux":
        assert list((folder / "cache").rglob("*.nbi")), "the install was not read-only"


def test_the_readmes_commands(tmp_path):
    lab, test = shell_lines((ROOT / "README.md").read_text(encoding="utf-8"))
    assert test.replace("python", "python3") in (ROOT / ".ci" / "run").read_text()
    _, script, command = lab.split()
    assert command == "lab"
    with lab_server([sys.executable, ROOT / script], tmp_path) as server:
        page = get(f"{server['url']}api/contents/{LESSONS[0].name}?token={server['token']}")
    assert page.json()["type"] == "notebook"
