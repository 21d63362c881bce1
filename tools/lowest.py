"""Run pytest on the lowest versions that pyproject.toml allows: python run.py lowest

They are installed in .venv-lowest. Old releases have wheels only for old Pythons, so use 3.11.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
VENV = ROOT / ".venv-lowest"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [
        f"{requirement.name}=={bound.version}"
        for requirement in map(Requirement, project["dependencies"])
        for bound in requirement.specifier
        if bound.operator == ">="
    ]


def main(words: list[str]) -> int:
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True)
    install = ["pip", "install", "--quiet", "--prefer-binary", "--editable", ".[test]"]
    # Another numba would overwrite the cache that .venv has filled.
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(VENV / "numba")}
    for step in ([*install, *lowest_versions()], ["coursekit", "warm"], ["pytest", *words]):
        if status := subprocess.call([str(PYTHON), "-m", *step], cwd=ROOT, env=environment):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
