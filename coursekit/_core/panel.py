"""A column of widgets that shows in the same way under ipywidgets 7, which Colab has, and 8."""

from __future__ import annotations

from typing import Any

import ipywidgets

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


class Panel(ipywidgets.VBox):
    # Version 7 displays through this hook, which would leave out what a subclass adds below.
    _ipython_display_ = None

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        view = {"version_major": 2, "version_minor": 0, "model_id": self.model_id}
        return {WIDGET_VIEW: view, "text/plain": repr(self)}
