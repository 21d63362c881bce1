"""Tables whose terms overlap, and their columns as built without coursekit."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import orth


def overlapping_table(seed, n=400):
    """A total beside its parts, and two factors that share the level "none"."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "x"])
    table["total"] = table["a"] + table["b"]
    is_offline = rng.random(n) < 0.3
    for name in ("tv", "web"):
        table[name] = np.where(is_offline, "none", rng.choice(["no", "yes"], n))
    signal = table["total"] + 1.5 * (table["tv"] == "yes") - 1.5 * (table["web"] == "yes")
    signal += 1.5 * is_offline + table["x"] * table["web"].map({"no": 0, "none": 1, "yes": -1})
    return table.assign(y=signal + (1 + 2 * (table["x"] > 0)) * rng.normal(size=n))


def with_gaps(table, names, seed=0):
    """The same fifth of the rows lose each of the named columns."""
    rows = np.random.default_rng([seed, 9]).random(len(table)) < 0.2
    return table.assign(**{name: table[name].mask(rows) for name in names})


def plain_columns(table, terms):
    """An intercept and every column of the terms, aliased or not, with gaps filled and marked."""
    blocks = [np.ones((len(table), 1))]
    for term in terms:
        block = blocks[0]
        for values in (table[name] for name in term.split(":")):
            if pd.api.types.is_numeric_dtype(values):
                part = values.fillna(values.mean()).to_numpy()[:, None]
                blocks.append(values.isna().to_numpy(float)[:, None])
            else:
                part = pd.get_dummies(values.fillna("missing"), dtype=float).to_numpy()
            block = (block[:, :, None] * part[:, None, :]).reshape(len(table), -1)
        blocks.append(block)
    return np.hstack(blocks)


def plain_basis(table, terms):
    return orth(plain_columns(table, terms), 1e-10)


def every_subset(terms):
    return [subset for size in range(len(terms) + 1) for subset in combinations(terms, size)]
