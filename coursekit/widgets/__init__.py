"""Sliders and menus joined to a picture. Use them for experiments of your own."""

from coursekit.widgets._controls import choice, slider
from coursekit.widgets._explore import explore
from coursekit.widgets._form.form import own_data
from coursekit.widgets._on_request import on_request

__all__ = ["choice", "explore", "on_request", "own_data", "slider"]
