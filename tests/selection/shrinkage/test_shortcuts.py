"""Threads, bursts and subtraction save time, and must change nothing."""

import threading
from concurrent.futures import CancelledError

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import coursekit as ck
from coursekit._core import threads
from coursekit._selection.shrinkage import kernels, lasso, parallel, solver
from tests.support import binary_table, correlated_table


@pytest.mark.parametrize(
    ("method", "family"), [(ck.lasso, "gaussian"), (ck.lasso, "binomial"), (ck.ridge, "binomial")]
)
@pytest.mark.parametrize(("n", "p"), [(1200, 20), (50, 150)])
def test_the_digits_are_the_same_on_any_number_of_cores(monkeypatch, method, family, n, p):
    table, fits = binary_table(0, n, p, [1, -1, 1]), []
    for count, burst in [(1, 1e12), (3, 1e6)]:
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        monkeypatch.setattr(solver, "_BURST", burst)
        with threadpool_limits(count):
            fits.append(method("y ~ .", table, family=family, folds=4))
    pd.testing.assert_frame_equal(fits[0].path, fits[1].path, check_exact=True)
    pd.testing.assert_frame_equal(fits[0].coefficients, fits[1].coefficients, check_exact=True)


def test_the_stop_button_ends_the_folds_that_are_under_way(monkeypatch):
    under_way, stops, ends = threading.Event(), [], []
    follow_path, path = kernels.follow_path, solver.Solver.path

    def stuck_in_folds(problem, *rest):
        if len(problem.y) == 60:
            return follow_path(problem, *rest)
        under_way.set()
        assert stops[0].wait(60)
        return 0

    def watched(self, penalties):
        stops.append(self._sample.stop)
        try:
            return path(self, penalties)
        except CancelledError:
            ends.append("cancelled")
            raise

    def press_stop(self, share):
        assert under_way.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    monkeypatch.setattr(kernels, "follow_path", stuck_in_folds)
    monkeypatch.setattr(solver.Solver, "path", watched)
    monkeypatch.setattr(parallel.Progress, "show", press_stop)
    with pytest.raises(KeyboardInterrupt):
        ck.lasso("y ~ .", binary_table(0, 60, 3, [1]), family="binomial")
    assert 1 <= len(ends) <= 3  # of ten folds; the others never began


@pytest.mark.parametrize("trouble", [None, "x0", "y", "w", "offset"])
def test_subtracting_a_fold_gives_what_refitting_it_gives(monkeypatch, trouble):
    table = correlated_table(0, 200, 6, [1, -1]).assign(w=np.arange(200) % 7 + 1.0)
    if trouble == "offset":
        table[["x1", "y"]] += 1e6
    elif trouble:
        table.loc[0, trouble] = 1e8  # so nearly all of its sum of squares is in one fold
    options = {"weights": "w", "l1_ratio": 0.7, "penalties": [1, 0.1, 0.01], "keep": "x2"}
    quick = ck.lasso("y ~ .", table, **options).path
    monkeypatch.setattr(lasso, "by_subtraction", None)
    pd.testing.assert_frame_equal(quick, ck.lasso("y ~ .", table, **options).path, rtol=1e-8)
