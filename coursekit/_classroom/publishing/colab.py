"""The Colab edition: each notebook stands alone, and its first cell installs coursekit."""

from __future__ import annotations

import base64
import json
import re
import zlib
from pathlib import Path
from typing import Any

from coursekit._classroom.grading.assignment import files_beside, read_assignment
from coursekit._classroom.grading.notebook import Cell, read_notebook
from coursekit._classroom.grading.proof import prove_clean
from coursekit._classroom.publishing import course
from coursekit._core.messages import listing
from coursekit.exercises._tutor import ANSWERS

# It does nothing where coursekit is installed, so the grader can run a notebook that has it.
_INSTALL = """\
# @title Run this cell first. It installs coursekit.
def _install(address):
    import importlib.metadata, importlib.util, pathlib, re, subprocess, sys, tempfile

    def plain(name):
        return re.sub(r"[-_.]+", "-", re.match(r"[\\w.-]*", name or "")[0]).lower()

    def pip(*words):
        command = [sys.executable, "-m", "pip", "install", "--quiet", *words]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        importlib.invalidate_caches()
        if done.returncode:
            raise RuntimeError(f"coursekit could not be installed. pip says:\\n{done.stderr}")

    if not importlib.util.find_spec("coursekit"):
        pip("--no-deps", address)
    found = list(importlib.metadata.distributions())[::-1]
    have = {plain(each.metadata["Name"]): each for each in found}
    needs = have["coursekit"].requires if "coursekit" in have else []
    missing = [n for n in needs if ";" not in n and plain(n) not in [*have, "jupyterlab"]]
    if missing:  # Hold all else as it is: an upgrade of a loaded library would need a restart.
        with tempfile.TemporaryDirectory() as folder:
            pins = pathlib.Path(folder, "pins.txt")
            pins.write_text("".join(f"{n}==={each.version}\\n" for n, each in have.items() if n))
            pip("--constraint", str(pins), *missing)


"""
_UNPACK = """


def _unpack(name, packed):  # the lesson's checks, hints and questions
    import base64, pathlib, zlib

    path = pathlib.Path(name)
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(zlib.decompress(base64.b64decode(packed)))


"""
_CHECK = """\
# Run this cell to try the whole notebook afresh. Then hand in File > Download > Download .ipynb.
from coursekit.assignments import check_in_colab

check_in_colab()"""
_IN_A_TERMINAL = re.compile(r"`coursekit check [^`]*` in a terminal")


def colab_edition(folder: Path, address: str) -> tuple[dict[str, bytes], list[str]]:
    """The files by name, and notes for the instructor."""
    if not re.fullmatch(r"git\+\w+://\S+|[^-\s].*\.whl([?#]\S*)?", address):
        raise ValueError(
            "--install takes the address of a wheel, which ends in .whl, or that of a repository "
            f"with git+ before it, as in git+https://HOST/coursekit.git; not {address!r}."
        )
    install = f"{_INSTALL}_install({address!r})"
    lessons, assignments = course.read_folder(folder)
    files, notes = {}, course.worked_notes(lessons)
    if "://" not in address:
        notes.append(f"Note: {address} is a path, so each student must upload the wheel there.")
    for lesson in lessons:
        first = install + "".join(map(_unpacking, lesson.answer_files[:1]))
        files[lesson.path.name] = _for_colab(lesson.path.read_bytes(), first)
        named = files_beside(folder, (c.source for c in lesson.cells if c.is_code), [])
        if data := [name for name in named if not name.startswith(f"{ANSWERS}/")]:
            notes.append(f"Note: {lesson.path.name} needs these uploaded: {listing(data)}.")
    for path in assignments:
        content, data = _student_copy(path, notes)
        files[path.relative_to(folder).as_posix()] = _for_colab(content, install, _CHECK)
        if data:
            notes.append(f"Note: {path.name} needs these uploaded: {listing(data)}.")
    return files, notes


def _unpacking(answers: Path) -> str:
    """Packed, so that no one reads an answer by chance."""
    packed = base64.b64encode(zlib.compress(answers.read_bytes())).decode()
    return f"{_UNPACK}_unpack({f'{ANSWERS}/{answers.name}'!r}, {packed!r})"


def _student_copy(path: Path, notes: list[str]) -> tuple[bytes, list[str]]:
    """And the names of the files that go with it."""
    content = path.read_bytes()
    try:
        cells, metadata = read_notebook(content)
    except ValueError as error:
        raise ValueError(f"{path} cannot be read: {error}.") from None
    if "coursekit" not in metadata:
        assignment = read_assignment(path)
        notes += prove_clean(assignment.masters[0])
        return assignment.masters[0].student_copy(), assignment.handed_out
    if any(cell.raw.get("execution_count") for cell in cells) or path.stem.endswith("-solutions"):
        raise ValueError(
            f"{path} has been run, or is a copy with solutions, so it may hold answers. Move it "
            "away, or put its master in its place."
        )
    return content, metadata["coursekit"].get("files", [])


def _for_colab(content: bytes, first: str, last: str = "") -> bytes:
    cells = [
        _adapted(cell) for cell in read_notebook(content)[0] if "colab" not in course.tags(cell)
    ]
    notebook = json.loads(content)
    ends = [_code("colab-check", last)] if last else []
    notebook["cells"] = [_code("colab-install", first, cellView="form"), *cells, *ends]
    if notebook.get("nbformat_minor", 0) < 5:  # which has no ids
        for cell in notebook["cells"]:
            cell.pop("id", None)
    return (json.dumps(notebook, indent=1) + "\n").encode()


def _adapted(cell: Cell) -> dict[str, Any]:
    """Colab folds a cell in its own way, and opens no link to a neighbouring file."""
    if cell.is_code and course.is_folded(cell) and not cell.role and cell.source[:2] != "%%":
        source = course.FOLDED_LINE.sub("# @title Run this folded cell.\n", cell.source, count=1)
        return cell.raw | {
            "source": source,
            "metadata": course.metadata(cell) | {"cellView": "form"},
        }
    if cell.is_code or not cell.is_fixed:
        return cell.raw
    source = course.relinked(cell.source, lambda address: None)
    return cell.raw | {"source": _IN_A_TERMINAL.sub("the last cell", source)}


def _code(cell_id: str, source: str, **metadata: str) -> dict[str, Any]:
    return {
        "cell_type": "code",
        "id": cell_id,
        "metadata": {"tags": ["colab"], **metadata},
        "source": source,
        "execution_count": None,
        "outputs": [],
    }
