"""A column of widgets that shows in the same way under ipywidgets 7, which Colab has, and 8."""

from __future__ import annotations

from html import escape
from typing import Any

import ipywidgets

from coursekit._core.style import STYLE_SHEET

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
# After a restart the controls still move, but no Python is behind them to say so.
_WHEN_DEAD = """
.coursekit-form.jupyter-widgets-disconnected :is(input, select, textarea, button) { opacity: 0.4 }
.coursekit-form.jupyter-widgets-disconnected .coursekit-live { display: none }
.coursekit-form.jupyter-widgets-disconnected .jupyter-widgets::before { display: none }
.coursekit-form.jupyter-widgets-disconnected::before {
  content: "The kernel has stopped. To go on, run the cells down to this one.";
  font: bold 1em var(--jp-ui-font-family); padding: 0.5em 0;
}"""


class Panel(ipywidgets.VBox):
    # Version 7 displays through this hook, which would leave out what a subclass adds below.
    _ipython_display_ = None

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        view = {"version_major": 2, "version_minor": 0, "model_id": self.model_id}
        return {WIDGET_VIEW: view, "text/plain": repr(self)}


class Form(Panel):
    """It says when its kernel has stopped, and then hides its parts of class "coursekit-live"."""

    def __init__(self, children: list[ipywidgets.Widget], css: str = "", script: str = "") -> None:
        css += STYLE_SHEET.read_text(encoding="utf-8") + _WHEN_DEAD  # a hub's JupyterLab lacks ours
        on_load = script and f' onload="{escape(script)}"'
        style = f"<style{on_load}>{css}</style>"
        super().__init__([ipywidgets.HTML(style, layout={"display": "none"}), *children])
        self.add_class("coursekit-form")
