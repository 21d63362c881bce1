"""The palette, and figures that display themselves."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#777777"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)

_WIDTH, _DPI = 7.0, 120  # a small sheet at a high resolution makes the text large
STYLE_SHEET = Path(__file__).with_name("theme") / "custom.css"  # JupyterLab insists on this name


def png(picture: Figure) -> bytes:
    """Render on opaque white, which is legible on any page. `STYLE_SHEET` can darken it."""
    buffer = io.BytesIO()
    picture.set_facecolor("white")
    FigureCanvasAgg(picture).print_png(buffer, metadata={"Software": None})  # savefig draws twice
    return buffer.getvalue()


class Picture(Figure):
    """A figure that Jupyter shows even when pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png(self)

    def __repr__(self) -> str:
        return "<Figure>"


def figure(
    columns: int = 1, rows: int = 1, height: float = 3.2, **options: Any
) -> tuple[Figure, Any]:
    """Make a blank figure and its axes, as ``plt.subplots`` would.

    Parameters
    ----------
    columns, rows
        The grid of panels.
    height
        In inches; the width is 7.
    **options
        Passed to ``Figure.subplots``, such as ``sharey=True``.

    Examples
    --------
    >>> fig, (left, right) = ck.plots.figure(2)
    >>> _ = left.plot([1, 2, 3])
    """
    picture = Picture(figsize=(_WIDTH, height), dpi=_DPI, layout="constrained")
    FigureCanvasAgg(picture)
    axes = picture.subplots(rows, columns, **options)
    for panel in picture.axes:
        panel.set_prop_cycle(color=PALETTE)
        panel.spines[["top", "right"]].set_visible(False)
    return picture, axes


def literal(name: object, most: int = 28) -> str:
    """Shorten a name from the data, and keep matplotlib from reading it as mathematics."""
    text = " ".join(str(name).split())
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-(most - most // 2 - 1) :]}"
    return text.replace("$", r"\$")


def log_axis(axis: Any) -> None:
    """Put `ax.xaxis` or `ax.yaxis` on a log scale, labelled in plain numbers.

    matplotlib's own labels are typeset as mathematics, which doubles the time of a redraw.

    Examples
    --------
    >>> fig, ax = ck.plots.figure()
    >>> ck.plots.log_axis(ax.xaxis)
    >>> ax.get_xscale()
    'log'
    """
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    is_narrow = axis.axis_name == "x" and len(axis.axes.figure.axes) > 1
    axis.set_major_locator(LogLocator(numticks=5 if is_narrow else 7))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
