import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
each_seed = pytest.mark.parametrize("seed", [1, 2, 3])
PAST = "def coverage_past(bar):\n    cdf = stats.norm.cdf\n    return {}"
FULL = "ck.ols(formula, players, cov='{}').pvalues.iloc[1:]"
MEDIAN = """
def twice_the_median(pvalues):
    table = pd.DataFrame(pvalues)
    adjusted = table.mul(table.count(axis=1), axis=0)
    return ({}).clip(upper=1)
"""
VOTES = """
votes = pd.DataFrame([dict.fromkeys(terms, 1) for terms in choices]).reindex(columns=career)
"""
SEARCHES = "choices = [ck.stepwise(formula, half{}).selected for half in halves]" + VOTES
RIGHT = {
    "exercise_1": [
        PAST.format("0 if bar > 1.96 else (cdf(1.96) - cdf(bar)) / (1 - cdf(bar))"),
        PAST.format("np.clip(1 - 0.05 / stats.chi2.sf(bar**2, 1), 0, 1)"),
    ],
    "exercise_2": [
        "0.0538",
        "from statsmodels.stats.multitest import multipletests\n"
        f"multipletests({FULL.format('HC3')}, method='bonferroni')[1].min()",
    ],
    "exercise_3": [
        MEDIAN.format("2 * adjusted.fillna(1).median()"),
        MEDIAN.format("(2 * adjusted.clip(upper=1).fillna(1)).quantile(0.5)"),
    ],
    "exercise_4": [
        SEARCHES.format("") + "votes.count().max(), len(votes.dropna(how='all'))",
        "[18, 26]",
    ],
}
WRONG = {
    "exercise_1": [
        PAST.format("1 - 0.05 / (2 * cdf(-bar))"),
        PAST.format("max(0, 1 - 0.05 / cdf(-bar))"),
        PAST.format("0.95"),
    ],
    "exercise_2": [
        f"{FULL.format('HC3')}.min()",
        f"9 * {FULL.format('HC3')}.min()",
        f"19 * {FULL.format('classical')}.min()",
    ],
    "exercise_3": [
        MEDIAN.format("2 * adjusted.median()"),
        MEDIAN.format("2 * adjusted.fillna(1).mean()"),
        MEDIAN.format("2 * table.fillna(1).median()"),
        MEDIAN.format("2 * (table * table.shape[1]).fillna(1).median()"),
    ],
    "exercise_4": [
        SEARCHES.format("") + "votes.count().max(), votes.count().sum()",
        "(26, 18)",
    ],
}


class TestLesson(LessonChecks):
    name = "12b-after-the-search"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


@pytest.mark.parametrize(
    ("experiment", "low", "high"), [("same_rows", 0.56, 0.72), ("other_rows", 0.92, 0.99)]
)
def test_on_other_tables_only_the_split_keeps_its_promise(names, experiment, low, high):
    total, covered = ck.replicate(names[experiment], 70, seed=1).sum()
    assert low < covered / total < high


@each_seed
def test_the_curse_is_worst_for_marginal_effects(names, seed):
    def coverage(effect):
        return np.mean(np.abs(names["simulate_winners"](50, effect, seed)[1]) < 1.96)

    assert coverage(0) == pytest.approx(0.95**50, abs=0.015)
    assert coverage(2) < coverage(3) < 0.75
    assert coverage(6) == pytest.approx(0.95, abs=0.015)


@each_seed
def test_every_split_is_honest_and_bonferroni_finds_more(names, seed):
    results = {share: names["simulate_remedies"](4, share / 10, seed) for share in range(1, 10)}
    found = {share: table.loc["split", "real effect found (%)"] for share, table in results.items()}
    for table in results.values():
        assert table.loc["split", "coverage (%)"] == pytest.approx(95, abs=1.3)
        assert table.loc["Bonferroni", "real effect found (%)"] > 80
    assert max(found.values()) == pytest.approx(60, abs=4)
    assert found[5] > max(found.values()) - 3 and max(found[1], found[9]) < 30


def test_other_splits_also_find_a_career_total(names):
    many = ck.after_selection(names["formula"], names["players"], "stepwise", splits=50, seed=2)
    found = set(many.pvalues.index[many.pvalues < 0.05])
    assert found & {"CHits", "CRuns"}


def test_in_other_shuffles_too_a_useless_term_can_win_most_halves(names):
    assert any(names["top_frequency"](seed) > 0.6 for seed in range(4, 10))


def test_a_split_confirms_the_twin_far_more_often_than_the_full_model(names):
    split, full = ck.replicate(names["twins"], 60, seed=1).mean()
    assert split > 0.15 > full
