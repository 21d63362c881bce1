"""Many seeded runs, with the same digits on any number of cores."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

from coursekit._core.messages import collected_warnings
from coursekit._core.progress import Progress, larger_job

Experiment = Callable[[np.random.Generator], Any]

MOST_RUNS = 10_000_000
_BATCHES = 100


def run_many(
    caller: str, experiment: Experiment, n: int, seed: int, n_jobs: int | None
) -> tuple[list[Any], Counter[str]]:
    """Each run's outcome, and the number of runs that gave each warning."""
    step = -(-n // _BATCHES)
    batches = (range(start, min(start + step, n)) for start in range(0, n, step))
    tasks = (joblib.delayed(_run_batch)(caller, experiment, seed, runs) for runs in batches)
    outcomes: list[Any] = []
    complaints: Counter[str] = Counter()
    with Progress(caller) as progress, one_thread():
        for batch, messages in joblib.Parallel(n_jobs, return_as="generator")(tasks):
            outcomes += batch
            complaints += messages
            progress.show(len(outcomes) / n)
    return outcomes, complaints


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """A threaded BLAS sums in another order, which would tie the last digits to `n_jobs`."""
    return _libraries().limit(limits=1)


def _run_batch(
    caller: str, experiment: Experiment, seed: int, runs: range
) -> tuple[list[Any], Counter[str]]:
    outcomes = []
    messages: Counter[str] = Counter()
    with larger_job(), one_thread():
        for run in runs:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,)))
            try:
                with collected_warnings() as caught:
                    outcomes.append(experiment(rng))
            except Exception as error:
                error.add_note(f"This happened in run {run} of {caller}(..., seed={seed}).")
                raise
            messages.update(dict.fromkeys(caught, 1))
    return outcomes, messages
