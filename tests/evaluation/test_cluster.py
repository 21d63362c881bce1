"""A real Dask scheduler and two worker processes, on loopback."""

import os
import subprocess
import sys

import joblib
import pandas as pd
import pytest

import coursekit as ck
from tests.support import ROOT

distributed = pytest.importorskip("distributed", reason="needs the extra named cluster")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client


def test_replicate_and_compare_give_the_serial_numbers(client):
    def experiment(rng):
        table = pd.DataFrame(rng.normal(size=(60, 5))).add_prefix("x")
        return {"rss": ck.best_subset("x0 ~ .", table, "aic").fit.ssr, "process": os.getpid()}

    def run(n_jobs):
        found = ck.compare("Balance ~ .", ck.load("credit"), n_jobs=n_jobs)
        return ck.replicate(experiment, 40, n_jobs=n_jobs), found.predictions

    with joblib.parallel_config("dask"):
        runs, predictions = run(-1)
    serial_runs, serial_predictions = run(1)
    assert set(runs["process"]) <= set(client.run(os.getpid).values())
    assert runs["rss"].equals(serial_runs["rss"]) and predictions.equals(serial_predictions)


def test_resampling_gives_the_serial_numbers(client):
    credit, formula = ck.load("credit"), "Balance ~ Income + Limit + Age"

    def run(n_jobs):
        draws = ck.bootstrap(ck.ols(formula, credit), n=500, n_jobs=n_jobs).draws
        frequency = ck.stability(formula, credit, "stepwise", 8, n_jobs=n_jobs).frequency
        honest = ck.after_selection(formula, credit, "stepwise", 8, n_jobs=n_jobs)
        return draws, frequency, honest.conf_int()

    with joblib.parallel_config("dask"):
        on_cluster = run(-1)
    assert all(a.equals(b) for a, b in zip(on_cluster, run(1), strict=True))


def test_the_replication_command_gives_the_serial_tables(client):
    def tables(*flags):
        command = [sys.executable, "-m", "tests.replication", "acp", "--runs", "3", *flags]
        return subprocess.check_output(command, cwd=ROOT, text=True).splitlines()[:-1]

    with distributed.get_task_stream(client) as stream:
        on_cluster = tables("--scheduler", client.scheduler.address)
    assert stream.data and len(on_cluster) > 40 and on_cluster == tables("--jobs", "1")
