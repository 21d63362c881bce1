"""The pieces that the form is made of."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import ipywidgets
from matplotlib.figure import Figure

from coursekit._core.display import Displayed, no_math
from coursekit._core.messages import collected_warnings
from coursekit._core.style import png

WIDE = {"style": {"description_width": "7em"}, "layout": {"width": "36em", "max_width": "100%"}}
_JUPYTER_MESSAGE_BYTES = 10 * 2**20  # an upload is one message; `coursekit lab` allows more


class File(NamedTuple):
    source: Any  # for read_table
    path: str

    @property
    def name(self) -> str:
        return Path(self.path).name


class FilePicker(ipywidgets.VBox):
    """An upload button, and a box for a path. Either one calls `on_file`."""

    def __init__(self, label: str, on_file: Callable[[File], None]) -> None:
        self.upload = ipywidgets.FileUpload(description=label, layout={"width": "max-content"})
        self.path = ipywidgets.Text(description="Or a path", continuous_update=False, **WIDE)
        self._on_file = on_file
        self.upload.observe(self._uploaded, "value")
        self.path.observe(self._typed, "value")
        most = int(os.environ.get("COURSEKIT_MESSAGE_BYTES", _JUPYTER_MESSAGE_BYTES))
        limit = ipywidgets.Label(f"Up to {most // 10**6 - 1} MB; past that, give a path.")
        super().__init__([ipywidgets.HBox([self.upload, limit]), self.path])

    def _uploaded(self, change: object) -> None:
        files = self.upload.value
        if isinstance(files, dict):  # ipywidgets 7, which Colab has, files them by name
            files = [{"name": name, **file} for name, file in files.items()]
        if files:
            content = io.BytesIO(bytes(files[-1]["content"]))
            content.name = files[-1]["name"]
            self._on_file(File(content, content.name))

    def _typed(self, change: object) -> None:
        if path := self.path.value.strip().strip("\"'"):  # Windows copies a path with quotes
            self._on_file(File(path, path))


def attempt(action: Callable[[], str], status: ipywidgets.HTML) -> None:
    """Show what the action says, with its warnings, or else why it failed."""
    status.value = "Working ..."
    try:
        with collected_warnings() as caught:
            said = action()
        notes = dict.fromkeys(f"Note: {message}" for message in caught)
        status.value = paragraphs(said, *notes)
    except KeyboardInterrupt:
        status.value = paragraphs("Stopped.")
    except Exception as error:
        status.value = paragraphs(f"That did not work. {error}")


def paragraphs(*texts: str) -> str:
    lines = (f'<p style="line-height: 1.5">{escape(text)}</p>' for text in texts if text)
    return no_math("".join(lines))


def shown(result: Displayed) -> ipywidgets.HTML:
    view = ipywidgets.HTML(result._repr_html_())
    view.add_class("jp-RenderedHTMLCommon")  # JupyterLab's style for tables
    return view


def image(figure: Figure) -> ipywidgets.Image:
    layout = {"max_width": "100%", "object_fit": "contain", "align_self": "flex-start"}
    return ipywidgets.Image(value=png(figure), format="png", layout=layout)
