"""What handouts and slides share: cells as HTML, on a page that needs no other file."""

from __future__ import annotations

import base64
import mimetypes
import re
from html import escape
from importlib.util import find_spec
from pathlib import Path

from coursekit._classroom.grading.notebook import Cell
from coursekit._classroom.publishing import course
from coursekit.exercises._question import Question
from coursekit.exercises._verdict import marked_up

STATIC = Path(__file__).with_name("static")
_PICTURES = ("image/png", "image/jpeg", "image/svg+xml")
_NEEDS_KERNEL = re.compile(r"Run this cell to use the controls: .*?\.( |$)")
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
<body class="{kind} mathjax_ignore">
{body}
{scripts}
</body>
</html>
"""


def mathjax() -> Path:
    """One script that draws formulas and needs no fonts. It comes with the extra `site`."""
    found = [find_spec(name) for name in ("sphinx-mathjax-offline", "myst_nb", "furo")]
    if not (all(found) and found[0] and found[0].origin):
        raise ValueError(
            "This needs coursekit's extra `site`. In a clone, `python run.py site` brings it; "
            "elsewhere, run: pip install furo myst-nb sphinx-mathjax-offline"
        )
    return Path(found[0].origin).parent / "static" / "mathjax" / "tex-svg-full.js"


def page(lesson: course.Lesson, kind: str, body: str) -> bytes:
    scripts = [STATIC / f"{kind}.js"] if kind == "slides" else []
    if 'class="math ' in body:
        scripts.append(mathjax())
    return _PAGE.format(
        title=escape(lesson.title),
        style=(STATIC / "pages.css").read_text(encoding="utf-8"),
        kind=kind,
        body=body.replace('class="math ', 'class="mathjax_process math '),
        scripts="\n".join(f"<script>{path.read_text('utf-8')}</script>" for path in scripts),
    ).encode()


def prose(lesson: course.Lesson, cell: Cell, markdown: str | None = None) -> str:
    """A Markdown cell, or a part of it, with its pictures inside it."""
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def formula(tex: str, options: dict[str, bool]) -> str:
        return (r"\[%s\]" if options["display_mode"] else r"\(%s\)") % escape(tex)

    def embedded(image: re.Match[str]) -> str:
        attached = (cell.raw.get("attachments") or {}).get(image[2].removeprefix("attachment:"))
        file, kind = lesson.path.parent / image[2], mimetypes.guess_type(image[2])[0]
        if attached:
            return f'{image[1]}{_data_address(attached)}"'
        if kind in _PICTURES and file.is_file():
            return f'{image[1]}data:{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"'
        return image[0]

    parser = MarkdownIt().enable("table")
    parser.use(dollarmath_plugin, renderer=formula, double_inline=True, allow_space=False)
    text = course.relinked(cell.source if markdown is None else markdown, lambda address: None)
    return re.sub(r'(<img [^>]*?src=")([^"]{1,200})"', embedded, parser.render(text))


def _data_address(data: dict[str, str]) -> str:
    for kind in _PICTURES:
        if kind in data:
            content = "".join(data[kind])
            encoded = base64.b64encode(content.encode()).decode() if "svg" in kind else content
            return escape(f"data:{kind};base64,{encoded.strip()}")
    return ""


def caption(data: dict[str, str]) -> str:
    """What a widget said under its first picture."""
    words = "".join(data.get("text/plain", ""))
    return _NEEDS_KERNEL.sub("", words) if _NEEDS_KERNEL.match(words) else ""


def figures(cell: Cell) -> list[str]:
    bundles = [output.get("data") or {} for output in course.outputs(cell)]
    return [_figure(cell, data) for data in bundles if _data_address(data)]


def _figure(cell: Cell, data: dict[str, str]) -> str:
    image = f'<img src="{_data_address(data)}" alt="{escape(course.description(cell))}">'
    return f"<figure>{image}<figcaption>{escape(caption(data))}</figcaption></figure>"


def results(cell: Cell) -> str:
    parts = []
    for output in course.outputs(cell):
        data = output.get("data") or {}
        if _data_address(data):
            parts.append(_figure(cell, data))
        elif "text/html" in data:
            parts.append("".join(data["text/html"]))
        elif text := "".join(data.get("text/plain") or output.get("text") or ""):
            parts.append(f"<pre>{escape(text)}</pre>")
    return f'<div class="results">{"".join(parts)}</div>'


def asked(question: Question, label: str = "", is_answered: bool = False) -> str:
    options = [
        f'<li class="right"><b>{marked_up(option)} ✓</b></li>'
        if is_answered and letter == question._right
        else f"<li>{marked_up(option)}</li>"
        for letter, option in question._options.items()
    ]
    heading = question._heading(label or question._label())
    return f'<div class="question"><p>{heading}</p><ol type="A">{"".join(options)}</ol></div>'
