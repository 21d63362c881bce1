"""The course as a static site: the lessons and the manual, gathered and given to Sphinx."""

from __future__ import annotations

import io
import re
import shutil
import tempfile
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from coursekit import __version__
from coursekit._classroom.grading.notebook import Cell
from coursekit._classroom.publishing import course, pages
from coursekit._core.resources import bundled
from coursekit.exercises._verdict import marked_up

_PICTURES = (".png", ".jpg", ".jpeg", ".svg", ".gif")
_SETTINGS = {
    "project": "coursekit",
    "release": __version__,
    "extensions": ["myst_nb"],
    "nb_execution_mode": "off",
    "nb_merge_streams": True,
    "myst_enable_extensions": ["dollarmath", "amsmath", "html_image"],
    "myst_dmath_double_inline": True,
    "myst_dmath_allow_space": False,
    "myst_heading_anchors": 3,
    "smartquotes": False,  # which would turn --out into a dash
    "html_theme": "furo",
    "html_title": "coursekit",
    "html_copy_source": False,
    "html_show_copyright": False,
    "html_show_search_summary": False,  # a page opened as a file may not fetch the others
    "html_css_files": ["site.css"],
    "mathjax_path": "tex-svg-full.js",
}


def site(folder: Path) -> tuple[dict[str, bytes], list[str]]:
    """The files by name, and notes on whatever is amiss, such as a link that leads nowhere."""
    script = pages.mathjax()
    from sphinx.application import Sphinx
    from sphinx.util.docutils import docutils_namespace, patch_docutils

    lessons, _ = course.read_folder(folder)
    with tempfile.TemporaryDirectory() as scratch, patch_docutils(), docutils_namespace():
        source, built, trees = (Path(scratch).resolve() / n for n in ("source", "built", "trees"))
        notes = course.worked_notes(lessons) + _gather(lessons, folder, source)
        settings = _SETTINGS | {"html_static_path": [str(script), str(pages.STATIC / "site.css")]}
        log = io.StringIO()
        Sphinx(source, None, built, trees, "html", settings, status=None, warning=log).build()
        said = re.sub(r"\x1b\[[\d;]*m", "", log.getvalue()).replace(str(source), "")
        paths = [path for path in sorted(built.rglob("*")) if path.is_file()]
        files = {path.relative_to(built).as_posix(): path.read_bytes() for path in paths}
    # Without this file, GitHub Pages leaves out the folders that start with an underscore.
    return files | {".nojekyll": b""}, notes + said.splitlines()


def _gather(lessons: list[course.Lesson], folder: Path, source: Path) -> list[str]:
    """Lay the pages out as in the repository, so that their links hold."""
    import nbformat

    root, notes = bundled("docs").parent, []
    shutil.copytree(root / "docs", source / "docs", copy_function=shutil.copyfile)
    (source / "docs").chmod(0o755)  # the install may be read-only
    copies = {f"data/{p.relative_to(root / 'data')}": p for p in root.glob("data/licences/*")}
    copies["data/README.md"] = root / "data" / "README.md"
    for lesson in lessons:
        for name in re.findall(r'(?:\]\(|src=")([\w /-]+\.\w+)', "".join(_texts(lesson))):
            if name.lower().endswith(_PICTURES) and name[0] != "/" and (folder / name).is_file():
                copies[f"notebooks/{name}"] = folder / name
    (source / "notebooks").mkdir()
    for name, path in copies.items():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, source / name)
    names = [f"notebooks/{lesson.path.name}" for lesson in lessons]

    def linked(markdown: str, page: str) -> str:
        def address(target: str) -> str | None:
            path = ((source / page).parent / target).resolve()
            if path.is_relative_to(source) and (
                path.is_file() or path in map(source.joinpath, names)
            ):
                return target
            notes.append(f"Note: {page} links to {target}, which is not in the site.")
            return None

        return course.relinked(markdown, address)

    for name, lesson in zip(names, lessons, strict=True):
        cells = [new for cell in lesson.cells for new in _cells(lesson, cell)]
        if not re.search(r"^# ", "\n".join(_texts(lesson)), re.MULTILINE):
            cells.insert(0, nbformat.v4.new_markdown_cell(f"# {lesson.title}"))
        for cell in cells:
            if cell.cell_type == "markdown":
                cell.source = linked(cell.source, name)
        language = {"name": "python", "pygments_lexer": "ipython3"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"language_info": language})
        nbformat.write(notebook, source / name)

    readme = (root / "README.md").read_text(encoding="utf-8")
    manual = [f"docs/{path.name}" for path in sorted(root.glob("docs/*.md"))] + ["data/README.md"]
    manual.sort(key=lambda name: (name not in readme, readme.rfind(name)))
    for name in manual:
        text = linked((source / name).read_text(encoding="utf-8"), name)
        (source / name).write_text(text, encoding="utf-8")
    is_ours = folder.resolve() == bundled("notebooks").resolve()
    front = linked(readme, "index.md") if is_ours else "# The course\n"
    for caption, entries in (("Lessons", names), ("Manual", manual)):
        options = [f":caption: {caption}", ":hidden:" if is_ours else ":maxdepth: 1"]
        front += "\n".join(["\n```{toctree}", *options, "", *entries, "```\n"])
    (source / "index.md").write_text(front, encoding="utf-8")
    return notes


def _texts(lesson: course.Lesson) -> list[str]:
    return [cell.source for cell in lesson.cells if not cell.is_code]


def _cells(lesson: course.Lesson, cell: Cell) -> Iterator[Any]:
    """What a reader with no kernel gets for a cell."""
    from nbformat import from_dict
    from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

    def shown(html: str) -> Any:
        return new_markdown_cell(f"````{{raw}} html\n{html}\n````")

    if cell.raw["cell_type"] == "markdown":
        has_files = cell.raw.get("attachments")
        yield shown(pages.prose(lesson, cell)) if has_files else new_markdown_cell(cell.source)
    elif questions := lesson.questions(cell):
        for question in questions:
            reasons = [f"<li>{marked_up(reason)}</li>" for reason in question._reasons.values()]
            why = f'<p><b>{question._right} is right.</b></p><ol type="A">{"".join(reasons)}</ol>'
            yield shown(pages.asked(question) + _fold("The answer", why))
    elif course.is_exercise(cell):
        yield new_code_cell(cell.source)
        if exercise := lesson.exercise(cell):
            steps = [_fold("A hint", f"<p>{marked_up(hint)}</p>") for hint in exercise._hints]
            if exercise._solution:
                steps.append(_fold("The solution", f"<pre>{escape(exercise._solution)}</pre>"))
            yield shown("".join(steps))
    elif cell.is_code and cell.source.strip():
        outputs = []
        for output in course.outputs(cell):
            data = {
                kind: "".join(content)
                for kind, content in output.get("data", {}).items()
                if "json" not in kind
            }
            if data:
                outputs.append(new_output("display_data", data))
            elif "text" in output:
                outputs.append(from_dict(output | {"text": "".join(output["text"])}))
            if words := pages.caption(data):
                outputs.append(new_output("display_data", {"text/html": f"<p>{escape(words)}</p>"}))
        metadata = {
            "tags": ["hide-input"] if course.hides_code(cell) else [],
            "mystnb": {"image": {"alt": course.description(cell)}},
        }
        source = course.FOLDED_LINE.sub("", cell.source)
        yield new_code_cell(source, outputs=outputs, metadata=metadata)


def _fold(label: str, html: str) -> str:
    return f'<details class="answer"><summary>{label}</summary>{html}</details>'
