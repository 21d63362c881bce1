"""Reading a large table, and grading a class."""

import os
import tempfile
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
from nbclient import NotebookClient

import coursekit as ck
from coursekit._classroom.grading.grade import grade
from coursekit._classroom.grading.marking import mark
from coursekit._classroom.grading.master import read_master
from coursekit._classroom.grading.supervision import Limits
from tests.benchmarks.timing import seconds
from tests.classroom.grading.classroom import MASTERS

READERS = (ck.read_table, pd.read_csv)


def reading():
    rng, n = np.random.default_rng(0), 1_000_000
    labels = {name: rng.choice(["north", "south", "east"], n) for name in "abc"}
    decimals = pd.DataFrame(rng.normal(size=(n, 13)).round(4)).add_prefix("x").assign(**labels)
    whole = pd.DataFrame(rng.integers(0, 10_000, (n, 20))).add_prefix("x").assign(**labels)
    tables = {
        "decimals": decimals,
        "whole numbers": whole,
        "decimals and a column of ids": decimals.assign(id=[f"C{i:07}" for i in range(n)]),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(path := Path(folder) / "large.csv", index=False)
            # In turns, so that both meet the same state of the machine.
            turns = [[seconds(partial(read, path), 1) for read in READERS] for _ in range(7)]
            ours, theirs = np.median(turns, axis=0)
            size = f"{name}, {path.stat().st_size / 1e6:.0f} MB"
            yield f"{size}: {ours:.2f} s; read_csv {theirs:.2f} s; {ours / theirs:.2f} times"


def grading():
    path = MASTERS[1]
    master, content = read_master(path), path.read_bytes()
    ours = seconds(lambda: mark(master, "ab123", content, Limits(), {}))
    theirs = seconds(lambda: NotebookClient(nbformat.read(path, as_version=4)).execute())
    yield f"one submission: {ours:.2f} s; nbclient {theirs:.2f} s; {ours / theirs:.2f} times"


def classroom():
    with tempfile.TemporaryDirectory() as folder:
        (batch := Path(folder) / "batch").mkdir()
        for i in range(100):
            (batch / f"s{i}.ipynb").write_bytes(MASTERS[1].read_bytes())
        out = Path(folder) / "out"
        spent = seconds(lambda: grade(MASTERS[1], batch, out), 1, warm=False)
        totals = pd.read_csv(out / "grades.csv")["total"].value_counts().to_dict()
    yield f"100 submissions on {os.cpu_count()} cores: {spent:.0f} s; totals {totals}"


BENCHMARKS = {"reading": reading, "grading": grading, "classroom": classroom}
