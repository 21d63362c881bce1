import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
DROP = """
def least_useful(names):
    fit = ck.ols('Balance ~ .', columns[names].assign(Balance=credit['Balance']))
    return {}
"""
FOLDS = """
errors = []
for k in range(5):
    training, held_out = noise[folds != k], noise[folds == k]
    errors += list((held_out['y'] - {}.predict(held_out)) ** 2)
np.mean(errors)
"""
SHARES = """
found = pd.Series([ck.{}.selected for s in samples]).explode().value_counts()
found.reindex(salary.selected, fill_value=0) {}
"""
QUICK = "best_subset('Salary ~ .', s, all_sizes=False)"
RIGHT = {
    "exercise_1": [
        DROP.format("fit.tvalues[names].abs().idxmin()"),
        "lambda x: (set(x) - set(min(combinations(x, len(x) - 1), key=rss_of))).pop()",
    ],
    "exercise_2": [
        "lambda rss, n, d: n * np.log(rss) + (d + 1 - n) * np.log(n)",
        "lambda rss, n, d: round(n * np.log(rss / n) + np.log(n) * (1 + d), 2)",
    ],
    "exercise_3": [
        FOLDS.format("ck.stepwise('y ~ .', training, max_size=5)"),
        "round(ck.stepwise('y ~ .', noise, criterion='cv', max_size=5, folds=folds).path.cv[5], 2)",
    ],
    "exercise_4": [SHARES.format(QUICK, "/ 50"), SHARES.format(QUICK, "* 2")],
}
WRONG = {
    "exercise_1": [
        DROP.format("fit.params[names].abs().idxmin()"),
        DROP.format("fit.tvalues[names].idxmin()"),
        DROP.format("(fit.params[names] * columns[names].std()).abs().idxmin()"),
        "lambda names: max(names, key=lambda name: rss_of([name]))",
        "lambda names: names[-1]",
    ],
    "exercise_2": [
        "lambda rss, n, d: n * np.log(rss / n) + d * np.log(n)",
        "lambda rss, n, d: n * np.log(rss / (n - d - 1)) + (d + 1) * np.log(n)",
        "lambda rss, n, d: n * np.log(rss / n) + d + 1 * np.log(n)",
    ],
    "exercise_3": [
        FOLDS.format("ck.ols(formula, training)"),
        FOLDS.format("ck.ols(five_columns(training), noise)"),
        FOLDS.format("ck.ols(five_columns(noise[folds != 0]), training)"),
    ],
    "exercise_4": [
        SHARES.format("stepwise('Salary ~ .', s, criterion='bic')", "/ 50"),
        "dict.fromkeys(salary.selected, 1.0)",
    ],
}


class TestLesson(LessonChecks):
    name = "04-subset-selection"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def test_forward_search_misses_on_the_salaries_by_little(names):
    paths = names["three_searches"]("hitters")
    excess = (100 * (paths["forward"]["rss"] / paths["best"]["rss"] - 1)).round(2)
    assert excess[excess > 0].to_dict() == {7: 0.18, 8: 0.09}
    assert len(set(paths["best"]["terms"][7]) - set(paths["forward"]["terms"][7])) >= 3


def test_a_validation_set_is_less_steady_than_cross_validation(names):
    def sizes(rule, seeds):
        fits = [ck.best_subset("Salary ~ .", names["hitters"], rule, seed=s) for s in seeds]
        return [len(fit.selected) for fit in fits]

    shown = sizes("validation", range(11))
    assert min(shown) <= 2 and max(shown) == 19
    assert np.std(sizes("validation", range(30, 45))) > 1.5 * np.std(sizes("cv", range(30, 38)))


def test_selecting_does_not_clearly_beat_the_full_model_on_other_folds(names):
    races = [
        ck.compare("Salary ~ .", names["hitters"], names["methods"], folds=10, seed=s, n_jobs=1)
        for s in range(1, 5)
    ]
    full, cp, bic = (np.mean([r.table["error"][name] for r in races]) for name in names["methods"])
    assert cp == pytest.approx(full, rel=0.04)
    assert max(cp, full) < bic < 1.15 * full


def test_the_leak_grows_with_the_columns_and_honest_folds_usually_pick_nothing(names):
    few, many = (np.hstack([names["simulate_leak"](p, s) for s in (1, 2, 3)]) for p in (10, 200))
    assert many[1, :, 8].mean() < 0.5 * few[1, :, 8].mean()
    assert 1 < few[0, :, 8].mean() < many[0, :, 8].mean()
    assert 0.65 < np.mean(np.vstack([few[0], many[0]]).argmin(axis=1) == 0) < 0.92
