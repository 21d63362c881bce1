"""Sliders and menus joined to a picture. Use them for experiments of your own."""

from coursekit.widgets._controls import choice, slider
from coursekit.widgets._explore import explore

__all__ = ["choice", "explore", "slider"]
