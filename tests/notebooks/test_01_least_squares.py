import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
NOISE = "def noise_size(X, y):\n    e = y - X @ np.linalg.pinv(X) @ y\n    return {}"
SLOPE = "np.polyfit({}, credit['Balance'], 1)[0]"
ERRORS = """
def held_out_errors(training, held_out):
    fits = [np.polyfit(training.age - 50, training.sbp, degree) for degree in {}]
    misses = [held_out.sbp - np.polyval(b, held_out.age - 50) for b in fits]
    return np.array([{} for e in misses])
"""
RIGHT = {
    "exercise_1": ["155", "81.52 + 1.222 * 60", "fit.predict({'age': [60]})"],
    "exercise_2": [
        NOISE.format("np.std(e, ddof=X.shape[1])"),
        NOISE.format("np.linalg.norm(e) / (len(X) - np.linalg.matrix_rank(X)) ** 0.5"),
    ],
    "exercise_3": ["-7.90", SLOPE.format("ck.ols('Income ~ Limit + Student', credit).resid")],
    "exercise_4": [
        ERRORS.format("range(1, 7)", "e @ e / len(e)"),
        ERRORS.format("range(1, 7)", "round(np.mean(e**2))"),
    ],
}
WRONG = {
    "exercise_1": ["60 * b[1]", "b[1] + 60 * b[0]", "women.sbp.mean()", "81 + 1.2 * 60"],
    "exercise_2": [
        NOISE.format("np.std(e)"),
        NOISE.format("np.std(e, ddof=2)"),
        NOISE.format("np.std(e, ddof=X.shape[1] + 1)"),
    ],
    "exercise_3": [
        SLOPE.format("ck.ols('Income ~ Limit', credit).resid"),
        SLOPE.format("ck.ols('Income ~ Limit + Student', credit).fittedvalues"),
        SLOPE.format("credit['Income']"),
    ],
    "exercise_4": [
        ERRORS.format("range(6)", "np.mean(e**2)"),
        ERRORS.format("range(1, 7)", "np.var(e)"),
        ERRORS.format("range(1, 7)", "np.mean(e) ** 2"),
    ],
}


class TestLesson(LessonChecks):
    name = "01-least-squares"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def test_degree_15_overfits_20_rows_and_not_300(names):
    def errors(rows):
        runs = [names["fit_polynomials"]([3, 15], rows, seed)[1:] for seed in range(2, 102, 2)]
        return np.moveaxis(runs, 0, -1)

    (_, fitted), (cubic, wild) = errors(20)
    assert (fitted < 0.09).all() and (wild > cubic).all() and np.median(wild / cubic) > 2
    _, (cubic, wild) = errors(300)
    assert wild / cubic == pytest.approx(1, abs=0.1)


def test_the_mistyped_age_hides_three_quarters_of_its_error(names):
    women = names["women"]
    everyone = pd.concat([women, pd.DataFrame({"age": [200], "sbp": [90]})], ignore_index=True)
    after = ck.ols("sbp ~ age", everyone)
    assert round(np.polyval(np.polyfit(women["age"], women["sbp"], 1), 200) - 90, -1) == 240
    assert round(after.leverage.iloc[-1], 2) == 0.76 and round(after.resid.iloc[-1], -1) == -60


def test_each_way_round_crowns_another_degree(names):
    odd, even = names["women"][1::2], names["women"][::2]
    winners = [
        1 + np.argmin(names["held_out_errors"](*pair)) for pair in [(even, odd), (odd, even)]
    ]
    assert winners == [6, 2]


def test_each_of_the_collinear_pair_stands_up_to_a_sandwich(names):
    both = ck.ols("Balance ~ Income + Limit + Student + Rating", names["credit"], cov="HC3")
    assert both.tvalues[["Limit", "Rating"]].min() > 4
