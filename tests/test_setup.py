"""The files that install the project, and what importing it costs."""

import os
import re
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import numba
import pytest
import yaml
from packaging.requirements import Requirement

import run
from coursekit._core.jit import kernel
from tests.support import ROOT
from tools.lowest import lowest_versions

DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def test_conda_users_get_the_same_ranges():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    conda = {
        item.replace("matplotlib-base", "matplotlib") for item in listed if isinstance(item, str)
    }
    assert conda == {*DEPENDENCIES, "python>=3.11", "pip"}


def test_every_dependency_has_a_plain_pin_inside_its_range():
    lines = [x for x in (ROOT / run.PINS).read_text().splitlines() if not x.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = dict(line.lower().split("==") for line in lines)
    for requirement in map(Requirement, DEPENDENCIES):
        assert pins[requirement.name] in requirement.specifier


def test_every_dependency_has_a_lowest_version_to_test():
    lowest = dict(line.split("==") for line in lowest_versions())
    for requirement in map(Requirement, DEPENDENCIES):
        assert lowest[requirement.name] in requirement.specifier


def test_the_statistics_load_no_plotting_or_teaching_code():
    script = (
        "import sys, coursekit as ck; repr(ck.best_subset('Balance ~ .', ck.load('credit')).fit);"
        "print({'matplotlib', 'ipywidgets', 'coursekit.exercises'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_kernel_compiles_when_it_has_nowhere_to_cache():
    names = {}
    exec("def double(x): return 2 * x", names)  # no source file, so numba finds no cache folder
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(names["double"])
    assert kernel(names["double"])(4) == 8


@pytest.mark.slow
def test_a_user_with_another_cache_folder_starts_from_the_owners_code(tmp_path):
    def run_as(user):
        script = "from toy import f; print(f(4), len(f.stats.cache_hits))"
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / user) if user else ""}
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    def install(factor):
        source = f"from coursekit._core.jit import kernel\n@kernel\ndef f(x): return {factor} * x\n"
        (tmp_path / "toy.py").write_text(source)

    install(2)
    assert [run_as(""), run_as("early")] == [["8", "0"], ["8", "1"]]
    install(30)
    assert run_as("late") == ["120", "0"]  # the owner's code is stale, and must not be used
    assert [run_as(""), run_as("early")] == [["120", "0"], ["120", "1"]]


def test_run_installs_only_when_stale_or_more_is_needed(tmp_path, monkeypatch):
    installs = []
    monkeypatch.setattr(run, "STAMP", tmp_path / "stamp")
    monkeypatch.setattr(run, "environment_works", lambda: True)
    monkeypatch.setattr(run, "install", installs.append)
    for level in (0, 0, 1, 0):
        run.set_up(level)
    monkeypatch.setattr(run, "fingerprint", lambda: "new-pins")
    run.set_up(0)
    assert installs == [0, 1, 0]


def test_run_falls_back_to_the_ranges_and_says_so(monkeypatch, capsys):
    commands = []
    failed = subprocess.CompletedProcess([], 1, "", "No matching distribution found for numba")
    monkeypatch.setattr(subprocess, "run", lambda *args, **options: failed)
    monkeypatch.setattr(
        subprocess, "call", lambda command, **options: commands.append(command) or 0
    )
    run.install(0)
    assert "ranges in pyproject.toml" in capsys.readouterr().out
    assert len(commands) == 1 and run.PINS not in commands[0]


@pytest.mark.parametrize(
    ("system", "chip", "version", "is_refused"),
    [
        ("darwin", "x86_64", (3, 14, 0), True),
        ("darwin", "x86_64", (3, 15, 1), True),
        ("darwin", "x86_64", (3, 13, 9), False),
        ("darwin", "arm64", (3, 14, 0), False),
        ("linux", "x86_64", (3, 14, 0), False),
    ],
)
def test_an_intel_mac_is_told_of_3_13_before_anything_is_made(
    system, chip, version, is_refused, tmp_path, monkeypatch
):
    steps = []
    pretended = SimpleNamespace(platform=system, version_info=version, exit=sys.exit)
    monkeypatch.setattr(run, "sys", pretended)
    monkeypatch.setattr(run.platform, "machine", lambda: chip)
    monkeypatch.setattr(run, "STAMP", tmp_path / "stamp")
    monkeypatch.setattr(run, "PYTHON", tmp_path / "python")
    monkeypatch.setattr(run, "make_environment", lambda: steps.append("make"))
    monkeypatch.setattr(run, "install", lambda level: steps.append("install"))
    if is_refused:
        with pytest.raises(SystemExit, match=r"Python 3\.13 works"):
            run.main(["lab"])
    else:
        run.set_up(0)
    assert steps == ([] if is_refused else ["make", "install"])


@pytest.mark.slow
def test_a_failed_install_does_not_tie_the_user_to_its_python(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "STAMP", tmp_path / "stamp")
    monkeypatch.setattr(run, "PYTHON", run.Path(sys.executable))
    monkeypatch.setattr(run, "sys", SimpleNamespace(version_info=(3, 99, 0)))
    assert not run.environment_works()
    run.STAMP.write_text("an install that succeeded")
    assert run.environment_works()


def test_the_workflow_runs_commands_that_exist_on_three_systems():
    workflow = yaml.safe_load((ROOT / ".github/workflows/tests.yml").read_text())
    job = workflow["jobs"]["test"]
    systems = {each["system"].split("-")[0] for each in job["strategy"]["matrix"]["include"]}
    assert systems == {"ubuntu", "windows", "macos"}
    commands = re.findall(r"python run\.py (\w+)", str(job["steps"]))
    assert "test" in commands and set(commands) <= {*run.LEVEL_NEEDED, "lab"}
