import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks

SEARCH = "ck.best_subset('Balance ~ .', credit.drop(columns='Limit'){})"
RIGHT = {
    "exercise_1": ["520", "credit.Balance.sum() / 400", "credit[['Balance']].mean()"],
    "exercise_2": [
        "from scipy.stats import zscore\nzscore",
        "lambda x: [(value - np.mean(x)) / np.std(x) for value in x]",
    ],
    "exercise_3": [
        "['Income', 'Rating', 'Student[T.Yes]']",
        "('Student', 'Rating', 'Income')",
        SEARCH.format("") + ".params.index",
    ],
}
WRONG = {
    "exercise_1": ["credit.Balance.median()", "credit.Balance.sum() / 399", "credit.Limit.mean()"],
    "exercise_2": [
        "lambda x: (x - x.mean()) / x.std(ddof=1)",
        "lambda x: (x - np.median(x)) / x.std()",
        "lambda x: (x.mean() - x) / x.std()",
    ],
    "exercise_3": [
        "['Income', 'Cards', 'Student[T.Yes]']",
        "['Income', 'Rating', 'Married[T.Yes]']",
        SEARCH.format(", criterion='aic'") + ".selected",
    ],
}


class TestLesson(LessonChecks):
    name = "00-start-here"
    right, wrong = RIGHT, WRONG


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_four_times_the_people_halve_the_swing(seed):
    credit, rng = ck.load("credit"), np.random.default_rng(seed)

    def swing(people):
        rows = rng.integers(400, size=(2000, people))
        x, y = credit["Income"].to_numpy()[rows], credit["Balance"].to_numpy()[rows]
        x = x - x.mean(axis=1, keepdims=True)
        return np.std(np.sum(x * y, axis=1) / np.sum(x**2, axis=1))

    assert swing(200) / swing(50) == pytest.approx(0.5, abs=0.07)


def test_the_correlations_that_the_questions_quote():
    found = ck.load("credit").corr(numeric_only=True)["Balance"].round(2)
    assert list(found[["Income", "Age", "Limit", "Rating", "Cards"]]) == [0.46, 0, 0.86, 0.86, 0.09]
