import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The answer is on the edge")]
PROGRAM = """
def best_score(x0, x1, y):
    n, g = len(y), 2 * y - 1
    M = np.zeros(n) + {M}
    rows = LinearConstraint(np.c_[g * x1, -np.diag(M)], lb=1e-3 - M - g * x0)
    box = Bounds(np.r_[{low}, np.zeros(n)], np.r_[10, np.ones(n)])
    whole = np.r_[0, np.full(n, {whole})]
    return -milp(np.r_[0, -np.ones(n)], constraints=rows, integrality=whole, bounds=box).fun
"""
BETWEEN_CROSSINGS = """
def best_score(x0, x1, y):
    cuts = np.sort(np.r_[-10, 10, np.clip(-x0 / x1, -10, 10)])
    return max(np.sum((x0 + b * x1 >= 0) == y) for b in (cuts[1:] + cuts[:-1]) / 2)
"""
ENOUGH = "np.max(np.abs(x0) + 10 * np.abs(x1)) + 1"
LOGIT = "ck.logit('approve ~ obrat + chist + pubrec', complete)"
LEAD = "lender.score - np.sum(({}.predict(complete) >= {}) == complete['approve'])"
RIGHT = {
    "exercise_1": [
        "lambda u, y: len(y) - np.abs(y - (u >= 0)).sum()",
        "lambda u, y: sum(int(a >= 0) == b for a, b in zip(u, y))",
    ],
    "exercise_2": [PROGRAM.format(M=ENOUGH, low=-10, whole=1), BETWEEN_CROSSINGS],
    "exercise_3": [
        LEAD.format(LOGIT, 0.5),
        f"lender.score - np.trace(ck.judge(complete['approve'], {LOGIT}.predict()).confusion)",
    ],
}
WRONG = {
    "exercise_1": [
        "lambda u, y: np.sum((u >= 0.5) == y)",
        "lambda u, y: 2 * np.sum((u >= 0) * y)",
        "lambda u, y: np.sum((2 * y - 1) * u >= 0)",
        "lambda u, y: np.sum((2 * y - 1) * u > 0)",
    ],
    "exercise_2": [
        PROGRAM.format(M=10, low=-10, whole=1),
        PROGRAM.format(M=100, low=-10, whole=1),
        PROGRAM.format(M=ENOUGH, low=0, whole=1),
        PROGRAM.format(M=ENOUGH, low=-10, whole=0),
    ],
    "exercise_3": [LEAD.format("ck.logit(formula, complete)", 0.5), LEAD.format(LOGIT, 0)],
}


class TestLesson(LessonChecks):
    name = "11-maximum-score"
    right, wrong = RIGHT, WRONG
    paper_table = "horowitz_data.mat"


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


@pytest.mark.parametrize("seed", range(5))
def test_the_box_search_ends_with_a_proof_of_coursekits_score(names, seed):
    table = ck.simulate.max_score_design("ii", 40, 1, seed=seed)
    alive, (score, _), history = names["box_search"](table, 2000)
    rule = ck.max_score("y ~ v1 + v2", table, alpha=1, bound=4, standardise=False)
    assert not alive and score == rule.score
    if seed == 0:  # the lesson's table, on which the best rule comes early
        assert history[:, 0].argmax() < 0.7 * len(history) and len(history) <= 256


def test_maximum_score_beats_the_lasso_and_loses_to_a_logit_with_the_same_help(names):
    contest, methods = names["contest"], names["methods"]
    score = contest(methods["maximum score"], 120, seed=1)
    lead = score - contest(names["helped_logit"], 120, seed=1)
    assert lead.mean() > 2 * lead.sem()
    lag = contest(methods["logistic lasso"], 40, seed=1) - score[:40]
    assert lag.mean() > 2 * lag.sem()


@pytest.mark.parametrize("seed", [1, 2])
def test_the_logit_wins_under_even_noise_and_stalls_under_lopsided_noise(names, seed):
    def errors(noise, rows):
        return names["duel"](noise, rows, seed).groupby("method")["error"].mean()

    few, many, even = errors("lopsided", 100), errors("lopsided", 1600), errors("even", 400)
    assert many["logit"] > max(0.7 * few["logit"], 5 * many["maximum score"])
    assert many["maximum score"] < few["maximum score"] / 3
    assert even["logit"] < even["maximum score"] / 2


def test_under_lopsided_noise_the_logit_aims_at_the_wrong_line(names):
    def line(noise):
        rows = names["noisy_world"](np.random.default_rng(1), 100_000, noise)
        params = ck.logit("y ~ v1 + v2", rows).params
        return (params / params["v1"])[["Intercept", "v2"]].to_numpy()

    assert line("even") == pytest.approx([0, -1.5], abs=0.05)
    assert line("paper") == pytest.approx([0, -1.5], abs=0.4)
    assert abs(line("lopsided")[0]) > 0.5


def test_on_the_loans_the_two_tie_on_other_folds_too(names):
    def rule(formula, rows):
        return ck.max_score(formula, rows, q=2, alpha=-1)

    methods = {"score": rule, "logit": names["short_logit"]}
    wrong = ck.compare(names["formula"], names["loans"], methods, seed=1).table["misclassified"]
    assert abs(wrong["score"] - wrong["logit"]) < 0.004
    assert 0 < wrong["mean"] - wrong["score"] < 0.012


def test_cubic_terms_mend_only_part_of_the_logits_error(names):
    rng = np.random.default_rng(1)
    test = names["noisy_world"](rng, 4000, "lopsided")
    cubic = (
        "y ~ v1 * v2 + I(v1**2) + I(v2**2) + I(v1**3) + I(v2**3) + I(v1**2 * v2) + I(v1 * v2**2)"
    )

    def error(formula):
        fits = (ck.logit(formula, names["noisy_world"](rng, 1600, "lopsided")) for _ in range(8))
        wrong = np.mean([abs(test["chance"] - (fit.predict(test) >= 0.5)) for fit in fits])
        return 100 * (wrong - np.minimum(test["chance"], 1 - test["chance"]).mean())

    score = names["duels"]["lopsided"].query("rows == 1600 and method == 'maximum score'")["error"]
    assert 2 * score.mean() < error(cubic) < error("y ~ v1 + v2") / 2
