"""Held-out error on five real tables with gaps, beside scikit-learn's imputer and lasso."""

import numpy as np

import coursekit as ck
from tests.benchmarks.timing import seconds
from tests.evaluation.real_tables import TABLES, held_out_errors
from tests.support import correlated_table


def real_tables():
    for name in TABLES:
        ours, theirs, default = np.mean([held_out_errors(name, seed) for seed in range(3)], axis=0)
        errors = f"{ours:.4g}; scikit-learn {theirs:.4g}; ratio {ours / theirs:.3f}"
        errors += f"; without all_levels {default:.4g}"
        yield f"{name}, mean squared error on three held-out thirds: {errors}"


def fill():
    for rows in (10_000, 100_000, 1_000_000):
        table = correlated_table(0, rows, 20, [1, 1]).assign(g=np.arange(rows) % 7)
        table = table.mask(np.random.default_rng(0).random(table.shape) < 0.1)
        taken = seconds(lambda t=table: ck.stepwise("y ~ . - g + C(g)", t, missing="fill"), 1)
        yield f"stepwise, 21 columns with a tenth missing, {rows:,} rows: {taken:.3g} s"


BENCHMARKS = {"real_tables": real_tables, "fill": fill}
