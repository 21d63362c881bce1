"""Where the bundled tables and lessons are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def bundled(folder: str) -> Path:
    """Find `data` or `notebooks`: inside an installed wheel, or beside a checked-out package."""
    installed = _PACKAGE / "_bundled" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder
