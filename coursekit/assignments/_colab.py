"""`coursekit check` for Colab, where a notebook is not a file on the machine that runs it."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def check_in_colab() -> None:
    """Run this Colab notebook afresh, and report on its visible checks, as `coursekit check` does.

    It is the last cell of an assignment from `coursekit colab`. Elsewhere it only says what to do.

    Examples
    --------
    >>> from coursekit.assignments import check_in_colab
    >>> check_in_colab()
    Outside Colab, save the notebook and run `coursekit check NOTEBOOK` in a terminal.
    """
    colab = sys.modules.get("google.colab")
    if colab is None:
        print("Outside Colab, save the notebook and run `coursekit check NOTEBOOK` in a terminal.")
        return
    try:
        notebook = colab._message.blocking_request("get_ipynb", timeout_sec=60)["ipynb"]
        cells = [c for c in notebook["cells"] if "check_in_colab()" not in "".join(c["source"])]
    except Exception:  # Colab has no public way to ask, so this one may change
        print(
            "Colab did not hand the notebook over. Choose Runtime > Restart session and run all "
            "instead: a check that says nothing has passed."
        )
        return
    # In this folder, so that the files that the student has uploaded are beside it.
    handle, name = tempfile.mkstemp(suffix=".ipynb", prefix="assignment-", dir=Path.cwd())
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            json.dump(notebook | {"cells": cells}, file)
        print("Running the notebook afresh ...", flush=True)
        command = [sys.executable, "-X", "utf8", "-m", "coursekit", "check", name]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
        print((done.stdout + done.stderr).strip())
    finally:
        Path(name).unlink()
