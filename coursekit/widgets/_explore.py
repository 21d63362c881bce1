"""One lasting image, redrawn when a control moves."""

from __future__ import annotations

import base64
import inspect
import sys
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coursekit._core.display import no_math
from coursekit._core.messages import collected_warnings
from coursekit._core.panel import Panel
from coursekit._core.progress import larger_job
from coursekit._core.style import STYLE_SHEET, png


def explore(draw: Callable[..., Any], /, **controls: Any) -> Explorer:
    """Join controls to a function that draws.

    Parameters
    ----------
    draw
        Takes each control's value by name. It returns a figure, a sentence, or a figure and a
        sentence to go under it. An error or a warning is shown as a sentence too.
    **controls
        From `slider` and `choice`, or any ipywidgets control that has a ``value``.

    Returns
    -------
    widget
        Make it the cell's last line. ``.controls`` holds the controls by name, ``.png`` the
        current picture, and ``.error`` the exception of the last drawing, if it raised one.

    Examples
    --------
    >>> def draw(power):
    ...     fig, ax = ck.plots.figure()
    ...     ax.plot(np.linspace(0, 1) ** power)
    ...     return fig
    >>> view = ck.widgets.explore(draw, power=ck.widgets.slider("Power", 1, 5))
    >>> before = view.png
    >>> view.controls["power"].value = 2
    >>> view.png != before
    True
    """
    for name, control in controls.items():
        if not isinstance(control, ipywidgets.ValueWidget):
            raise ValueError(
                f"{name} must be a control, such as slider('A label', 0, 10), not {control!r}."
            )
    try:
        inspect.signature(draw).bind(**controls)
    except TypeError as error:
        raise ValueError(
            f"explore needs a function with an argument named after each control: {error}."
        ) from None
    return Explorer(draw, controls)


class Explorer(Panel):
    def __init__(self, draw: Callable[..., Any], controls: dict[str, Any]) -> None:
        self._draw, self.controls = draw, controls
        self.error: Exception | None = None
        self._words = ""
        fitted = ipywidgets.Layout(max_width="100%", object_fit="contain", align_self="flex-start")
        self._image = ipywidgets.Image(format="png", layout=fitted)
        self._image.add_class("coursekit-figure")
        self._caption = ipywidgets.HTML()
        # For a JupyterLab that `coursekit lab` did not start, such as a hub's.
        css = STYLE_SHEET.read_text(encoding="utf-8")
        theme = ipywidgets.HTML(f"<style>{css}</style>", layout={"display": "none"})
        super().__init__([*controls.values(), theme, self._image, self._caption])
        longest = max((len(control.description) for control in controls.values()), default=0)
        for control in controls.values():
            if hasattr(control.style, "description_width"):
                control.style.description_width = f"{0.56 * longest + 1.5:.1f}em"
            control.observe(self._redraw, names="value")
        self._redraw()

    @property
    def png(self) -> bytes:
        return bytes(self._image.value)

    def _redraw(self, change: object = None) -> None:
        self.add_class("coursekit-drawing")  # not on the image, which would reload
        self.error = None
        try:
            picture, self._words = self._run()
        except KeyboardInterrupt:
            picture, self._words = b"", "Stopped before the picture was drawn."
        except Exception as error:
            self.error, picture = error, b""
            is_plain = isinstance(error, ValueError | ConnectionError)
            cause = str(error) if is_plain else f"{type(error).__name__}: {error}"
            self._words = f"No picture for these settings. {cause}" if self.controls else cause
        finally:
            self.remove_class("coursekit-drawing")
        self._image.value = picture
        self._image.layout.display = None if picture else "none"
        text = f'<div style="line-height: 1.5; max-width: 60em">{escape(self._words)}</div>'
        self._caption.value = no_math(text) if self._words else ""

    def _run(self) -> tuple[bytes, str]:
        with larger_job(), collected_warnings(heed_filters=True) as caught:
            drawn = self._draw(**{name: control.value for name, control in self.controls.items()})
            parts = drawn if isinstance(drawn, tuple) else (drawn,)
            figures = [part.figure for part in parts if isinstance(part, Figure | Axes)]
            words = [part for part in parts if isinstance(part, str)]
            if not figures and not words:
                raise ValueError("The function must return its figure: end it with 'return fig'.")
            picture = _rendered(figures[0]) if figures else b""
        words += dict.fromkeys(f"Note: {message}" for message in caught)
        return picture, " ".join(words)

    def __repr__(self) -> str:
        shown = ", ".join(control.description for control in self.controls.values())
        advice = f"Run this cell to use the controls: {shown}." if shown else ""
        return f"{advice} {self._words}".strip()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Carry the first picture too, for viewers that have no kernel."""
        bundle = super()._repr_mimebundle_(**options)
        if self.png:
            bundle["image/png"] = base64.b64encode(self.png).decode("ascii")
        return bundle


def _rendered(figure: Any) -> bytes:
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(figure)  # or pyplot would keep every frame, and show the first one twice
    return png(figure)
