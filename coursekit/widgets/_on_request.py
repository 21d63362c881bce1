"""A button for work that is slow, or that needs the network."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets

from coursekit._core.panel import Panel
from coursekit.widgets._explore import Explorer


def on_request(label: str, draw: Callable[[], Any]) -> OnRequest:
    """Make a button that runs `draw`, so that Run All passes the work by.

    Parameters
    ----------
    label
        The words on the button.
    draw
        As in `explore`, but with no arguments.

    Examples
    --------
    >>> view = ck.widgets.on_request("Add up", lambda: f"The sum is {sum(range(101))}.")
    >>> view.button.click()
    >>> view.answer
    The sum is 5050.
    """
    return OnRequest(label, draw)


class OnRequest(Panel):
    def __init__(self, label: str, draw: Callable[[], Any]) -> None:
        self._draw = draw
        self.answer: Explorer | None = None
        self.button = ipywidgets.Button(description=label, layout={"width": "max-content"})
        self.button.on_click(self._run)
        super().__init__([self.button])

    def _run(self, button: Any) -> None:
        button.disabled = True
        try:
            self.answer = Explorer(self._draw, {})
            self.children = [button, self.answer]
        finally:
            button.disabled = False

    def __repr__(self) -> str:
        return f"Run this cell to get the button: {self.button.description}"
