"""Run lessons and store their outputs as the repository keeps them.

    python tools/refresh_lessons.py notebooks/01-least-squares.ipynb ...

The cells' sources are left alone. A saved widget has no kernel behind it, so only its first
picture, or a question's words, are kept.
"""

import os
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from coursekit._core.panel import WIDGET_VIEW


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook, record_timing=False, store_widget_state=False, coalesce_streams=True
    ).execute()
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET_VIEW, None)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["COURSEKIT_PROGRESS"] = "0"
    for name in sys.argv[1:]:
        start = time.perf_counter()
        refresh(Path(name))
        print(f"{name}: {time.perf_counter() - start:.0f} s")
