"""The pieces that the form is made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import ipywidgets

from coursekit._core.display import no_math

WIDE = {"style": {"description_width": "9em"}, "layout": {"width": "38em", "max_width": "98%"}}
UNSET = object()  # a menu's entry for None, which ipywidgets would show as no entry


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
