"""A student's cells as HTML in which nothing of theirs can run, load or restyle the page."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable
from html import escape
from typing import Any
from urllib.parse import unquote

import mistune

from coursekit._classroom.grading.notebook import Cell
from coursekit._core.display import no_math

_MOST_CHARACTERS = 30_000
_MOST_OUTPUTS = 30
_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/svg+xml")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_FORMULA = (
    r"(?s:\$\$.+?\$\$|\\begin\{(?P<environment>[a-zA-Z]+\*?)\}.+?\\end\{(?P=environment)\}"
    r"|\\?\\\(.+?\\\)|\\\\\[.+?\\\\\]"
    # It stays within a paragraph, and is not a price, as in "$5 or $6".
    r"|\$(?!\d[^$\\^_=]*\s\$)(?:\\.|(?!\n\n)[^$\\])+?\$(?!\d))"
)
# These would make a link, restyle the page, or change how the next student's formulas read.
_NOT_TYPESET = re.compile(
    r"\\(?:[gex]?def|let|(?:re)?new[a-z]+|New[a-z]+|Declare[A-Za-z]+|definecolor|href|url|style"
    r"|class|cssId|data|require|setOptions|mmlToken|unicode|bbox|label)(?![A-Za-z])"
)

Hide = Callable[[str], str]  # takes any names out of a text


def _cut(text: str) -> str:
    more = len(text) - _MOST_CHARACTERS
    return f"{text[:_MOST_CHARACTERS]}\n[{more:,} more characters]" if more > 0 else text


def as_text(text: str, kind: str = "") -> str:
    """`kind` is "code" or "output", for their styles."""
    return no_math(f'<div class="ck-text ck-{kind or "prose"}">{escape(_cut(text))}</div>')


def as_markdown(text: str) -> str:
    """With its formulas marked for MathJax. Any HTML in it is shown as it was typed."""
    markdown = mistune.create_markdown(renderer=_Renderer(), plugins=["table", "strikethrough"])
    formulas: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        if found["code"]:
            return found[0]
        formulas.append(found[0])
        return f"\ue000{len(formulas) - 1}\ue001"

    # As in Jupyter, formulas come out first, or their * and _ would be read as Markdown.
    text = re.sub(r"[\ue000\ue001]", "", _cut(text))
    text = re.sub(rf"(?P<code>(?s:```.*?```)|`[^`\n]*`|\\\$)|{_FORMULA}", set_aside, text)
    try:
        html = str(markdown(text))
    except RecursionError:
        html = escape(text)
    html = re.sub(r"\ue000(\d+)\ue001", lambda found: _formula(formulas[int(found[1])]), html)
    return no_math(f'<div class="ck-prose">{html}</div>')


def _formula(typed: str) -> str:
    if _NOT_TYPESET.search(typed):
        return f"<code>{escape(typed)}</code>"
    typed = re.sub(r"^\\(\\[(\[])|\\(\\[)\]])$", lambda found: found[1] or found[2], typed)
    return f'<span class="mathjax_process tex2jax_process">{escape(typed)}</span>'


class _Renderer(mistune.HTMLRenderer):
    """It writes no attribute that a student's text could fill."""

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return f"<u>{text}</u>" + ("" if text == url else f" ({escape(unquote(url)[:200])})")

    def image(self, text: str, url: str, title: str | None = None) -> str:
        # An attached picture is shown below the text, and no other is fetched.
        return "" if url.startswith("attachment:") else f"[a picture that is not attached: {text}]"

    def block_code(self, code: str, info: str | None = None) -> str:
        return f'<div class="ck-text ck-code">{escape(code)}</div>'


def as_html(cell: Cell, hide: Hide) -> str:
    """With its outputs as the student saved them, and any pasted pictures."""
    is_markdown, source = cell.raw["cell_type"] == "markdown", hide(cell.source)
    parts = [
        as_markdown(source) if is_markdown else as_text(source, "code" if cell.is_code else "")
    ]
    try:
        parts += (_bundle(data, hide) for data in (cell.raw.get("attachments") or {}).values())
        outputs = cell.raw.get("outputs") or []
        parts += (_output(output, hide) for output in outputs[:_MOST_OUTPUTS])
        if len(outputs) > _MOST_OUTPUTS:
            parts.append(as_text(f"[{len(outputs) - _MOST_OUTPUTS} more outputs]"))
    except (TypeError, AttributeError, ValueError):
        parts.append(as_text("[an output that cannot be read]"))
    return "".join(parts)


def _output(output: dict[str, Any], hide: Hide) -> str:
    if "data" in output:
        return _bundle(output["data"], hide)
    text = "".join(output.get("text", "")) or f"{output.get('ename')}: {output.get('evalue')}"
    return as_text(hide(re.sub(r"\x1b\[[\d;]*m", "", text)), "output")


def _bundle(data: dict[str, Any], hide: Hide) -> str:
    for kind in _PICTURES:
        if kind in data:
            text = "".join(data[kind])
            # An SVG output is kept as text, and a pasted one in base 64.
            picture = text.encode() if "<" in text else base64.b64decode(text)
            address = f"data:{kind};base64,{base64.b64encode(picture).decode()}"
            return f'<img src="{address}" alt="A picture of the student\'s">'
    if "text/html" in data:
        page = f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        page += "<style>body { font: 13px sans-serif }</style>" + hide("".join(data["text/html"]))
        source = escape(page.encode(errors="replace").decode())
        return f'<iframe sandbox="" title="An output" srcdoc="{source}"></iframe>'
    if text := "".join(data.get("text/markdown") or data.get("text/latex", "")):
        return as_markdown(hide(text))
    return as_text(hide("".join(data.get("text/plain", ""))), "output")
