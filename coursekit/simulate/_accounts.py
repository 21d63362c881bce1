"""Simulated credit-card accounts, in the shape of Foster and Stine's private data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coursekit._core.arguments import SEED_OR_GENERATOR, accepts, between, one_of, whole
from coursekit._design.limits import refuse_oversize

# The share of all bankruptcies that each product accounts for; the rest strike at random.
_CAUSES = {
    "late_payments:near_limit": 0.24,
    "cash_advances:new_account": 0.20,
    "near_limit:lost_job": 0.18,
    "inquiries:recent_move": 0.16,
    "late_payments:cash_advances": 0.14,
}
_COUNTS = {"late_payments": 0.15, "cash_advances": 0.15, "inquiries": 0.3}  # their means
_FLAGS = {"near_limit": 0.08, "new_account": 0.08, "lost_job": 0.03, "recent_move": 0.05}
_DRAWS = 200_000


@accepts(
    rows=whole(1),
    columns=whole(7),
    one_in=one_of(1) | between(1, 1001),
    rate=between(0, 0.0100001),
    seed=SEED_OR_GENERATOR,
)
def accounts(
    rows: int = 15_272,
    columns: int = 255,
    *,
    one_in: float = 40,
    rate: float = 0.0008,
    seed: int | np.random.Generator = 0,
) -> pd.DataFrame:
    """Simulate a case-control sample of card accounts, of which a few go bankrupt.

    The chance of bankruptcy is a constant plus five products of the seven named columns, listed
    in ``.attrs["terms"]``. The other columns are noise: normal, skewed or 0/1. Of every 255
    columns, 110 have gaps. The defaults give the size of Foster and Stine's estimation sample.

    Parameters
    ----------
    rows, columns
        The rows returned, and the predictors (7 or more).
    one_in
        Every bankrupt account is kept, and one in this many of the others. 1 keeps them all.
    rate
        The share of the population that goes bankrupt, up to 0.01.

    Returns
    -------
    DataFrame
        The predictors, ``bankrupt`` and the sampling ``weight``.

    Examples
    --------
    >>> table = ck.simulate.accounts(1000)
    >>> table.shape, int(table.isna().any().sum())
    ((1000, 257), 110)
    """
    refuse_oversize(rows, columns)
    rng = np.random.default_rng(seed)
    parts: list[pd.DataFrame] = []
    while sum(map(len, parts)) < rows:
        population = _population(rng, min(_DRAWS, int(rows * one_in) + 1000), rate)
        parts.append(
            population[(population["bankrupt"] == 1) | (rng.random(len(population)) < 1 / one_in)]
        )
    table = pd.concat(parts, ignore_index=True)[:rows]

    noise = {}
    for j in range(columns - 7):
        shapes = (rng.standard_normal, rng.standard_exponential, rng.random)
        values = shapes[j % 3](rows)
        values = (values < rng.uniform(0.01, 0.3)).astype(float) if j % 3 == 2 else values
        if j < round(columns * 110 / 255):
            values[rng.random(rows) < rng.uniform(0.02, 0.4)] = np.nan
        noise[f"x{j + 1}"] = values
    bankrupt = table.pop("bankrupt")
    table = pd.DataFrame(
        {**table, **noise, "bankrupt": bankrupt, "weight": np.where(bankrupt, 1.0, one_in)}
    )
    table.attrs["terms"] = list(_CAUSES)
    return table


def _population(rng: np.random.Generator, n: int, rate: float) -> pd.DataFrame:
    counts = {name: rng.poisson(mean, n) for name, mean in _COUNTS.items()}
    flags = {name: (rng.random(n) < mean).astype(int) for name, mean in _FLAGS.items()}
    table = pd.DataFrame(counts | flags)
    return table.assign(bankrupt=(rng.random(n) < chance_of_bankruptcy(table, rate)).astype(int))


def chance_of_bankruptcy(table: pd.DataFrame, rate: float) -> np.ndarray:
    means, risk = _COUNTS | _FLAGS, np.full(len(table), 1 - sum(_CAUSES.values()))
    for term, share in _CAUSES.items():
        a, b = term.split(":")
        risk += share * table[a].to_numpy() * table[b].to_numpy() / (means[a] * means[b])
    return rate * risk
