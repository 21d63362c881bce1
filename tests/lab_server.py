"""A real `coursekit lab`, on loopback, with a home folder of its own."""

import json
import os
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
import requests


def get(url):
    session = requests.Session()
    session.trust_env = False  # no proxy stands between us and loopback
    return session.get(url, timeout=30)


def free_port():
    """Two servers that start at once would both find Jupyter's default port free."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def lab_server(command, folder):
    """Start it in `folder`, and yield the address and token that it reports."""
    runtime, log = folder / "runtime", folder / "server.log"
    environment = {
        **{name: value for name, value in os.environ.items() if name != "COURSEKIT_PROGRESS"},
        "JUPYTER_RUNTIME_DIR": str(runtime),
        "JUPYTER_CONFIG_DIR": str(folder / "config"),
        "JUPYTER_DATA_DIR": str(folder / "data"),
        "IPYTHONDIR": str(folder / "ipython"),
    }
    flags = ["--no-browser", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    flags.append("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")
    flags.append(f"--port={free_port()}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--allow-root")
    with log.open("w") as output:
        server = subprocess.Popen(
            [*command, "lab", "lessons", *flags],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + 300
        while "is running at" not in log.read_text(errors="replace"):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield json.loads(next(runtime.glob("jpserver-*.json")).read_text())
    finally:
        stop(server, runtime)


def stop(launcher, runtime):
    """Signal the server alone, which ends its own kernels. It restarts one that is killed first."""
    family = []
    with suppress(psutil.NoSuchProcess):
        family = psutil.Process(launcher.pid).children(recursive=True)
        for details in runtime.glob("jpserver-*.json"):  # under run.py, the server is a child
            psutil.Process(json.loads(details.read_text())["pid"]).terminate()
    with suppress(subprocess.TimeoutExpired):
        launcher.wait(30)
    launcher.kill()
    for process in family:  # parents come first, so nothing is left to restart a kernel
        with suppress(psutil.NoSuchProcess):
            process.kill()
    launcher.wait()
