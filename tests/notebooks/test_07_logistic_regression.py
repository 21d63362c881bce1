import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
FORMULA = "default ~ balance + student"
PAIRS = """
def auc(y, chance):
    wins = sum((a > b) + {} * (a == b) for a in chance[y == 1] for b in chance[y == 0])
    return wins / ({})
"""
BY_RANKS = """
from scipy.stats import mannwhitneyu
lambda y, p: mannwhitneyu(p[y == 1], p[y == 0]).statistic / (y.sum() * (1 - y).sum())
"""
AUCS = """
fits = [ck.stepwise('creditability ~ .', {}, rule, 'binomial') for rule in ('aic', 'bic')]
aucs = [ck.judge(later['creditability'], {}).auc for fit in fits]
{}
"""
FORWARD, CHANCES = "earlier, 'forward'", "fit.predict(later)"
RIGHT = {
    "exercise_1": ["3.09", "1.12 ** 10", "heart.odds_ratios()['odds_ratio']['age'] ** 10"],
    "exercise_2": [
        "lambda a, b, rate: expit(np.log(rate / (1 - rate)) + np.log(a / (1 - b)))",
        "lambda a, b, rate: 100 * a * rate / (1 - b * (1 - rate) - (1 - a) * rate)",
    ],
    "exercise_3": [PAIRS.format(0.5, "sum(y) * sum(1 - y)"), BY_RANKS],
    "exercise_4": [
        AUCS.format(FORWARD, CHANCES, "np.round(aucs, 3)"),
        AUCS.format("earlier, 'backward'", "fit.fit.predict(later)", "100 * np.array(aucs)"),
    ],
}
WRONG = {
    "exercise_1": ["11.2", "2.2", "np.exp(10 * heart.params['sbp'])", "expit(10 * b[1])"],
    "exercise_2": [
        "lambda a, b, rate: a",
        "lambda a, b, rate: a / (a + 1 - b)",
        "lambda a, b, rate: a * rate / (a * rate + b * (1 - rate))",
        "lambda a, b, rate: a * rate / ((1 - b) * (1 - rate))",
    ],
    "exercise_3": [
        PAIRS.format(0.5, "sum(y) ** 2"),
        PAIRS.format(0.5, "len(y) ** 2 / 4"),
        PAIRS.format(0, "sum(y) * sum(1 - y)"),
    ],
    "exercise_4": [
        AUCS.format("loans, 'forward'", CHANCES, "aucs"),
        AUCS.format(FORWARD, CHANCES + ".round()", "aucs"),
        AUCS.format(FORWARD, CHANCES, "aucs[::-1]"),
    ],
}


class TestLesson(LessonChecks):
    name = "07-logistic-regression"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def test_the_boundary_drawn_is_where_the_chance_meets_the_cutoff(names):
    fig, _ = names["draw_boundary"](0.1)
    age, sbp = fig.axes[0].lines[0].get_data()
    assert list(names["heart"].predict({"age": age, "sbp": sbp})) == pytest.approx([0.1, 0.1])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_what_the_cards_show_holds_on_other_halves(names, seed):
    cards = names["cards"].sample(frac=1, random_state=seed)
    cards["default"] = (cards["default"] == "Yes").astype(int)
    training, test = cards[:5000], cards[5000:]
    chances = ck.logit(FORMULA, training).predict(test)
    straight = ck.ols(FORMULA, training).predict(test).clip(0, 1)
    curved, linear = (ck.judge(test["default"], p) for p in (chances, straight))
    assert curved.auc == pytest.approx(linear.auc, abs=0.01)
    assert curved.brier < 0.85 * linear.brier and straight.max() < 0.5

    of_defaulters = chances[test["default"] == 1]
    assert np.mean(of_defaulters >= 0.5) < 0.5
    assert 0.1 < test["default"][chances >= of_defaulters.quantile(0.1)].mean() < 0.25


def test_the_least_deviance_often_admits_noise_and_one_standard_error_admits_less(names):
    admitted = []
    for seed in range(1, 5):
        noise = np.random.default_rng(seed).normal(size=(5000, 20))
        table = names["buried"].assign(**dict(zip(names["noise"], noise.T, strict=True)))
        fit = ck.lasso("default ~ .", table, family="binomial", folds=5, seed=seed)
        admitted.append([str(f.selected).count("noise") for f in (fit, fit.by("cv1se"))])
    least, simpler = np.transpose(admitted)
    assert np.count_nonzero(least) >= 2 and simpler.sum() < least.sum() / 2
