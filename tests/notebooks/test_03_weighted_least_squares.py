import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
each_seed = pytest.mark.parametrize("seed", [1, 2, 3])
WEIGHTS = "def fgls_weights(X, e):\n    g = X @ np.linalg.pinv(X) @ np.log({})\n    return {}"
ENDS = "r = ({})[1:]\n[min(r), max(r)]"
CURVED = """
def slopes(rng):
    x, y = curved_world(rng).to_numpy().T
    X = np.vander(x, 2)
    e = y - X @ weighted_fit(X, y, np.ones(200))
    g = X @ weighted_fit(X, np.log(e**2), np.ones(200))
    return np.polyfit(x, y, 1)[0], weighted_fit(X, y, {})[0]
np.mean([slopes(np.random.default_rng([{}, run])) for run in range(100)], axis=0)
"""
RIGHT = {
    "exercise_1": ["12.5", "(100 * 13 + 25 * 9 + 4 * 21) / 129"],
    "exercise_2": [
        WEIGHTS.format("e**2", "np.exp(-g) / np.exp(-g).sum()"),
        WEIGHTS.format("e**2", "np.exp(g.mean() - g)"),
        WEIGHTS.format("abs(e)", "np.exp(g) ** -2"),
    ],
    "exercise_3": [
        "0.729, 1.62",
        ENDS.format("feasible.get_robustcov_results('HC3').bse / plain.bse.to_numpy()"),
    ],
    "exercise_4": [CURVED.format("np.exp(-g)", seed) for seed in (1, 2, 3)],
}
WRONG = {
    "exercise_1": ["np.average([13, 9, 21], weights=[1, 1 / 2, 1 / 5])", "43 / 3", "13"],
    "exercise_2": [
        WEIGHTS.format("e**2", "np.exp(g) / np.exp(g).sum()"),
        WEIGHTS.format("abs(e)", "np.exp(-g)"),
        WEIGHTS.format("e**2", "-np.exp(-g)"),
        WEIGHTS.format("e**2", "np.ones(len(e))"),
    ],
    "exercise_3": [
        ENDS.format("feasible.bse / plain.bse"),
        ENDS.format("feasible.bse / ck.ols(formula, smoke).bse"),
        ENDS.format("(ck.fgls(formula, smoke, cov='HC3').bse / plain.bse) ** 2"),
    ],
    "exercise_4": [CURVED.format(w, 1) for w in ("np.exp(g)", "np.exp(-g / 2)", "1 / e**2")],
}


class TestLesson(LessonChecks):
    name = "03-weighted-least-squares"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


@each_seed
def test_when_estimated_weights_pay(names, seed):
    def spreads(ratio, rows):
        return np.std(names["simulate_slopes"](ratio, rows, False, seed)[1:], axis=1)

    ols, fgls, ideal = spreads(20, 100)
    assert 0.9 < (ols - fgls) / (ols - ideal) < 1
    ols, fgls, _ = spreads(2, 100)
    assert 0.93 < fgls / ols < 1
    ols, fgls, _ = spreads(1, 10)
    assert 1.03 < fgls / ols < 1.2


@each_seed
def test_only_estimated_weights_are_biased_and_only_by_skewed_noise(names, seed):
    def bias(rows, skewed):
        slopes = np.array(names["simulate_slopes"](20, rows, skewed, seed)[1:])
        return slopes.mean(axis=1) - 1, slopes.std(axis=1) / np.sqrt(slopes.shape[1])

    gap, error = bias(20, False)
    assert (np.abs(gap) < 4 * error).all()
    gap, error = bias(20, True)
    assert list(np.abs(gap) > 4 * error) == [False, True, False]
    assert gap[1] == pytest.approx(-0.1, abs=0.04) and abs(bias(200, True)[0][1]) < 0.035


def test_the_widgets_own_fgls_is_coursekits(names):
    (x, y), _, slopes, _ = names["simulate_slopes"](20, 50, True)
    assert slopes[0] == pytest.approx(ck.fgls("y ~ x", {"x": x, "y": y}).params["x"])


@each_seed
def test_wrong_weights_spoil_the_classical_interval_far_more_than_hc3(names, seed):
    found = names["simulate_coverage"](5, 2, seed)
    assert found["classical"] < 75 and found["HC3"] > 90
    for assumed, true in [(-2, 0), (6, 0), (-2, 4), (6, 4)]:
        found = names["simulate_coverage"](assumed, true, seed)
        assert 87 < found["HC3"] < 97
        assert assumed < 0 or found["classical"] < found["HC3"] - 5


def test_roughly_right_weights_get_most_of_the_gain(names):
    spread = {power: names["spread_against_ols"](power, 2) for power in (-1, 1, 2, 3, 5)}
    assert all(1 - spread[power] > (1 - spread[2]) / 2 for power in (1, 3))
    assert spread[-1] > 1 < spread[5]


def test_the_classical_errors_promise_a_gain_for_every_slope(names):
    assert (names["feasible"].bse < ck.ols(names["formula"], names["smoke"]).bse).all()


def test_the_loss_for_lcigpric_rests_on_one_row_and_the_gain_for_restaurn_does_not(names):
    def ratios(table):
        fgls, ols = (method(names["formula"], table, cov="HC3") for method in (ck.fgls, ck.ols))
        return fgls.bse / ols.bse

    without = [ratios(names["smoke"].drop(index=row)) for row in (310, 477, 211)]
    assert without[0]["lcigpric"] < 1 and all(found["restaurn"] < 0.8 for found in without)
