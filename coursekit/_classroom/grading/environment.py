"""What a student's notebook finds around it: few variables, and no way to install for good."""

from __future__ import annotations

import contextlib
import importlib.machinery
import json
import os
import shlex
import shutil
import site
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable
from pathlib import Path

import pooch

from coursekit._core.files import sha256
from coursekit._core.resources import bundled
from coursekit._tables.external import FOLDER_VARIABLE, SOURCES

_KEPT = (
    *("PATH", "LANG", "LC_ALL", "LC_CTYPE", "PYTHONPATH", "PYTHONUTF8", "NUMBA_CACHE_DIR"),
    *("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH"),
    # Without these, Windows opens no socket, starts no shell and knows no user.
    *("SYSTEMROOT", "SYSTEMDRIVE", "WINDIR", "COMSPEC", "PATHEXT", "PROGRAMDATA", "USERNAME"),
    *("PROCESSOR_ARCHITECTURE", "NUMBER_OF_PROCESSORS"),
)
_ONLY_PLACES = ("PATH", "PYTHONPATH", "NUMBA_CACHE_DIR")  # left out of the fingerprint
_MODULE_ENDINGS = (".py", *importlib.machinery.EXTENSION_SUFFIXES)
_SCRATCH = ("HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "TMPDIR", "TEMP", "TMP")
_SET_TO_ONE = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTEST_DISABLE_PLUGIN_AUTOLOAD")


def clean_environment(home: Path) -> dict[str, str]:
    environment = {name: os.environ[name] for name in _KEPT if name in os.environ}
    environment |= dict.fromkeys(_SCRATCH, str(home)) | dict.fromkeys(_SET_TO_ONE, "1")
    # Compiled kernels and fonts are cached here, and would otherwise be rebuilt for everyone.
    cache = str(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute())
    environment |= {"XDG_CACHE_HOME": cache, "COURSEKIT_PROGRESS": "0"}
    if sys.platform != "linux":  # only there does matplotlib look in that cache
        environment["MPLCONFIGDIR"] = str(Path(cache, "coursekit-matplotlib"))
    if site.ENABLE_USER_SITE:  # a new home would hide what `pip install --user` put there
        environment["PYTHONUSERBASE"] = site.getuserbase()
    if folder := _external_folder():
        environment[FOLDER_VARIABLE] = str(folder)
    tables = _external_tables()
    if sys.platform != "linux" and any(table.parent != folder for table in tables):
        # There a new home hides the tables that `load` has downloaded.
        environment[FOLDER_VARIABLE] = str(home / "tables")
        (home / "tables").mkdir(exist_ok=True)
        for table in tables:
            shutil.copyfile(table, home / "tables" / table.name)
    return environment


def _external_folder() -> Path | None:
    named = os.environ.get(FOLDER_VARIABLE)
    return Path(named).absolute() if named else None


def _external_tables() -> list[Path]:
    """The papers' tables that `load` would find without a download."""
    folders = [Path(pooch.os_cache("coursekit")), *filter(None, [_external_folder()])]
    names = [source.address.rpartition("/")[2] for source in SOURCES.values()]
    found = {name: f / name for f in folders for name in names if (f / name).is_file()}
    return list(found.values())


def fingerprint() -> str:
    """A digest of all that could change a result, besides the submission, master and limits."""
    with tempfile.TemporaryDirectory(prefix="coursekit-") as scratch:
        home = Path(scratch).resolve()
        # Our own sys.path will not do: a kernel or a script has added to it.
        probe = [sys.executable, "-P", "-c", "import json, sys; print(json.dumps(sys.path))"]
        printed = subprocess.check_output(probe, cwd=home, env=clean_environment(home))
    folders = dict.fromkeys(map(Path, json.loads(printed.splitlines()[-1])))
    package, external = Path(__file__).parents[2], _external_folder()
    facts = [
        sys.version,
        {name: os.environ.get(name) for name in _KEPT if name not in _ONLY_PLACES},
        [found for f in folders if not f.is_relative_to(home) and (found := _importable(f))],
        _contents(package, package.rglob("*.py")),
        _contents(bundled("data"), bundled("data").glob("*.csv")),
        [_stamp(path) for path in _entries(external) if path.is_file()] if external else None,
        sorted(table.name for table in _external_tables()),
    ]
    return sha256(json.dumps(facts).encode())


def _importable(folder: Path) -> list[object]:
    """What one folder on Python's path offers. An installer's folders name their versions."""
    if folder.is_file():  # a zip
        return [_stamp(folder)]
    entries = _entries(folder)
    found: list[object] = [e.name for e in entries if e.suffix in (".dist-info", ".egg-info")]
    is_installed = folder.is_relative_to(sysconfig.get_path("stdlib")) or any(
        entry.suffix == ".dist-info" for entry in entries
    )
    for entry in entries:
        if entry.name == "__pycache__" or not entry.name.partition(".")[0].isidentifier():
            continue
        if entry.name.endswith(_MODULE_ENDINGS):
            is_read = entry.suffix == ".py" and not is_installed
            found.append(_contents(folder, [entry]) if is_read else _stamp(entry))
        elif "." not in entry.name and any(
            e.name.endswith(_MODULE_ENDINGS) for e in _entries(entry)
        ):
            # A package that nobody installed has no version, so its code must tell.
            is_read = not is_installed and (entry / "__init__.py").is_file()
            found.append(_contents(folder, entry.rglob("*.py")) if is_read else entry.name)
    return found


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError:
        return []


def _stamp(path: Path) -> list[object]:
    with contextlib.suppress(OSError):  # a broken link, say
        return [path.name, path.stat().st_size, path.stat().st_mtime_ns]
    return [path.name]


def _contents(folder: Path, paths: Iterable[Path]) -> list[list[str]]:
    found = []
    for path in paths:
        with contextlib.suppress(OSError):
            if ".ipynb_checkpoints" not in path.parts:
                found.append([path.relative_to(folder).as_posix(), sha256(path.read_bytes())])
    return sorted(found)


def throwaway_python(folder: Path, environment: dict[str, str]) -> str:
    """Make a virtual environment that borrows our packages, and point `environment` at it.

    pip installs there, and will not remove a package that lies outside it.
    """
    import venv  # here, since some builds of Python lack it

    venv.create(folder, symlinks=os.name != "nt")
    base = {"base": str(folder), "platbase": str(folder)}
    packages, scripts = (Path(sysconfig.get_path(p, "venv", base)) for p in ("purelib", "scripts"))
    borrowed = [p for p in sys.path if Path(p).name in ("site-packages", "dist-packages")]
    lines = [f"import site; site.addsitedir({path!a})\n" for path in borrowed]
    (packages / "borrowed.pth").write_text("".join(lines), encoding="ascii")
    python = str(scripts / ("python.exe" if os.name == "nt" else "python"))
    for name in ("pip", "pip3", "conda", "mamba"):  # as `!pip` finds them; conda does nothing
        if os.name == "nt":
            command = '@"%~dp0python.exe" -m pip %*' if "pip" in name else "@rem"
            (scripts / f"{name}.bat").write_text(command)
        else:
            command = f'exec {shlex.quote(python)} -m pip "$@"' if "pip" in name else ""
            (scripts / name).write_bytes(os.fsencode(f"#!/bin/sh\n{command}\n"))
            (scripts / name).chmod(0o755)
    environment.pop("PYTHONUSERBASE", None)
    environment["PATH"] = os.pathsep.join([str(scripts), environment.get("PATH", os.defpath)])
    environment["VIRTUAL_ENV"] = str(folder)
    quiet = ("PIP_NO_INPUT", "PIP_NO_CACHE_DIR", "PIP_DISABLE_PIP_VERSION_CHECK")
    environment |= dict.fromkeys(quiet, "1")
    return python
