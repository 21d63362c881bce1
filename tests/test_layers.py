"""Imports run one way: a part may import only from the lines above its own."""

import ast
import subprocess
import sys

from tests.support import ROOT

LAYERS = """
    __version__ _messages _display _resources _files
    _jit
    _progress _cholesky _external _design _reading
    _datasets _folds _scaling _statsmodels _replicate _judge simulate
    _least_squares _logistic
    _selection
    _subsets _shrinkage _adaptive _max_score _csslr
    _acp
    _compare estimators
    __init__ _warm plots exercises
    widgets assignments _grading
    _cli
    __main__
"""
LEVEL = {part: i for i, line in enumerate(LAYERS.splitlines()) for part in line.split()}


def imported_parts(path):
    """At the top level only, since a result reaches up for its picture when that is asked for."""
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("coursekit"):
            yield from node.module.split(".")[1:2] or [alias.name for alias in node.names]


def test_no_import_runs_upwards():
    edges = {
        (path.relative_to(ROOT).parts[1].removesuffix(".py"), part)
        for path in (ROOT / "coursekit").rglob("*.py")
        for part in imported_parts(path)
    }
    assert ("_acp", "_subsets") in edges
    assert [(a, b) for a, b in edges if a != b and LEVEL[a] <= LEVEL[b]] == []


def test_importing_the_package_loads_no_teaching_library():
    script = "import sys, coursekit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "ipywidgets", "IPython", "sklearn"} & set(loaded)
