import numpy as np
import pytest
from scipy import stats

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
TOP, VARIANCE = "np.sum((y - P) * (1 - 2 * P))", "np.sum(P * (1 - P) * (1 - 2 * P) ** 2)"
SEARCH = "ck.csslr('bad ~ .', loans, {}).selected"
RIGHT = {
    "exercise_1": [
        f"lambda y, P: {TOP} / {VARIANCE} ** 0.5",
        "lambda y, P: ck.spiegelhalter(y, P).statistic",
    ],
    "exercise_2": [
        "lambda failed: len([f for f in failed if f and not {'aic', 'coefficient'} & set(f)])",
        "lambda lists: lists.map(lambda f: any(f) and {'aic', 'coefficient'}.isdisjoint(f)).sum()",
    ],
    "exercise_3": ["['history', 'account']", SEARCH.format("signs={'months': -1}")],
}
WRONG = {
    "exercise_1": [
        f"lambda y, P: abs({TOP}) / {VARIANCE} ** 0.5",
        f"lambda y, P: {TOP} / {VARIANCE}",
        f"lambda y, P: {TOP} / np.sum(P * (1 - P)) ** 0.5",
    ],
    "exercise_2": [
        "lambda failed: sum(bool(f) and 'coefficient' not in f for f in failed)",
        "lambda failed: sum(not {'aic', 'coefficient'} & set(f) for f in failed)",
        "lambda failed: sum(bool(f) and not {'aic', 'coefficient'} <= set(f) for f in failed)",
    ],
    "exercise_3": [
        "result.selected",
        SEARCH.format("signs=None"),
        SEARCH.format("signs={'months': '-'}, rules='text'"),
    ],
}


class TestLesson(LessonChecks):
    name = "12-csslr"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def test_on_the_fitting_rows_only_the_likelihood_ratio_keeps_its_level(names):
    found = names["added_column_pvalues"](0, 1000, seed=1)
    size = (found < 0.05).mean()
    assert size["likelihood ratio"] == pytest.approx(0.05, abs=0.02)
    assert size[["DeLong", "Redelmeier"]].max() < 0.01
    halves = stats.norm.isf(found["Redelmeier"] / 2) / stats.norm.isf(found["likelihood ratio"] / 2)
    assert np.median(halves) == pytest.approx(0.5, abs=0.1)


def test_heavy_ties_bring_delongs_test_near_its_level(names):
    size = (names["added_column_pvalues"](0, 500, 1, "bad ~ account") < 0.05).mean()
    assert size["DeLong"] > 0.02 > size["Redelmeier"]


def test_and_the_other_two_seldom_find_a_weak_column(names):
    power = (names["added_column_pvalues"](0.2, 300, seed=1) < 0.05).mean()
    assert power["likelihood ratio"] > 0.6 and power[["DeLong", "Redelmeier"]].max() < 0.25


def test_the_widgets_own_newton_steps_reach_the_logit(names):
    loans = names["loans"]
    loans = loans.assign(new=np.random.default_rng(0).normal(0.2 * loans["bad"]))
    fits = [ck.logit(f"bad ~ account + months{more}", loans) for more in ("", " + new")]
    expected = ck.likelihood_ratio(*fits).pvalue
    assert names["pvalues"][0.2]["likelihood ratio"][0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(1, 6))
def test_an_overfitted_model_fails_calibration_only_on_held_out_rows(names, seed):
    tests = names["spoilt_calibration"](seed)
    assert tests["fitting rows"].pvalue > 0.5 and tests["held-out rows"].statistic > 3


def test_what_the_lesson_says_of_the_last_step(names):
    last = names["result"].path.query("step == 4").set_index("term")["failed"]
    supported = last[[not {"coefficient", "aic"} & set(rules) for rules in last]]
    assert (len(last), len(supported)) == (17, 7)
    assert "savings" in supported and ["bic"] in list(last)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_lasso_beats_csslr_on_the_loans_with_other_folds(names, seed):
    table = ck.compare("bad ~ .", names["loans"], names["methods"], seed=seed).table
    assert table.index[0] == "lasso"
    assert table.loc["CSSLR", "gap"] > 2 * table.loc["CSSLR", "gap_se"]


def test_csslr_wins_only_where_there_are_no_weak_terms(names):
    weak, strong = (names["run_trials"](has_weak, seed=1).mean() for has_weak in (True, False))
    for found in (weak, strong):
        assert found["noise", "CSSLR"] < 15
        assert found["noise"][["stepwise, AIC", "lasso"]].min() > 75
    assert weak["weak", "CSSLR"] == pytest.approx(1.5, abs=0.5)
    assert weak["lost"].idxmax() == "CSSLR"
    assert strong["lost", "CSSLR"] < 0.7 * strong["lost", "lasso"]
    assert strong["lost", "CSSLR"] <= strong["lost", "stepwise, BIC"] < strong["lost", "lasso"]
