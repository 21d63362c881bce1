"""A student's cells as HTML in which nothing of theirs can run, load or restyle the page."""

from __future__ import annotations

import base64
import re
from html import escape
from typing import Any

from coursekit._classroom.grading.notebook import Cell
from coursekit._core.display import no_math

_MOST_CHARACTERS = 30_000
_MOST_OUTPUTS = 30
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_PROSE = "font: 15px/1.5 var(--jp-content-font-family)"
_CODE = "font: 13px/1.4 var(--jp-code-font-family)"


def as_text(text: str, is_code: bool = False, is_shaded: bool = False) -> str:
    if len(text) > _MOST_CHARACTERS:
        text = f"{text[:_MOST_CHARACTERS]}\n[{len(text) - _MOST_CHARACTERS:,} more characters]"
    style = f"white-space: pre-wrap; overflow-wrap: anywhere; {_CODE if is_code else _PROSE}"
    if is_shaded:
        style += "; background: var(--jp-layout-color2); padding: 6px"
    return no_math(f'<div style="{style}; margin: 6px 0">{escape(text)}</div>')


def as_html(cell: Cell) -> str:
    """With its outputs as the student saved them, and any pasted pictures."""
    parts = [as_text(cell.source, cell.is_code, is_shaded=cell.is_code)]
    try:
        parts += map(_bundle, (cell.raw.get("attachments") or {}).values())
        outputs = cell.raw.get("outputs") or []
        parts += map(_output, outputs[:_MOST_OUTPUTS])
        if len(outputs) > _MOST_OUTPUTS:
            parts.append(as_text(f"[{len(outputs) - _MOST_OUTPUTS} more outputs]"))
    except (TypeError, AttributeError, ValueError):
        parts.append(as_text("[an output that cannot be read]"))
    return "".join(parts)


def _output(output: dict[str, Any]) -> str:
    if "data" in output:
        return _bundle(output["data"])
    text = "".join(output.get("text", "")) or f"{output.get('ename')}: {output.get('evalue')}"
    return as_text(re.sub(r"\x1b\[[\d;]*m", "", text), is_code=True)


def _bundle(data: dict[str, Any]) -> str:
    for kind in ("image/png", "image/jpeg", "image/gif", "image/svg+xml"):
        if kind in data:
            text = "".join(data[kind])
            picture = text.encode() if "svg" in kind else base64.b64decode(text)
            address = f"data:{kind};base64,{base64.b64encode(picture).decode()}"
            return (
                f'<img src="{address}" alt="A picture of the student\'s" style="max-width: 100%">'
            )
    if "text/html" in data:
        page = f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        page += "<style>body { font: 13px sans-serif }</style>" + "".join(data["text/html"])
        style = "width: 100%; height: 14em; resize: vertical; border: 0; background: white"
        source = escape(page.encode(errors="replace").decode())
        return f'<iframe sandbox="" title="An output" style="{style}" srcdoc="{source}"></iframe>'
    return as_text("".join(data.get("text/markdown") or data.get("text/plain", "")), is_code=True)
