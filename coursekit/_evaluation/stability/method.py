"""Stability selection."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coursekit._evaluation.catalogue import Method, chosen_terms
from coursekit._evaluation.halves import Halves, frequency_of
from coursekit._evaluation.stability.result import Stability


def stability(
    formula: str,
    data: pd.DataFrame,
    method: str | Method,
    n: int = 100,
    seed: int = 0,
    *,
    n_jobs: int | None = None,
    missing: str = "drop",
) -> Stability:
    """Repeat a selection on random halves of the rows, and count how often each term is chosen.

    A frequency is not the chance that a term is real. Halves share their table's luck, and
    correlated terms share their votes. The rows are taken to be independent.

    Parameters
    ----------
    formula, data, missing
        As in `compare`. A binary response's classes are shared evenly between the halves.
    method
        A name, as in `compare`, or a function of a formula and a table whose result has
        ``.selected``. For `adaptive_stepwise`, a term counts when any chosen product uses it.
    n
        The number of halves. A half on which the method fails is left out, with a warning.
    seed, n_jobs
        As in `replicate`.

    Returns
    -------
    result with ``frequency``, ``n_failed`` and ``plot``

    Examples
    --------
    >>> found = ck.stability("Balance ~ .", ck.load("credit"), "best_subset", n=20)
    >>> print(found.frequency["Income"], found.frequency["Education"] < 0.3)
    1.0 True

    References
    ----------
    Meinshausen and Bühlmann (2010), Journal of the Royal Statistical Society B 72.
    """
    halves = Halves(formula, data, method, missing)
    choices, notes = halves.repeat("stability", _choice, n, seed, n_jobs)
    design, mean_size = halves.design, np.mean([len(chosen) for chosen in choices])
    fact = (
        f"{len(choices):,} halves of {design.rows_text()}; {mean_size:.1f} terms chosen on average"
    )
    frequency = frequency_of(choices, design.terms)
    return Stability(frequency, n - len(choices), f"Stability for {design.response}", fact, notes)


def _choice(halves: Halves, rng: np.random.Generator) -> list[str]:
    model, _ = halves.select(rng)
    return list(chosen_terms(model) or [])
