"""No call changes the process's warning filters or its global random generators."""

import ast
import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import coursekit as ck
from coursekit._core.messages import warn
from tests.support import ROOT, binary_table


def test_the_package_never_sets_a_filter():
    setters = {"catch_warnings", "simplefilter", "filterwarnings", "resetwarnings"}
    found = {
        path
        for path in (ROOT / "coursekit").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if getattr(node, "attr", getattr(node, "id", None)) in setters
    }
    assert not found


def test_threads_that_overlap_each_get_their_own_warnings_and_leave_no_trace():
    """The first to begin is the first to end, which is the order that catch_warnings gets wrong."""
    first_began, second_began, first_ended = (threading.Event() for _ in range(3))

    def method(name, began, awaited):
        def fit(formula, table):
            began.set()
            assert awaited.wait(30)
            warn(f"From {name}.")
            return ck.ols(formula, table)

        return ck.compare("x0 ~ x1", binary_table(0, 20, 2), {"m": fit}, folds=2).notes

    filters, show = list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(method, "one", first_began, second_began)
        assert first_began.wait(30)
        second = pool.submit(method, "two", second_began, first_ended)
        assert first.result() == ["m: From one. (In 2 of 2 folds.)"]
        try:
            with pytest.raises(ck.CoursekitWarning):  # the tests' own filter, while "two" collects
                warn("From the main thread.")
        finally:
            first_ended.set()
        assert second.result() == ["m: From two. (In 2 of 2 folds.)"]
    assert warnings.filters == filters and warnings.showwarning is show


@pytest.mark.slow
def test_no_library_is_led_to_swap_the_processs_warning_handler(monkeypatch):
    """pandas does so while it aligns frames. After a race, no warning would be shown again."""
    usual, swaps = warnings.catch_warnings, []

    def watched(**options):
        swaps.append(options.get("record", False))
        return usual(**options)

    def calls(table):
        repr(ck.compare("y ~ .", table, ["logit", "max_score"], folds=2))
        repr(ck.after_selection("y ~ .", table, "stepwise", splits=2))

    calls(table := binary_table(0, 60, 2, [2]))  # numba swaps it too, but only while compiling
    monkeypatch.setattr(warnings, "catch_warnings", watched)
    calls(table)
    assert not any(swaps)


def test_other_libraries_warnings_are_counted_and_an_experiments_own_filter_holds():
    def experiment(rng):
        warnings.warn("Theirs.", stacklevel=1)
        with warnings.catch_warnings(action="ignore"):
            warn("Ours, and unwanted.")
        return 0

    with warnings.catch_warnings(record=True, action="default") as caught:
        ck.replicate(experiment, 4)
    assert [str(warning.message) for warning in caught] == ["Theirs. (In 4 of 4 runs.)"]


UNCOMPILED = """
import pickle, random, warnings
import numpy as np
import coursekit as ck

warnings.simplefilter("ignore")
def state():
    return pickle.dumps([np.random.get_state(), random.getstate()]), list(warnings.filters)

before = state()
table = ck.simulate.max_score_design("i", 24, 2)
ck.lasso("y ~ .", table, family="binomial", penalties=[0.1], folds=3, keep="v1")
ck.pls("v1 ~ .", table)
ck.bootstrap(ck.ols("v1 ~ .", table), n=10)
ck.stability("v1 ~ .", table, "stepwise", 2)

from coursekit._selection.max_score.contest import wander
from coursekit._selection.max_score.problem import Problem, Rule
columns = np.array([np.ones(24), table["v2"]])
signs = 2.0 * table["y"].to_numpy() - 1
box = np.full((1, 2), 10.0)
problem = Problem(table["v1"].to_numpy(), columns, signs, np.array([1, 2]), np.ones(1), box, 1)
assert wander(problem, Rule(0, 0, np.zeros(2)), 20_000, 0)[1].any()
assert state() == before
"""


@pytest.mark.slow
def test_first_calls_leave_the_generators_and_filters_alone_even_uncompiled():
    """Without numba, a kernel's np.random would be the user's own."""
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", UNCOMPILED], check=True, env=environment, cwd=ROOT)
