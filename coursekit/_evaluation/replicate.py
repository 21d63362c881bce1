"""Seeded Monte Carlo."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.arguments import FUNCTION, accepts, whole
from coursekit._core.messages import warn
from coursekit._evaluation.runs import MOST_RUNS, Experiment, run_many

_MOST_WARNINGS = 3


@accepts(experiment=FUNCTION, n=whole(1, MOST_RUNS))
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
    rows, complaints = run_many("replicate", partial(_row, experiment), n, seed, n_jobs)
    for message, count in complaints.most_common(_MOST_WARNINGS):
        warn(f"{message} (In {count:,} of {n:,} runs.)")  # a filter on its start still works
    if len(complaints) > _MOST_WARNINGS:
        warn(f"The runs gave {len(complaints) - _MOST_WARNINGS:,} other warnings.")
    return pd.DataFrame(rows).rename_axis("run")


def _row(experiment: Experiment, rng: np.random.Generator) -> dict[Any, Any]:
    outcome = experiment(rng)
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
