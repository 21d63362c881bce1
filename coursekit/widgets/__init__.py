"""Sliders and menus joined to a picture. Use them for experiments of your own."""

from coursekit.widgets._controls import choice, slider
from coursekit.widgets._explore import explore
from coursekit.widgets._on_request import on_request
from coursekit.widgets._own_data import own_data

__all__ = ["choice", "explore", "on_request", "own_data", "slider"]
