"""Choosing a file, and settling what `read_table` could not."""

from __future__ import annotations

import ast
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets

from coursekit._tables.content import CODE_PAGES
from coursekit._tables.options import SAMPLE_ROWS
from coursekit._tables.read import sheet_names
from coursekit.widgets._form.choices import Source, keep_copy
from coursekit.widgets._form.parts import UNSET, Controls, paragraphs, show_if, text_box

_JUPYTER_MESSAGE_BYTES = 10 * 2**20  # an upload is one message; `coursekit lab` allows more
# Each of read_table's arguments, with its control's label and entries.
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "sheet": ("Sheet", {}),
    "encoding": ("Encoding", {name: name for name in ["utf-8", "utf-16", "latin-1", *CODE_PAGES]}),
    "delimiter": (
        "Delimiter",
        {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "},
    ),
    "header": (
        "Header",
        {"0: there is none": 0} | {f"row {i}": i for i in range(1, SAMPLE_ROWS + 1)},
    ),
    "decimal": ("Decimal mark", {"point, as in 1.5": ".", "comma, as in 1,5": ","}),
    "trim": ("Trim", {"no, keep those rows": False}),
    "text": ("Keep as text", {}),
}
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_TEXT_ADVICE = re.compile(rf"pass text=(\[{_QUOTED}(?:, {_QUOTED})*\])")


class FilePicker(ipywidgets.VBox):
    """An upload button and a box for a path, with a control for each argument that a message names.

    Each of them calls `on_source`.
    """

    def __init__(self, label: str, on_source: Callable[[Source], None]) -> None:
        self._on_source = on_source
        self._source: Source | None = None
        self._controls = Controls()
        self.upload = ipywidgets.FileUpload(description=label, layout={"width": "max-content"})
        self.path = self._controls.make(
            ipywidgets.Text, "Or a path", self._typed, continuous_update=False
        )
        self.status, self._hint = text_box(), text_box()
        self._menus = {
            name: self._controls.make(
                ipywidgets.SelectMultiple if name == "text" else ipywidgets.Dropdown,
                title,
                partial(self._settle, name),
            )
            for name, (title, _) in _OPTIONS.items()
        }
        # ipywidgets 7, which Colab has, counts the uploads.
        self.upload.observe(self._uploaded, "_counter" if hasattr(self.upload, "data") else "value")
        self.path.on_msg(self._entered)
        most = int(os.environ.get("COURSEKIT_MESSAGE_BYTES", _JUPYTER_MESSAGE_BYTES))
        limit = ipywidgets.Label(f"Up to {most // 10**6 - 1} MB; past that, give a path.")
        top = ipywidgets.HBox([self.upload, limit])
        super().__init__([top, self.path, self.status, self._hint, *self._menus.values()])

    def _uploaded(self, change: object) -> None:
        files = self.upload.value
        if isinstance(files, dict):  # version 7 files them by name
            files = [{"name": name, **file} for name, file in files.items()]
        elif files:
            self.upload.value = ()  # or the same file, chosen again, would be no change
        if files:
            name = files[-1]["name"]
            self._on_source(Source(name, keep_copy(name, bytes(files[-1]["content"])), True))

    def _entered(self, box: object, message: dict[str, str], buffers: object) -> None:
        """Enter on an unchanged path changes no value, but the file may have changed."""
        if message.get("event") == "submit":
            self._typed(self.path.value)

    def _typed(self, text: str) -> None:
        if path := text.strip().strip("\"'"):  # Windows copies a path with quotes
            last = self._source
            options = last.options if last is not None and last.path == path else {}
            self._on_source(Source(Path(path).name, path, options=options))

    def _settle(self, name: str, value: Any) -> None:
        if self._source is not None:
            value = (list(value) or None) if name == "text" else value
            self._on_source(replace(self._source, options={**self._source.options, name: value}))

    def draw(self, source: Source | None, messages: list[str]) -> None:
        """`messages` are what `read_table` said of it."""
        self._source, said = source, " ".join(messages)
        is_typed = source is not None and not source.is_upload
        self._controls.set(self.path, source.path if source and is_typed else "")
        given = source.options if source else {}
        named = [name for name in _OPTIONS if re.search(rf"\b{name}=", said)]
        advice = f"To pass {' or '.join(f'{name}=' for name in named)}, choose below."
        self._hint.value = paragraphs(advice if named else "")
        for name, control in self._menus.items():
            is_wanted, value = name in named or name in given, given.get(name)
            entries = _OPTIONS[name][1]
            show_if(control, is_wanted)
            if name == "text":
                offered = set(value or ()).union(*map(ast.literal_eval, _TEXT_ADVICE.findall(said)))
                self._controls.set(control, tuple(value or ()), sorted(offered))
                continue
            if name == "sheet" and source and is_wanted:
                entries = {title: title for title in [*sheet_names(source.path), value] if title}
            self._controls.set(control, value, [("not given", UNSET), *entries.items()])
