from functools import partial

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
T = """
def guarded_t(x, y):
    r, e = x - np.mean(x), y - np.mean(y)
    pooled, conservative = len(y) * np.var(x) * np.var(y), np.sum((r * e) ** 2)
    return {}
"""
COUNTS = "[len(ck.adaptive_stepwise('x0 ~ .', nothing, se=se{}).selected) for se in {}]"
KINDS = ("conservative", "guarded")
HITS = "({0}['Purchase'][buyers.predict({0}) > {1}] == 'Yes').mean()"
RIGHT = {
    "exercise_1": [
        T.format("min(r @ e / pooled**0.5, r @ e / conservative**0.5, key=abs)"),
        "lambda x, y: ck.adaptive_stepwise('y ~ x', {'x': x, 'y': y}, keep='x').path['t'][1]",
    ],
    "exercise_2": [COUNTS.format("", KINDS), f"tuple({COUNTS.format('', KINDS)})"],
    "exercise_3": ["0.132", "13.2", HITS.format("held_out", 0.1)],
}
WRONG = {
    "exercise_1": [
        T.format("r @ e / conservative**0.5"),
        T.format("min(r @ e / pooled**0.5, r @ e / conservative**0.5)"),
        T.format("r @ e / (pooled + conservative) ** 0.5"),
    ],
    "exercise_2": [
        COUNTS.format("", ("pooled", "guarded")),
        COUNTS.format(", interactions=False", KINDS),
    ],
    "exercise_3": [HITS.format("held_out", "1 / 9"), HITS.format("customers", 0.1), "0.059"],
}


class TestLesson(LessonChecks):
    name = "09-rare-events"
    right, wrong = RIGHT, WRONG
    paper_table = "5year.arff"


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def test_cross_validation_also_puts_the_caravans_products_last(names):
    methods = {
        "products": ck.adaptive_stepwise,
        "no products": names["no_products"],
        "lasso": partial(ck.lasso, family="binomial", folds=3),
    }
    found = ck.compare("Purchase ~ .", names["caravan"], methods, folds=4, seed=1)
    assert list(found.table.index[-2:]) == ["products", "mean"]


def test_24_rows_without_an_event_fool_the_conservative_rule_and_23_do_not(names):
    few, enough = (names["cell_statistics"](rows, 0) for rows in (23, 24))
    bar = ck.threshold("ric", 67_160)
    assert few["conservative"] < bar < enough["conservative"] < enough["sandwich"]
    assert names["cell_statistics"](200, 0)["guarded"] < bar


def test_on_other_accounts_the_products_win_and_tie_with_a_lasso_that_has_them(names):
    table, fresh = (ck.simulate.accounts(columns=20, seed=seed) for seed in (20, 21))
    models = names["contestants"](table)
    skill = names["report_card"](models, fresh["bankrupt"], fresh, fresh["weight"])["skill (%)"]
    assert skill["products"] > 1.5 * skill[["no products", "logistic lasso"]].max()
    assert skill["linear lasso, with products"] == pytest.approx(skill["products"], rel=0.15)


def test_other_samples_give_the_true_terms_and_a_cut_off_near_the_best(names):
    fresh, strays = names["fresh"], []
    for seed in range(10, 16):
        table = ck.simulate.accounts(columns=20, seed=seed)
        model = ck.adaptive_stepwise(names["formula"], table, weights="weight")
        assert set(table.attrs["terms"]) <= set(model.selected)
        strays.append(len(model.selected) - 5)
        verdict = ck.judge(fresh["bankrupt"], model.predict(fresh), weights=fresh["weight"])
        for miss in (20, 200, 1000):
            costs = verdict.costs(miss, 1)
            at_rule = costs[costs.index >= 1 / (1 + miss)].iloc[-1]
            assert at_rule - costs.min() < 0.06 * costs.iloc[0]
    assert 0 < np.count_nonzero(strays) < 6 and np.mean(strays) < 2


def test_calibration_bars_miss_too_often_but_the_top_chances_are_about_right(names):
    bars, missed, ratio = np.transpose([names["calibration_of"](seed) for seed in range(30, 36)])
    assert missed.sum() > 0.1 * bars.sum()
    assert ratio == pytest.approx(1, abs=0.35)


def test_past_the_stop_greed_gains_more_in_training_and_tends_to_lose_more_on_fresh_rows(names):
    runs = [names["landings"](seed) for seed in range(4, 10)]
    soft, greedy = (pd.DataFrame(run[name].iloc[-1] for run in runs) for name in ("soft", "greedy"))
    assert (greedy["rss"] < soft["rss"]).all() and (soft["rss"] < 0).all()
    assert 0 < soft["validation"].median() < greedy["validation"].median()
