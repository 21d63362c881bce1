"""Seeded Monte Carlo."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from coursekit._core.messages import check_count, check_jobs, warn
from coursekit._core.progress import Progress, larger_job

Experiment = Callable[[np.random.Generator], Any]

_MOST_RUNS = 10_000_000
_BATCHES = 100
_MOST_WARNINGS = 3


def replicate(
    experiment: Experiment, n: int, seed: int = 0, n_jobs: int | None = None
) -> pd.DataFrame:
    """Run a random experiment n times, and collect what it returns.

    Run i draws from its own generator, made from ``seed`` and i. So the numbers are the same for
    any ``n_jobs``, and a longer study begins with the rows of a shorter one.

    Parameters
    ----------
    experiment
        A function of one NumPy ``Generator``, from which it must take all its randomness. It
        returns a dict or Series of named values, a single value, or a sequence.
    n
        The number of runs, up to ten million.
    seed
        A whole number.
    n_jobs
        Worker processes, or -1 for every core. None runs in this process, unless a
        ``joblib.parallel_config`` says otherwise. Workers take a few seconds to start.

    Returns
    -------
    DataFrame
        A row for each run. A single value gets the column ``value``.

    Examples
    --------
    >>> def experiment(rng):
    ...     return {"mean": rng.normal(size=25).mean()}
    >>> print(f"{ck.replicate(experiment, 2000)['mean'].std():.2f}")
    0.20
    """
    if not callable(experiment):
        raise ValueError("experiment must be a function. Pass its name, without calling it.")
    check_count("n", n, 1)
    check_count("seed", seed)
    if n > _MOST_RUNS:
        raise ValueError(f"n is {n:,}, and the limit is {_MOST_RUNS:,} runs.")
    check_jobs(n_jobs)

    step = -(-n // _BATCHES)
    batches = (range(start, min(start + step, n)) for start in range(0, n, step))
    tasks = (joblib.delayed(_run_batch)(experiment, seed, runs) for runs in batches)
    rows: list[dict[Any, Any]] = []
    complaints: Counter[str] = Counter()
    with Progress("Replications") as progress, one_thread():
        for batch, messages in joblib.Parallel(n_jobs, return_as="generator")(tasks):
            rows += batch
            complaints += messages
            progress.show(len(rows) / n)
    for message, count in complaints.most_common(_MOST_WARNINGS):
        warn(f"{message} (In {count:,} of {n:,} runs.)")  # a filter on its start still works
    if len(complaints) > _MOST_WARNINGS:
        warn(f"The runs gave {len(complaints) - _MOST_WARNINGS:,} other warnings.")
    return pd.DataFrame(rows).rename_axis("run")


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """A threaded BLAS sums in another order, which would tie the last digits to `n_jobs`."""
    return _libraries().limit(limits=1)


def _run_batch(
    experiment: Experiment, seed: int, runs: range
) -> tuple[list[dict[Any, Any]], Counter[str]]:
    rows: list[dict[Any, Any]] = []
    messages: Counter[str] = Counter()
    with larger_job(), one_thread(), warnings.catch_warnings(record=True) as caught:
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        for run in runs:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,)))
            try:
                rows.append(_as_row(experiment(rng)))
            except Exception as error:
                error.add_note(f"This happened in run {run} of replicate(..., seed={seed}).")
                raise
            messages.update({str(warning.message) for warning in caught})
            caught.clear()
    return rows, messages


def _as_row(outcome: Any) -> dict[Any, Any]:
    if isinstance(outcome, Mapping | pd.Series):
        return dict(outcome.items())
    if hasattr(outcome, "_asdict"):
        return outcome._asdict()
    if isinstance(outcome, pd.DataFrame):
        raise ValueError(
            "The experiment returned a whole table. Analyse it inside the experiment, and return "
            "the numbers that you want from each run: return {'name': value}"
        )
    if outcome is None:
        raise ValueError("The experiment returned nothing. End it with: return {'name': value}")
    if isinstance(outcome, list | tuple) or np.ndim(outcome) == 1:
        return dict(enumerate(outcome))
    return {"value": outcome}
