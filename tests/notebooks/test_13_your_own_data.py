import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
FILL = "def fill_like(training, new):\n    return {}"
GAPS = "d = losses['lasso'] - losses['ols']\n{}"
SKILLS = "ck.compare('Salary ~ .', {}, ['ols', 'stepwise'], {}).table['skill']{}"
IN_ORDER = "[['ols', 'stepwise']]"
RIGHT = {
    "exercise_1": [
        "2250",
        "pd.read_csv(io.StringIO(doubtful), sep=';', thousands='.').price.mean()",
    ],
    "exercise_2": [
        FILL.format("np.where(new.isna(), np.nanmean(training, axis=0), new)"),
        FILL.format("new.apply(lambda c: c.fillna(training[c.name].mean()))"),
    ],
    "exercise_3": [GAPS.format("d.sem()"), GAPS.format("float(f'{d.sem():.3g}')")],
    "exercise_4": [
        SKILLS.format("shuffled", "folds=fold_of", IN_ORDER),
        SKILLS.format("shuffled", "folds=fold_of", f"{IN_ORDER}.mul(100).tolist()"),
    ],
}
WRONG = {
    "exercise_1": ["2.25", "2400"],
    "exercise_2": [
        FILL.format("new.fillna(new.mean())"),
        FILL.format("new.fillna(training.dropna().mean())"),
        FILL.format("new.fillna(np.nanmean(training))"),
        FILL.format("new.dropna()"),
    ],
    "exercise_3": [GAPS.format(slip) for slip in ("d.std()", "d.std() / len(d)", "d.mean()")],
    "exercise_4": [
        SKILLS.format("players", "folds=fold_of", IN_ORDER),
        SKILLS.format("shuffled", "seed=0", IN_ORDER),
        SKILLS.format("shuffled", "folds=fold_of", "[['stepwise', 'ols']].tolist()"),
    ],
}


class TestLesson(LessonChecks):
    name = "13-your-own-data"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_which_gaps_bias_which_fit(names, seed):
    def bias(correlation, cause):
        return names["slopes_of_z"](correlation, cause, seed).mean() - 1

    assert bias(0.0, "luck").abs().max() < 0.03
    for cause in ("luck", "z"):
        found = bias(0.8, cause)
        assert abs(found["drop"]) < 0.04 and found["fill"] > 0.15
    assert (bias(0.0, "y") < -0.15).all()


def test_least_squares_wins_now_and_then_also_on_other_splits(names):
    shown = [names["skills_for"](split) for split in range(1, 13)]
    assert 0 < [skills.idxmax() for skills in shown].count("ols") < 6
    by_bic = [skills["best_subset"] for skills in shown]
    assert max(by_bic) - min(by_bic) > 0.1
    others = [
        ck.compare("Salary ~ .", names["players"], ["ols", "stepwise"], seed=seed).table.index[0]
        for seed in range(13, 33)
    ]
    assert set(others) == {"ols", "stepwise"}


def test_most_honest_intervals_hold_zero_on_other_splits(names):
    shares = []
    for seed in range(1, 11):
        ends = ck.after_selection("Salary ~ .", names["players"], "stepwise", seed=seed).conf_int()
        shares.append(((ends[0] < 0) & (ends[1] > 0))[1:].mean())
    assert sum(shares) / 10 > 0.5
