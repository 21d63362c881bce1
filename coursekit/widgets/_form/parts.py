"""The pieces that the form is made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import ipywidgets

from coursekit._core.display import no_math
from coursekit._core.style import STYLE_SHEET

WIDE = {"style": {"description_width": "9em"}, "layout": {"width": "38em", "max_width": "98%"}}
UNSET = object()  # a menu's entry for None, which ipywidgets would show as no entry
# JupyterLab takes the keys pressed in a menu for its own shortcuts: an arrow leaves the cell, and r
# turns it raw. An attribute stops that, but ipywidgets cannot set one. Ctrl+S still saves.
_KEEP_KEYS = (
    "window.coursekitKeys ??= !window.addEventListener('keydown', key => {"
    " if (key.target.closest?.('.coursekit-form')) key.target.toggleAttribute("
    "'data-lm-suppress-shortcuts', !(key.key == 's' && (key.ctrlKey || key.metaKey))) }, true)"
)
# After a restart the controls still move, but nothing is behind them.
_WHEN_DEAD = """
.coursekit-form.jupyter-widgets-disconnected :is(input, select, button) { opacity: 0.4 }
.coursekit-form.jupyter-widgets-disconnected::before {
  content: "The kernel has stopped. To use the form again, run the cells down to this one.";
  font: bold 1em var(--jp-ui-font-family); padding: 0.5em 0;
}"""


class Controls:
    """Tells the reader's changes from the form's own, which must not be taken for choices."""

    def __init__(self) -> None:
        self._is_setting = False

    def make(self, kind: Any, label: str, on_change: Callable[[Any], None], **more: Any) -> Any:
        def changed(change: Any) -> None:
            if not self._is_setting:
                on_change(None if change.new is UNSET else change.new)

        control = kind(description=label, **WIDE, **more)
        control.observe(changed, "value")
        return control

    def set(self, control: Any, value: Any, options: Sequence[Any] | None = None) -> None:
        self._is_setting = True
        try:
            if options is not None and tuple(options) != tuple(control.options):
                control.options = tuple(options)
            control.value = UNSET if value is None and options else value
        finally:
            self._is_setting = False


def page_setup() -> ipywidgets.HTML:
    """The form's keys and styles, and the dark theme for a hub's JupyterLab, which lacks ours."""
    css = STYLE_SHEET.read_text(encoding="utf-8") + _WHEN_DEAD
    style = f'<style onload="{escape(_KEEP_KEYS)}">{css}</style>'
    return ipywidgets.HTML(style, layout={"display": "none"})


def show_if(widget: ipywidgets.DOMWidget, is_wanted: object) -> None:
    widget.layout.display = None if is_wanted else "none"


def text_box() -> ipywidgets.HTML:
    box = ipywidgets.HTML(layout={"overflow": "auto", "flex": "none", "display": "none"})
    box.observe(lambda change: show_if(box, change.new), "value")
    box.add_class("jp-RenderedHTMLCommon")  # JupyterLab's style for tables
    return box


def paragraphs(*texts: str, role: str = "status") -> str:
    lines = "".join(f'<p style="margin: 0.4em 0">{escape(text)}</p>' for text in texts if text)
    return lines and no_math(f'<div role="{role}" style="line-height: 1.5">{lines}</div>')
