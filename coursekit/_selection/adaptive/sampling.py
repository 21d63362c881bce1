"""Case-control sampling."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coursekit._core.arguments import SEED_OR_GENERATOR, TEXT, accepts, within
from coursekit._design import columns
from coursekit._design.response import class_codes


@accepts(response=TEXT, one_in=within(1), seed=SEED_OR_GENERATOR)
def case_control(
    data: pd.DataFrame, response: str, one_in: float = 40, *, seed: int | np.random.Generator = 0
) -> pd.DataFrame:
    """Keep every row of the rarer class, and a random share of the others.

    Parameters
    ----------
    data
        The table. Rows with no response are left out.
    response
        The name of its binary column.
    one_in
        One row in this many of the commoner class is kept.
    seed
        A whole number or a NumPy generator.

    Returns
    -------
    DataFrame
        The kept rows, in order, with the column ``weight``: how many rows each stands for. Pass
        ``weights="weight"`` when you fit.

    Examples
    --------
    >>> sample = ck.case_control(ck.load("default"), "default", one_in=10)
    >>> len(sample), round(sample["weight"].sum())
    (1300, 10000)
    """
    table = columns.as_table(data)
    if "weight" in table.columns:
        raise ValueError("The table already has a column named 'weight'. Rename it first.")
    labels = columns.read(columns.column(table, response))
    rows = np.flatnonzero(~columns.missing(labels))
    if not len(rows):
        raise ValueError(f"Column {response!r} has no values.")
    y, _ = class_codes(response, labels[rows], binary=True)
    is_case = y == (y.mean() <= 0.5)
    controls = rows[~is_case]
    drawn = np.random.default_rng(seed).choice(
        controls, max(1, round(len(controls) / one_in)), False
    )
    weights = np.zeros(len(table))
    weights[rows[is_case]], weights[drawn] = 1.0, len(controls) / len(drawn)
    sample = table[weights > 0]
    return pd.concat([sample, pd.Series(weights[weights > 0], sample.index, name="weight")], axis=1)
