"""What a student's notebook finds around it: few variables, and no way to install for good."""

from __future__ import annotations

import os
import shlex
import site
import sys
import sysconfig
from pathlib import Path

_KEPT = (
    *("PATH", "LANG", "LC_ALL", "LC_CTYPE", "PYTHONPATH", "PYTHONUTF8", "NUMBA_CACHE_DIR"),
    *("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH"),
    # Without these, Windows opens no socket, starts no shell and knows no user.
    *("SYSTEMROOT", "SYSTEMDRIVE", "WINDIR", "COMSPEC", "PATHEXT", "PROGRAMDATA", "USERNAME"),
    *("PROCESSOR_ARCHITECTURE", "NUMBER_OF_PROCESSORS"),
)
_SCRATCH = ("HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "TMPDIR", "TEMP", "TMP")
_SET_TO_ONE = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTEST_DISABLE_PLUGIN_AUTOLOAD")


def clean_environment(home: Path) -> dict[str, str]:
    environment = {name: os.environ[name] for name in _KEPT if name in os.environ}
    environment |= dict.fromkeys(_SCRATCH, str(home)) | dict.fromkeys(_SET_TO_ONE, "1")
    # Compiled kernels and fonts are cached here, and would otherwise be rebuilt for everyone.
    cache = os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    environment |= {"XDG_CACHE_HOME": cache, "COURSEKIT_PROGRESS": "0"}
    if sys.platform != "linux":  # only there does matplotlib look in that cache
        environment["MPLCONFIGDIR"] = str(Path(cache, "coursekit-matplotlib"))
    if site.ENABLE_USER_SITE:  # a new home would hide what `pip install --user` put there
        environment["PYTHONUSERBASE"] = site.getuserbase()
    return environment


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
