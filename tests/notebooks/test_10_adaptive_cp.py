import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
EACH_GROUP = "lambda e, labels, k: [{} for own in (e[labels == g] for g in {})]"
RSS = "own @ own / (len(own) - k)"
ONLY = """
plain = ck.best_subset(formula, workers, {!r})
set(plain.selected) - set(ck.acp(formula, workers{}).selected)
"""
RATIOS = """
fits = [ck.acp(text, workers) for text in (formula, formula.replace("wage", "log(wage)"))]
[{} for v in (fit.variances[{!r}] for fit in fits)]
"""
RIGHT = {
    "exercise_1": [
        EACH_GROUP.format(RSS, "range(labels.max() + 1)"),
        "lambda e, labels, k: pd.Series(e).groupby(labels).agg(lambda s: s @ s / (len(s) - k))",
    ],
    "exercise_2": ["['numdep']", ONLY.format("cp", "")],
    "exercise_3": [
        RATIOS.format("max(v) / min(v)", "variance"),
        RATIOS.format("float(f'{max(v) / min(v):.3g}')", "variance"),
    ],
}
WRONG = {
    "exercise_1": [
        EACH_GROUP.format("own.var(ddof=k)", "np.unique(labels)"),
        EACH_GROUP.format("own @ own / (len(e) - k)", "np.unique(labels)"),
        EACH_GROUP.format("own @ own / (len(e) / (labels.max() + 1) - k)", "np.unique(labels)"),
    ],
    "exercise_2": [ONLY.format("bic", ""), ONLY.format("cp", ", alpha=0.005")],
    "exercise_3": [
        RATIOS.format("max(v) / min(v)", "first_pass"),
        RATIOS.format("(max(v) / min(v)) ** 0.5", "variance"),
        RATIOS.format("min(v) / max(v)", "variance"),
    ],
}


class TestLesson(LessonChecks):
    name = "10-adaptive-cp"
    right, wrong = RIGHT, WRONG
    paper_table = "SwedishMotorInsurance.csv"


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def test_with_even_noise_all_three_are_usually_right(names):
    found = names["contest"]("even", 100, seed=1).mean()
    assert found["right"].between(72, 94).all()
    assert found["error", "ACp"] < 1.1 * found["error", "Cp"]


def test_in_the_papers_world_fgls_gets_most_of_the_gain(names):
    found = names["contest"]("halves", 150, seed=1).mean()
    plain, fgls, adaptive = found["error"]
    assert adaptive < fgls < adaptive + 0.2 * (plain - adaptive)
    assert found["right", "Cp"] < 6 and found["right"][1:].min() > 60


def test_only_the_tree_finds_a_loud_middle(names):
    found = names["contest"]("middle", 60, seed=1).mean()
    plain, fgls, adaptive = found["error"]
    assert fgls > 0.9 * plain > 5 * adaptive
    assert found["right", "ACp"] > 70 and found["right", "FGLS, then Cp"] < 20


def test_fgls_predicts_a_little_better_under_smooth_noise(names):
    errors = names["contest"]("smooth", 200, seed=1)["error"]
    lead = errors["ACp"] - errors["FGLS, then Cp"]
    assert 2 * lead.sem() < lead.mean() < 0.3 * errors["ACp"].mean()


def test_raising_alpha_only_adds_branches(names):
    def nodes(alpha):
        splits = ck.acp(names["formula"], names["workers"], alpha).splits.query("split")
        return set(zip(splits["node"], splits["predictor"], strict=True))

    assert nodes(1e-5) < nodes(0.005) < nodes(0.05)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_weights_do_not_predict_the_wages_better_on_other_folds(names, seed):
    table = ck.compare(names["formula"], names["workers"], names["methods"], seed=seed).table
    assert table.index[0] == "Cp"
    assert table.loc["ACp", "error"] < 1.06 * table.loc["Cp", "error"]


def test_heavy_tails_double_the_false_splits_unless_the_median_is_used(names):
    rates = names["false_splits"]("M14", 300, seed=1)
    assert rates["mean"] == pytest.approx(0.105, abs=0.04) and rates["median"] < 0.06


def test_shuffled_noise_is_seldom_split(names):
    table, mean = names["table"], names["mean"]
    noises = (np.random.default_rng(seed).permutation(table["y"] - mean) for seed in range(1, 31))
    groups = [len(ck.acp("y ~ .", table.assign(y=mean + noise)).variances) for noise in noises]
    assert np.mean(np.array(groups) > 1) < 0.2
