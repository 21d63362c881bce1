import numpy as np
import pytest

from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
SEEDS = [1, 2, 3]
STEPS = """
def discoveries(pvalues, alpha):
    p = len(pvalues)
    passed = [q for q, value in enumerate({}) if value <= alpha * q / p]
    return {}
"""
BY_LIBRARY = """
from statsmodels.stats.multitest import multipletests
lambda pvalues, alpha: multipletests(pvalues, alpha, {!r})[0].sum()
"""
LAST = "passed[-1] if passed else 0"
RIGHT = {
    "exercise_1": ["236", "67_160 * stats.chi2.sf(np.log(5000), 1)"],
    "exercise_2": [STEPS.format("sorted(pvalues), 1", LAST), BY_LIBRARY.format("fdr_bh")],
    "exercise_3": [
        "lambda z, truth, bar: sum((a - b if abs(a) >= bar else b) ** 2 for a, b in zip(z, truth))",
        "lambda z, truth, bar: np.linalg.norm(truth - z * (z**2 > bar**2)) ** 2",
    ],
    "exercise_4": ["11", "10.9", "67_160 * 2 * stats.norm(0, 1.25).sf(4.71)"],
}
WRONG = {
    "exercise_1": [
        "67_160 * share",
        "67_160 * 2 * stats.norm.sf(np.log(5000))",
        "67_160 * 2 * stats.norm.sf(np.sqrt(np.log10(5000)))",
    ],
    "exercise_2": [
        STEPS.format("pvalues, 1", LAST),
        STEPS.format("sorted(pvalues)", LAST),
        STEPS.format("sorted(pvalues), 1", "len(passed)"),
        STEPS.format("sorted(pvalues), 1", "passed[-1] if passed else p"),
        BY_LIBRARY.format("holm"),
    ],
    "exercise_3": [
        "lambda z, truth, bar: np.sum((z * (z > bar) - truth) ** 2)",
        "lambda z, truth, bar: np.sum((z * (z**2 > bar) - truth) ** 2)",
        "lambda z, truth, bar: np.sum((z * (abs(truth) > bar) - truth) ** 2)",
    ],
    "exercise_4": [
        "0.16 / 0.8",
        "67_160 * 2 * stats.norm.sf(ck.threshold('ric', 67_160) / 1.2)",
        "67_160 * 2 * stats.norm.sf(0.8 * ck.threshold('bonferroni', 67_160))",
    ],
}


class TestLesson(LessonChecks):
    name = "08-adaptive-thresholds"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def test_the_largest_of_100_000_noise_statistics_is_between_4_and_5():
    largest = np.abs(np.random.default_rng(11).normal(size=(40, 100_000))).max(axis=1)
    assert np.mean((largest > 4) & (largest < 5)) > 0.8


@pytest.mark.parametrize("seed", SEEDS)
def test_where_each_rule_has_the_lower_risk(names, seed):
    weak, moderate, large = (names["simulate_rules"](s, seed)["inflation"] for s in (3, 4, 7))
    against_the_better = moderate["adaptive"] / moderate[["AIC", "RIC"]].min(axis=1)
    assert against_the_better.max() < 1.35 and against_the_better.loc[20:200].max() < 1
    against_ric = large["adaptive"] / large["RIC"]
    assert against_ric[2] > 1.8 and 2.5 < against_ric[5] < 3.8
    assert (large["Benjamini-Hochberg"] < large["adaptive"]).all()
    assert (weak["adaptive"] < weak["Benjamini-Hochberg"]).loc[50:].all()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("strength", [3, 4, 7])
def test_only_benjamini_and_hochberg_hold_the_false_discovery_rate(names, strength, seed):
    fdr = names["simulate_rules"](strength, seed)["fdr"].loc[10:]
    assert fdr["Benjamini-Hochberg"].max() < 6.5  # 5, and the error of 300 samples
    assert fdr["adaptive"].between(19, 34).all()


def test_the_held_out_contest_ends_alike_on_other_samples(names):
    sparse, dense = (errors for _, errors in names["both_worlds"](1).iterrows())
    assert sparse.idxmin() in ("ric", "stepup") and sparse["adaptive"] < 0.5 * sparse["aic"]
    assert dense.idxmin() == "lasso" and dense["adaptive"] < 0.7 * dense["ric"]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_spiral_needs_few_rows_and_usually_a_head_start(names, seed):
    def runaways(rows, head_start):
        return np.mean(names["final_sizes"](rows, head_start, seed) == 30)

    assert 0.12 < runaways(50, 3) < 0.3 and runaways(50, 10) > 0.7
    assert runaways(200, 10) < 0.03


def test_the_widgets_search_is_forward_selection_with_the_usual_t(names):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(50, 1000)), rng.normal(size=50)
    t, sigma = names["search_noise"](50)
    chosen, before = [], y @ y
    for step in range(3):
        rss = [np.linalg.lstsq(x[:, [*chosen, j]], y)[1] for j in range(1000)]
        chosen.append(np.argmin([value[0] if len(value) else np.inf for value in rss]))
        after = rss[chosen[-1]][0]
        assert sigma[0, step] ** 2 == pytest.approx(after / (49 - step))
        assert t[0, step] ** 2 == pytest.approx((before - after) / sigma[0, step] ** 2)
        before = after
