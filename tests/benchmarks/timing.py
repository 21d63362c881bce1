"""Timing a call here, or in R."""

import json
import multiprocessing
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path


def seconds(call, repeats=5, warm=True):
    """The median time of the whole call."""
    if warm:
        call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _with_peak(function, *arguments):
    value, status = function(*arguments), Path("/proc/self/status")
    if not status.exists():
        return value, "memory is measured only on Linux"
    kilobytes = int(status.read_text().split("VmHWM:")[1].split()[0])
    return value, f"the whole process peaked at {kilobytes / 1024:,.0f} MB"


def alone(function, *arguments):
    """Run in a fresh process, and also say how much memory that took."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_with_peak, (function, *arguments))


def has_r(package):
    command = ["Rscript", "-e", f"library({package})"]
    return shutil.which("Rscript") and subprocess.run(command, capture_output=True).returncode == 0


def in_r(package, table, call, answer, repeats=1):
    """Time `call` on the data frame `d`. `answer` gives numbers from its `result`, to compare.

    Starting R and reading the table are not counted, nor is the first of several calls.
    """
    script = f"""
        suppressMessages(library({package})); d <- read.csv("table.csv"); times <- c()
        for (i in 1:{repeats + (repeats > 1)}) {{
            start <- Sys.time(); result <- {call}
            times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
        }}
        numbers <- c(median(tail(times, {repeats})), {answer})
        cat("[", paste(sprintf("%.15g", numbers), collapse = ","), "]")
    """
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder) / "table.csv", index=False)
        (Path(folder) / "time.R").write_text(script)
        elapsed, *numbers = json.loads(subprocess.check_output(["Rscript", "time.R"], cwd=folder))
    return elapsed, numbers


def versus(label, ours, peer, theirs):
    return f"{label}: {ours:.3g} s; {peer} {theirs:.3g} s; ratio {theirs / ours:,.1f}"
