import numpy as np
import pandas as pd
import pytest
from scipy import stats

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
each_seed = pytest.mark.parametrize("seed", [1, 2, 3])
MISSES = """
prediction = ck.ols("wage ~ educ + exper", {}).get_prediction(held_out)
low, high = prediction.conf_int({}).T
[int((held_out["wage"] < low).sum()), int((held_out["wage"] > high).sum())]
"""
LARGE = "ck.ols(f'log(wage) ~ {person} + sector + tenure + tenursq', workers)"
AGE = "age = (140 - fit.params.iloc[0]) / b\n"
HEIGHT = "fit.get_prediction(pd.DataFrame({'age': [age]}))"
RIGHT = {
    "exercise_1": ["0.304", "ck.ols('I(sbp - age) ~ age', women).pvalues['age']"],
    "exercise_2": ["(0, 17)", MISSES.format("training", "obs=True")],
    "exercise_3": [
        f"{LARGE}.compare_f_test(pay)[0]",
        f"{LARGE}.f_test('tenure = 0, tenursq = 0').fvalue",
    ],
    "exercise_4": ["(47.8, 2.66)", f"{AGE}[age, {HEIGHT}.se_mean[0] / b]"],
}
WRONG = {
    "exercise_1": ["p", "stats.t.sf((b - 1) / se, df)", "2 * stats.norm.sf((b - 1) / se)"],
    "exercise_2": [
        MISSES.format("training", "obs=False"),
        MISSES.format("training", "obs=True, alpha=0.1"),
        "(17, 0)",
    ],
    "exercise_3": [
        f"{LARGE}.compare_f_test(small)[0]",
        f"({LARGE}.tvalues[['tenure', 'tenursq']] ** 2).mean()",
        f"(pay.ssr - {LARGE}.ssr) / 2 / pay.scale",
    ],
    "exercise_4": [
        f"{AGE}age, age * se / b",
        f"{AGE}age, {HEIGHT}.se_obs[0] / b",
        f"{AGE}age, np.hypot(fit.bse.iloc[0], age * se) / b",
    ],
}


class TestLesson(LessonChecks):
    name = "01b-intervals-and-tests"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


@each_seed
def test_t_keeps_its_promises_and_has_little_power(names, seed):
    simulate = names["simulate_t"]
    for rows in (5, 20, 200):
        for skewed in (False, True):
            _, pvalues = simulate(0, rows, skewed, seed)
            assert np.mean(pvalues < 0.05) == pytest.approx(0.05, abs=0.015)
    _, pvalues = simulate(0, 200, False, seed)
    assert np.histogram(pvalues, 5, (0, 1))[0] / 4000 == pytest.approx(0.2, abs=0.025)
    assert np.mean(np.abs(simulate(0, 5, False, seed)[0]) < 1.96) == pytest.approx(0.85, abs=0.025)
    assert np.mean(simulate(0.75, 20, False, seed)[1] < 0.05) < 0.5


@each_seed
def test_a_large_study_narrows_one_interval_and_does_not_mend_the_other(names, seed):
    def study(rows, noise):
        _, line, near, far, new = names["simulate_bands"](rows, noise, seed)
        return new - line, near, far

    miss, near, far = study(1000, "normal")
    assert np.mean(np.abs(miss) < near) < 0.1
    assert np.mean(np.abs(miss) < far) == pytest.approx(0.95, abs=0.005)
    assert far.mean() > 0.9 * study(33, "normal")[2].mean()
    miss, _, far = study(1000, "skewed")
    assert np.mean(miss < -far) == 0 and np.mean(miss > far) > 0.04
    miss, _, far = study(1000, "growing")
    inside = np.abs(miss) < far
    assert inside[:, :10].mean() > 0.99 and inside[:, -10:].mean() < 0.85


def test_the_widgets_bands_are_coursekits(names):
    (ages, y), line, near, far, _ = names["simulate_bands"](10, "normal")
    fit = ck.ols("y ~ age", {"age": ages, "y": y})
    theirs = fit.get_prediction(pd.DataFrame({"age": range(20, 81)})).summary_frame()
    assert np.allclose(line[0] + near[0], theirs["mean_ci_upper"])
    assert np.allclose(line[0] - far[0], theirs["obs_ci_lower"])


@each_seed
def test_f_holds_its_size_where_picking_among_t_tests_does_not(names, seed):
    f_test, any_dummy, extremes = names["simulate_alarms"](10, seed)[2].values()
    tukey = stats.studentized_range.sf(np.sqrt(2) * stats.t.ppf(0.975, 190), 10, 190)
    assert f_test == pytest.approx(5, abs=1.2) and 20 < any_dummy < extremes
    assert extremes == pytest.approx(100 * tukey, abs=2.5) and 0.55 < tukey < 0.65


@each_seed
def test_the_delta_method_fails_for_a_weak_denominator(names, seed):
    assert names["ratio_coverage"](10, seed) == pytest.approx(0.95, abs=0.01)
    assert names["ratio_coverage"](1, seed) < 0.83
