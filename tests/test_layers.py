"""Imports run one way, also inside functions and for annotations, and never in a circle."""

import ast
import graphlib
import subprocess
import sys

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "coursekit"
# A part may import only from the lines above its own.
LAYERS = """
    _core
    _tables
    _design
    _fits
    _selection
    _evaluation
    _report
    results simulate plots estimators exercises
    __init__ widgets assignments
    _classroom
    _cli
    __main__
"""
LEVEL = {part: i for i, line in enumerate(LAYERS.splitlines()) for part in line.split()}
METHODS = ["subsets", "shrinkage", "adaptive", "acp", "max_score", "csslr"]


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def imports_in(source):
    """Every module that the source names, at any depth."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would escape this test"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in FILES else node.module


IMPORTS = {name: set(imports_in(path.read_text("utf-8"))) for name, path in FILES.items()}
OURS = {name: imported & set(FILES) for name, imported in IMPORTS.items()}


def part_of(module):
    return [*module.split("."), "__init__"][1]


def test_an_import_inside_a_function_counts():
    source = "def plot():\n    from coursekit._core import style"
    assert list(imports_in(source)) == ["coursekit._core.style"]


def test_no_import_runs_upwards():
    edges = {(part_of(a), part_of(b)) for a, imported in OURS.items() for b in imported}
    assert ("_selection", "_design") in edges
    assert {part_of(module) for module in FILES} == set(LEVEL)
    assert [(a, b) for a, b in edges if a != b and LEVEL[a] <= LEVEL[b]] == []


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(OURS).prepare()  # its error lists the circle


@pytest.mark.parametrize("method", METHODS)
def test_every_methods_folder_reads_the_same_way(method):
    files = {path.name for path in (PACKAGE / "_selection" / method).iterdir()}
    assert {"method.py", "result.py", "plot.py"} <= files


def test_plots_import_no_result_and_kernels_no_tables_or_pictures():
    for name, imported in IMPORTS.items():
        if name.endswith((".plot", "_plot")):
            assert not [module for module in imported if module.endswith(".result")], name
        if "coursekit._core.jit" in imported:
            assert not {module.split(".")[0] for module in imported} & {"pandas", "matplotlib"}


def test_only_the_fits_touch_statsmodels():
    users = {name for name, imported in IMPORTS.items() if "statsmodels" in " ".join(imported)}
    assert {part_of(name) for name in users} == {"_fits"}


def test_importing_the_package_loads_no_teaching_library():
    script = "import sys, coursekit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "ipywidgets", "IPython", "sklearn", "docx"} & set(loaded)
