import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
FORMULA = "Salary ~ ."
ERRORS = """
[
    np.mean([((b['Salary'] - {}.predict(b)) ** 2).mean() for a, b in splits])
    for method in (ck.ols, ck.ridge, ck.lasso)
]
"""
SIZES = """
fits = [[ck.lasso('Salary ~ .', s, **setting) for s in samples] for setting in {}]
[np.mean([{} for fit in some]) for some in fits]
"""
RIGHT = {
    "exercise_1": [
        "lambda b, t: np.where(b > t, b - t, np.where(b < -t, b + t, 0))",
        "lambda b, t: [max(x - t, 0) + min(x + t, 0) for x in b]",
    ],
    "exercise_2": ["63.2", "tuned.by('cv1se').penalty"],
    "exercise_3": [
        ERRORS.format("method('Salary ~ .', a)"),
        "np.round({}, -3)".format(ERRORS.format("method('Salary ~ .', a)")),
    ],
    "exercise_4": ["6.16, 10.8", SIZES.format("settings.values()", "(fit.params != 0).sum() - 1")],
}
WRONG = {
    "exercise_1": [
        "lambda b, t: b / (1 + t)",
        "lambda b, t: np.where(abs(b) > t, b - t, 0)",
        "lambda b, t: np.sign(b) * np.maximum(abs(b) - 1, 0)",
    ],
    "exercise_2": [
        "tuned.penalty",
        "tuned.by('cv2se').penalty",
        "tuned.path.query('cv > cv.min() + cv_se[cv.idxmin()]')['penalty'].min()",
    ],
    "exercise_3": [ERRORS.format("method('Salary ~ .', b)"), "race.table['error'][:3].to_list()"],
    "exercise_4": [
        "6, 11",
        "7.16, 11.84",  # with the intercept counted
        "6.16, 9.3",  # with penalty 50 and l1_ratio 0.5
    ],
}


class TestLesson(LessonChecks):
    name = "05-ridge-and-lasso"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def test_the_pictures_give_the_numbers_that_the_questions_quote(names):
    assert "Lasso: 1.60 and 0.40" in names["draw_budget"](2.0, 0.2)[1]
    assert "Lasso: 1.00 and 0.00" in names["draw_budget"](1.0, 0.2)[1]
    assert " 9 slopes change sign" in names["draw_path"](ck.ridge, 10)[1]


@pytest.mark.parametrize("seed", [1, 2])
def test_the_lasso_wins_on_few_effects_ridge_on_many_and_neither_with_plenty_of_rows(names, seed):
    def least(useful, rows):
        curves, unpenalised = names["simulate_trade"](useful, rows, seed)
        return pd.Series({k: total.min() for k, (total, _) in curves.items()}), unpenalised

    (sparse, _), (dense, unpenalised) = least(3, 50), least(30, 50)
    assert sparse["lasso"] < 0.6 * sparse["ridge"]
    assert dense["ridge"] < dense["lasso"] < unpenalised
    assert dense["ridge"] == pytest.approx(sparse["ridge"], rel=0.15)
    plenty, unpenalised = least(30, 300)
    assert plenty["lasso"] == pytest.approx(unpenalised, rel=0.02)
    assert plenty["ridge"] == pytest.approx(unpenalised, rel=0.1)


def test_shrinkage_draws_on_all_the_players_and_wins_on_a_quarter(names):
    players, methods = names["players"], ["ols", "ridge", "lasso"]
    races = [ck.compare(FORMULA, players, methods, folds=10, seed=s, n_jobs=1) for s in (1, 2, 3)]
    assert all(race.table["gap"]["ols"] <= 2 * race.table["gap_se"]["ols"] for race in races)
    scarce = []
    for seed in range(20):
        few = players.sample(66, random_state=seed)
        rest = players.drop(index=few.index)
        fits = [getattr(ck, method)(FORMULA, few) for method in methods]
        scarce.append([np.mean((rest["Salary"] - fit.predict(rest)) ** 2) for fit in fits])
    plain, *shrunk = np.mean(scarce, axis=0)
    assert max(shrunk) < 0.92 * plain


def test_the_elastic_net_is_steadier_and_longer_on_other_samples(names):
    samples = [names["players"].sample(frac=1, replace=True, random_state=i) for i in range(50, 90)]
    lasso, net = (
        pd.DataFrame([ck.lasso(FORMULA, sample, **setting).params for sample in samples])
        for setting in names["settings"].values()
    )
    twins = ["CHits", "CRuns", "CRBI"]
    assert (
        net[twins].std() / net[twins].mean() < 0.5 * lasso[twins].std() / lasso[twins].mean()
    ).all()
    assert (net[twins] != 0).all(axis=None) and (lasso[twins] == 0).any().all()
    assert (net != 0).sum(axis=1).mean() > (lasso != 0).sum(axis=1).mean() + 3
