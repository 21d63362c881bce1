"""The whole CSSLR call, beside merely fitting its candidates with statsmodels."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm

import coursekit as ck
from tests.benchmarks.timing import alone, seconds, versus
from tests.support import binary_table, dummies, external


def candidates():
    table = pd.read_csv(external("csslr/table3.csv"))
    call, y = partial(ck.csslr, "y ~ .", table), table["y"].to_numpy()
    designs = [dummies(table, terms) for terms in call().path["terms"]]
    theirs = seconds(lambda: [sm.Logit(y, X).fit(disp=0) for X in designs], 7)
    yield versus(
        f"table3.csv, preset 1a, {len(designs)} candidates",
        seconds(call, 25),
        "statsmodels",
        theirs,
    )


def measure(kind):
    if kind == "the paper's design":
        table = ck.simulate.csslr_design(4, 100_000, 50)
    else:
        table = binary_table(0, 100_000, 50, np.full(15, 0.3), correlation=0.0)
    warnings.simplefilter("ignore", ck.CoursekitWarning)  # 15 effects outlast the 10 steps
    results = []
    return seconds(lambda: results.append(ck.csslr("y ~ .", table)), 1, warm=False), len(
        results[0].path
    )


def large():
    for kind in ("the paper's design", "15 equal effects"):
        (ours, count), memory = alone(measure, kind)
        yield f"100,000 rows by 50, {kind}, {count:,} candidates: {ours:.3g} s; {memory}"


BENCHMARKS = {"candidates": candidates, "large": large}
