import shutil

import pytest

from tests.support import ROOT

NAME = "02-sandwich-errors"


@pytest.fixture
def own(tmp_path):
    """An instructor's folder: one lesson, its answer file, and a master."""
    folder = tmp_path / "my lessons"
    for name in (f"{NAME}.ipynb", f"answers/{NAME}.py", "assignments/a1-least-squares.ipynb"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "notebooks" / name, folder / name)
    return folder
