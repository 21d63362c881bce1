"""Subset search: 1,000 rows, correlation 0.35^|i - j|, and ten slopes of 0.2 or none."""

from functools import partial

import numpy as np

import coursekit as ck
from tests.benchmarks.hard_subsets import abess, proofs, released
from tests.benchmarks.timing import has_r, in_r, seconds, versus
from tests.support import correlated_table


def leaps():
    for seed, slopes in [(0, ()), (1, ()), (2, ()), (0, [0.2] * 10)]:
        table = correlated_table(seed, 1000, 40, slopes)
        label = f"all sizes, p = 40, {'signal' if slopes else 'no signal'}, seed {seed}"
        ours = seconds(partial(ck.best_subset, "y ~ .", table))
        if not has_r("leaps"):
            yield f"{label}: {ours:.3g} s; R's leaps is not installed"
            continue
        theirs, rss = in_r(
            "leaps", table, "regsubsets(y ~ ., d, nvmax = 40)", "summary(result)$rss"
        )
        np.testing.assert_allclose(ck.best_subset("y ~ .", table).path["rss"][1:], rss, rtol=1e-9)
        yield versus(label, ours, "leaps", theirs)


def reach():
    for p, all_sizes in [(50, True), (60, False), (80, False)]:
        tables = [correlated_table(seed, 1000, p) for seed in range(5)]
        times = [
            seconds(partial(ck.best_subset, "y ~ .", t, all_sizes=all_sizes), 1) for t in tables
        ]
        what = "all sizes" if all_sizes else "BIC only"
        yield f"{what}, p = {p}, no signal, 5 seeds: {min(times):.3g} to {max(times):.3g} s"


def forward():
    from mlxtend.feature_selection import SequentialFeatureSelector
    from sklearn.linear_model import LinearRegression

    table = correlated_table(0, 1000, 60, [0.2] * 10)
    X, y = table.drop(columns="y").to_numpy(), table["y"].to_numpy()
    peer = SequentialFeatureSelector(LinearRegression(), k_features=60, cv=0, scoring="r2")
    theirs = seconds(lambda: peer.fit(X, y), 1)
    r2 = [peer.subsets_[size]["avg_score"] for size in range(1, 61)]
    np.testing.assert_allclose(ck.stepwise("y ~ .", table).path["r2"][1:], r2)
    ours = seconds(lambda: ck.stepwise("y ~ .", table), 51)
    yield versus("whole path, p = 60", ours, "mlxtend", theirs)
    if not has_r("leaps"):
        yield "R's leaps is not installed"
        return
    call = "summary(regsubsets(y ~ ., d, nvmax = 60, method = 'forward'))"
    theirs, their_r2 = in_r("leaps", table, call, "result$rsq", 51)
    np.testing.assert_allclose(their_r2, r2)
    yield versus("whole path and its criteria, p = 60", ours, "leaps", theirs)
    call = "regsubsets(y ~ ., d, nvmax = 60, method = 'forward')"
    theirs, _ = in_r("leaps", table, call, "0", 51)
    yield versus("the same", ours, "leaps, without its summary", theirs)


def rows():
    tables = {n: correlated_table(0, n, 40, [0.2] * 10) for n in (10_000, 100_000, 1_000_000)}
    for method in (ck.best_subset, ck.stepwise, ck.ols):
        times = (
            f"{seconds(partial(method, 'y ~ .', t), 3):.3g} s at {n:,}" for n, t in tables.items()
        )
        yield f"{method.__name__}, p = 40: {'; '.join(times)}"


BENCHMARKS = {"leaps": leaps, "reach": reach, "forward": forward, "rows": rows}
BENCHMARKS |= {"released": released, "proofs": proofs, "abess": abess}
