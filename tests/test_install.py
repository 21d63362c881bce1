"""Installing outside the checkout, as a user of a wheel or of a git URL would."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.grading.classroom import read_rows
from tests.lab_server import get, lab_server
from tests.support import FULL_TESTS, LESSONS, ROOT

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
    with lab_server([scripts / "coursekit"], tmp_path) as server:
        listing = get(f"{server['url']}api/contents?token={server['token']}").json()["content"]
    assert {lesson.name for lesson in LESSONS} <= {entry["name"] for entry in listing}
    if source == "wheel":
        follow_the_teaching_page(scripts / "coursekit", tmp_path)


def follow_the_teaching_page(program, folder):
    page = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")
    masters, release, grade = page.split("```sh\n")[1].split("\n```")[0].splitlines()
    (folder / "class.csv").write_text("student\nada\nbo\n")
    for command in (masters, release):
        subprocess.check_call([program, *command.split()[1:]], cwd=folder)
    shutil.copy(folder / "masters" / "a1-least-squares.ipynb", folder / "handout" / "ada.ipynb")
    shutil.make_archive(folder / "downloads", "zip", folder / "handout")
    subprocess.check_call([program, *grade.split()[1:]], cwd=folder)
    assert [row["total"] for row in read_rows(folder / "marked" / "grades.csv")] == ["14", "0"]
