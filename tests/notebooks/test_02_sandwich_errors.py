import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
SEEDS = [1, 2, 3]
HC = """
def hc3_errors(X, e):
    pull = np.linalg.pinv(X)
    h = np.diag(X @ pull)
    return np.sqrt(pull**2 @ ({}))
"""
LEAVE_ONE_OUT = """
def hc3_errors(X, e):
    Q, R = np.linalg.qr(X)
    shifts = np.linalg.solve(R, Q.T) * e / (1 - np.sum(Q**2, axis=1))
    return list(np.linalg.norm(shifts, axis=1))
"""
LOGS = "ck.ols('log(price) ~ log(lotsize) + log(sqrft) + bdrms', houses)"
RATIO = "ck.ols({}).params['lotsize'] / fit.params['lotsize']"
RIGHT = {
    "exercise_1": ["0.773", "fit.get_robustcov_results('HC3', use_t=True).pvalues[1]"],
    "exercise_2": [HC.format("e**2 / (1 - h)**2"), LEAVE_ONE_OUT],
    "exercise_3": ["0.238", f"stats.chi2.sf(ck.breusch_pagan({LOGS}).statistic, 3)"],
    "exercise_4": ["4.45", "rest.params['lotsize'] / fit.params['lotsize']"],
}
WRONG = {
    "exercise_1": [
        "fit.pvalues['lotsize']",
        "ck.ols(formula, houses, cov='HC2').pvalues['lotsize']",
        "ck.ols(formula, houses, cov='HC3').pvalues['sqrft']",
    ],
    "exercise_2": [
        HC.format("e**2 / (1 - h)"),
        HC.format("e**2 / (1 - h**2)"),
        HC.format("e**2 / (1 - h.mean())**2"),
    ],
    "exercise_3": [f"ck.white({LOGS}).pvalue", f"ck.breusch_pagan({LOGS}).f_pvalue", "0.245"],
    "exercise_4": [
        RATIO.format("formula, houses.drop(index=75)"),
        RATIO.format("'price ~ lotsize', houses.drop(index=76)"),
    ],
}


class TestLesson(LessonChecks):
    name = "02-sandwich-errors"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


@pytest.fixture(params=SEEDS)
def coverage(request, names):
    def of(rows, growth):
        slopes, half = names["simulate_intervals"](rows, growth, request.param)
        return {kind: np.mean(np.abs(slopes - 1) < width) for kind, width in half.items()}

    return of


def test_more_rows_mend_the_sandwiches_and_not_the_classical_interval(coverage):
    few, many = coverage(25, 1), coverage(500, 1)
    assert 0.65 < many.pop("classical") < min(0.75, few["classical"])
    assert all(abs(0.95 - many[kind]) < 0.95 - few[kind] for kind in many)
    assert max(few, key=few.get) == "HC3" and 0.88 < few["HC3"] < 0.93
    assert coverage(500, -0.5)["classical"] > 0.96


def test_with_15_even_rows_hc0_falls_short_and_hc3_holds(coverage):
    found = coverage(15, 0)
    assert found["HC0"] < 0.9 and found["HC3"] == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_hc3_is_then_about_a_fifth_longer(names, seed):
    _, half = names["simulate_intervals"](15, 0, seed)
    assert half["HC3"].mean() / half["classical"].mean() == pytest.approx(1.2, abs=0.04)


def test_the_widgets_own_formulas_are_coursekits(names):
    x, y = names["uneven_world"](np.random.default_rng(0), (2000, 15), 1)
    for kind, half in names["simulate_intervals"](15, 1)[1].items():
        low, high = ck.ols("y ~ x", {"x": x[0], "y": y[0]}, cov=kind).conf_int().loc["x"]
        assert half[0] == pytest.approx((high - low) / 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_each_test_sees_and_misses(names, seed):
    def rates(pattern, tails, rows):
        return names["simulate_tests"](pattern, tails, rows, seed)[0]

    rising = rates("rising", 1e6, 50).loc[2:4]
    assert (rising["Breusch-Pagan"] > rising["White"]).all()
    for rows in (50, 200):
        assert rates("both ends", 1e6, rows)["Breusch-Pagan"].max() < 35
    assert rates("both ends", 1e6, 200).loc[6, "White"] > 99
    size = rates("rising", 4, 50).loc[1]
    assert size["unstudentised"] > 12 and size["Breusch-Pagan"] < 7.5
    assert rates("rising", 1e6, 20).loc[:2].max(axis=None) < 50
