"""Reference values and generated problems that several tests share."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coursekit as ck

ROOT = Path(__file__).parent.parent
R_VALUES = json.loads((ROOT / "tests/reference/r_values.json").read_text())
FULL_TESTS = os.environ.get("COURSEKIT_FULL_TESTS") == "1"
LESSONS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
GUIDE = ROOT / "notebooks" / "guide.ipynb"


def external(name):
    """A file that is not the project's to hand out."""
    folder = os.environ.get("COURSEKIT_EXTERNAL_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip(f"needs {name} in the folder named by COURSEKIT_EXTERNAL_DATA")
    return Path(folder) / name


def shell_lines(page):
    """The commands of a page's shell block, without their comments."""
    block = page.split("```sh\n")[1].split("\n```")[0]
    return [line.partition("#")[0].strip() for line in block.splitlines()]


def r_names(names):
    """Spell coefficients as R does: Student[T.Yes] is StudentYes."""
    return [
        n.replace("[T.", "").replace("]", "").replace("Intercept", "(Intercept)") for n in names
    ]


def assert_like_r(series, expected, rel=1e-8, absolute=0):
    ours = dict(zip(r_names(series.index), series, strict=True))
    assert ours == pytest.approx(expected, rel=rel, abs=absolute)


def correlated_table(seed, n, p, slopes=(), correlation=0.35):
    """Normal predictors x0, x1, ... with correlation^|i - j|, and unit noise."""
    rng = np.random.default_rng(seed)
    lags = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    X = rng.normal(size=(n, p)) @ np.linalg.cholesky(correlation**lags).T
    y = X[:, : len(slopes)] @ np.asarray(slopes, dtype=float) + rng.normal(size=n)
    return pd.DataFrame(X).add_prefix("x").assign(y=y)


def binary_table(seed, n, p, slopes=(), correlation=0.35):
    """The same predictors, with a 0/1 response from a logit model."""
    table = correlated_table(seed, n, p, correlation=correlation)
    eta = table.iloc[:, : len(slopes)].to_numpy() @ np.asarray(slopes, dtype=float)
    return table.assign(y=(eta > np.random.default_rng([seed, 1]).logistic(size=n)).astype(int))


def awkward_table(seed, n=60):
    """A few factors, and numeric columns of wild scales of which some are nearly collinear."""
    rng = np.random.default_rng(seed)
    p = int(rng.integers(3, 8))
    table = correlated_table(
        seed, n, p, rng.normal(size=p) * (rng.random(p) < 0.5), rng.uniform(-0.9, 0.95)
    )
    if seed % 2:
        gap = rng.normal(size=n)
        table["near"] = table["x0"] - table["x1"] + 10.0 ** -rng.integers(2, 7) * gap
        table["y"] += rng.integers(2) * gap  # signal that only the collinear trio can reach
    for i in range(seed % 4):
        levels = rng.integers(2, 6)
        codes = rng.permutation(n) % levels
        table[f"f{i}"] = np.array(list("abcde"))[codes]
        table["y"] += rng.integers(2) * rng.normal(size=levels)[codes]
    table["x2"] = table["x2"] * 10.0 ** rng.integers(-8, 9)
    return table


def dummies(table, terms):
    """An intercept and the terms' columns, built without coursekit."""
    if not terms:
        return np.ones((len(table), 1))
    X = pd.get_dummies(table[list(terms)], drop_first=True, dtype=float).to_numpy()
    return np.column_stack([np.ones(len(table)), X])


def plain_rss(X, y):
    Q = np.linalg.qr(X)[0]
    return float(np.sum((y - Q @ (Q.T @ y)) ** 2))


def horowitz(quadratic=False):
    """The work trips, standardised; the products are formed afterwards, as in Chen and Lee."""
    external("horowitz_data.mat")
    trips = ck.load("horowitz")
    table = ((trips - trips.mean()) / trips.std()).assign(Y=trips["Y"])
    if quadratic:
        names = ["CARS", "DOVTT", "DIVTT"]
        for a, b in [
            ("CARS", "DOVTT"),
            ("DOVTT", "DIVTT"),
            ("CARS", "DIVTT"),
            *zip(names, names, strict=True),
        ]:
            table[f"{a}_{b}"] = table[a] * table[b]
    return table
