"""What a check says, and the tinted box that it is shown in."""

from __future__ import annotations

import re
from dataclasses import dataclass
from html import escape

from coursekit._core.display import no_math

_LOOKS = {
    "right": ("✓ Right.", "#009E73"),
    "wrong": ("✗ Not yet.", "#D55E00"),
    "untried": ("○ Not tried yet.", "#777777"),
}
_HELP_COLOUR = "#E69F00"


def marked_up(text: str) -> str:
    """Text stays text, but for `code` in back quotes."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def box(colour: str, html: str) -> str:
    """The tint is see-through and the text keeps the page's colour, so any theme suits it."""
    red, green, blue = bytes.fromhex(colour[1:])
    style = (
        f"border-left: 4px solid {colour}; background-color: rgba({red}, {green}, {blue}, 0.1); "
        "padding: 0.5em 0.8em; line-height: 1.5"
    )
    return no_math(f'<div style="{style}">{html}</div>')


def _code_block(code: str) -> str:
    style = "margin: 0.5em 0; background-color: transparent"
    return f'<pre style="{style}">{escape(code)}</pre>'


def _fold(label: str, html: str) -> str:
    summary = f'<summary style="cursor: pointer; display: list-item">{label}</summary>'
    return f'<details style="margin-top: 0.4em">{summary}{html}</details>'


@dataclass(frozen=True, repr=False)
class Verdict:
    """`status` is "right", "wrong" or "untried"."""

    status: str
    message: str
    _hints: tuple[str, ...] = ()
    _solution: str = ""

    def __bool__(self) -> bool:
        return self.status == "right"

    def __repr__(self) -> str:
        return f"{_LOOKS[self.status][0]} {self.message}".strip()

    def _repr_html_(self) -> str:
        heading, colour = _LOOKS[self.status]
        # Each step is folded inside the one before, so they can only be opened in order.
        steps = _fold("The worked solution", _code_block(self._solution)) if self._solution else ""
        for hint in reversed(self._hints):
            steps = _fold("A further hint", marked_up(hint) + steps)
        return box(colour, f"<b>{heading}</b> {marked_up(self.message)}{steps}")


@dataclass(frozen=True, repr=False)
class Help:
    """Hints, or a solution, that the reader has asked for."""

    _lines: tuple[str, ...]
    _code: str = ""

    def __repr__(self) -> str:
        return "\n".join([*self._lines, self._code]).strip()

    def _repr_html_(self) -> str:
        code = _code_block(self._code) if self._code else ""
        return box(_HELP_COLOUR, "<br>".join(map(marked_up, self._lines)) + code)
