"""Hard subset problems: beside the released commit, to a proof, and beside abess."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from functools import partial
from itertools import combinations, product
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._core.threads import thread_count
from tests.benchmarks.timing import seconds, versus
from tests.support import ROOT, correlated_table, plain_rss

RELEASED = "4f08d81"
_TIME_RELEASED = """
import json, sys, time
import pandas as pd
import coursekit as ck

ck.best_subset("Balance ~ .", ck.load("credit"))
outcomes = []
for number, all_sizes in enumerate(json.loads(sys.argv[1])):
    table = pd.read_pickle(f"{number}.pickle")
    start = time.perf_counter()
    rss = ck.best_subset("y ~ .", table, all_sizes=all_sizes).path["rss"].tolist()
    outcomes.append([time.perf_counter() - start, rss])
print(json.dumps([ck.__file__, outcomes]))
"""


def diabetes():
    """Efron, Hastie, Johnstone and Tibshirani's ten columns, with 9 squares and 45 products."""
    from sklearn.datasets import load_diabetes

    X, y = load_diabetes(return_X_y=True, as_frame=True)
    squares = {f"{name}_squared": X[name] ** 2 for name in X if name != "sex"}
    products = {f"{a}_by_{b}": X[a] * X[b] for a, b in combinations(X, 2)}
    return pd.concat([X, pd.DataFrame(squares | products | {"y": y})], axis="columns")


def caravan():
    table = ck.load("caravan")
    return table.drop(columns="Purchase").assign(y=(table["Purchase"] == "Yes") * 1.0)


def _with_released_commit(cases):
    """Its time and its RSS by size, for each table."""
    try:
        archive = subprocess.run(
            ["git", "archive", RELEASED], cwd=ROOT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"needs git, and a clone that has commit {RELEASED}")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(folder)
        for number, (table, _) in enumerate(cases):
            table.to_pickle(Path(folder) / f"{number}.pickle")
        command = [sys.executable, "-c", _TIME_RELEASED, json.dumps([case[1] for case in cases])]
        source, outcomes = json.loads(subprocess.check_output(command, cwd=folder))
        assert Path(source).resolve().is_relative_to(Path(folder).resolve())
    return outcomes


def released():
    groups = {
        "diabetes, BIC only": [(diabetes(), False)],
        "all sizes, p = 50, no signal, 5 seeds in all": [
            (correlated_table(seed, 1000, 50), True) for seed in range(5)
        ],
    }
    outcomes = iter(_with_released_commit([case for cases in groups.values() for case in cases]))
    for label, cases in groups.items():
        theirs, ours, one_core, threads = 0.0, 0.0, 0.0, thread_count()
        for (table, all_sizes), (elapsed, rss) in zip(cases, outcomes, strict=False):
            search = partial(ck.best_subset, "y ~ .", table, all_sizes=all_sizes)
            np.testing.assert_allclose(search().path["rss"], rss, rtol=1e-9)
            theirs, ours = theirs + elapsed, ours + seconds(search, 3, warm=False)
            with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
                one_core += seconds(search, 3, warm=False)
        yield versus(f"{label}, threads: {threads}", ours, RELEASED, theirs)
        yield versus(f"{label}, one core", one_core, RELEASED, theirs)


def proofs():
    """COURSEKIT_PROOF_SECONDS sets the time allowed for each, which is 600 by default."""
    limit = float(os.environ.get("COURSEKIT_PROOF_SECONDS", "600"))
    ck.best_subset("y ~ .", correlated_table(0, 1000, 50))
    cases = [("diabetes, all sizes", diabetes(), True), ("caravan, BIC only", caravan(), False)]
    for label, table, all_sizes in cases:
        start, processor = time.perf_counter(), time.process_time()
        with warnings.catch_warnings(action="ignore", category=ck.CoursekitWarning):
            result = ck.best_subset("y ~ .", table, all_sizes=all_sizes, time_limit=limit)
        outcome = "proven" if result.proven else f"a gap of {result.gap:.2%} is left"
        yield (
            f"{label}: {outcome} after {time.perf_counter() - start:.3g} s "
            f"({time.process_time() - processor:.3g} s of processor time)"
        )


def sparse_design(seed, n, p, s, pattern, correlation, ratio):
    """As in Hastie, Tibshirani and Tibshirani (2020); `ratio` is of signal to noise variance."""
    slopes = np.zeros(p)
    if pattern == 1:
        slopes[np.linspace(0, p - 1, s).round().astype(int)] = 1
    else:
        slopes[:s] = np.linspace(10, 0.5, s) if pattern == 3 else 1
    if pattern == 5:
        slopes[s:] = 0.5 ** np.arange(1, p - s + 1)
    covariance = correlation ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    noise = np.sqrt(slopes @ covariance @ slopes / ratio)
    return correlated_table(seed, n, p, slopes / noise, correlation)


SETTINGS = {  # rows, columns and true slopes
    "low": (100, 10, 5),
    "medium": (500, 100, 5),
    "high-5": (50, 1000, 5),
    "high-10": (100, 1000, 10),
}


def _beside_abess(peer, table, sizes):
    """The ratio of our RSS to the peer's at each size, and both times."""
    X, y = table.drop(columns="y").to_numpy(), table["y"].to_numpy()
    start = time.perf_counter()
    supports = [peer(support_size=[size]).fit(X, y).coef_ != 0 for size in sizes]
    theirs = time.perf_counter() - start
    rss = [plain_rss(np.column_stack([np.ones(len(y)), X[:, used]]), y) for used in supports]
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=ck.CoursekitWarning):
        limit = 0.8 * theirs  # a search ends its round, and then builds its result
        path = ck.best_subset("y ~ .", table, max_size=sizes[-1], time_limit=limit).path
    return path["rss"][1:].to_numpy() / rss, time.perf_counter() - start, theirs


def abess():
    """abess gives one size's model from each fit. We get its time for them all."""
    try:
        from abess.linear import LinearRegression
    except ImportError:
        pytest.skip("needs abess, an optional peer")
    for name, (n, p, s) in SETTINGS.items():
        sizes = range(1, min(p, n // 2, 50) + 1)
        designs = enumerate(product((1, 2, 3, 5), (0.0, 0.35, 0.7), (0.25, 2.07)))
        tables = [sparse_design(seed, n, p, s, *design) for seed, design in designs]
        _beside_abess(LinearRegression, tables[0], sizes)
        ratios, ours, theirs = zip(
            *(_beside_abess(LinearRegression, table, sizes) for table in tables), strict=True
        )
        ratios = np.concatenate(ratios)
        yield (
            f"{name} (n = {n}, p = {p:,}), {len(tables)} designs, sizes 1 to {sizes[-1]}: RSS no "
            f"worse than abess's in {np.mean(ratios <= 1 + 1e-9):.1%} of cases and lower in "
            f"{np.mean(ratios < 1 - 1e-9):.1%}; median {np.median(ours):.3g} s, "
            f"abess {np.median(theirs):.3g} s"
        )
