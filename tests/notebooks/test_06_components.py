import numpy as np
import pandas as pd
import pytest
from scipy import stats

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
AT_TWO = "[method('Salary ~ .', players).path{} for method in (ck.pcr, ck.pls)]"
BY_SHARES = """
def ridge_fitted(Z, y, penalty):
    U, d, _ = np.linalg.svd(Z, full_matrices=False)
    return U @ np.diag({}) @ U.T @ y
"""
BY_LIBRARY = """
from sklearn.linear_model import Ridge
lambda Z, y, penalty: Ridge(alpha={}).fit(Z, y).predict(Z)
"""
BY_COURSEKIT = """
def ridge_fitted(Z, y, penalty):
    table = pd.DataFrame(Z).add_prefix('x').assign(y=y - y.mean())
    return ck.ridge('y ~ .', table, penalty).predict(table)
"""
WIDE = """
tables = map(wide_table, (10, 100, 1000))
found = [((t['y'] - ck.lasso('y ~ .', {}).predict(t)) ** 2).tail(500).mean() for t in tables]
{}
"""
RIGHT = {
    "exercise_1": ["7", "np.sum(np.cumsum(np.linalg.eigvalsh(X.corr())[::-1]) < 0.9 * 19) + 1"],
    "exercise_2": ["121_000, 117_000", AT_TWO.format(".set_index('components').loc[2, 'cv']")],
    "exercise_3": [BY_LIBRARY.format("len(y) * penalty"), BY_COURSEKIT],
    "exercise_4": [
        WIDE.format("t.head(60)", "pd.Series(found)"),
        WIDE.format("t[:60]", "[float(f'{error:.3g}') for error in found]"),
    ],
}
WRONG = {
    "exercise_1": [
        "np.argmax(np.cumsum(d**2) / np.sum(d**2) >= 0.9)",
        "np.argmax(np.cumsum(d) / np.sum(d) >= 0.9) + 1",
    ],
    "exercise_2": [AT_TWO.format(x) for x in ("['cv'][1]", "['cv'][3]", "['training_error'][2]")],
    "exercise_3": [
        BY_LIBRARY.format("penalty"),
        BY_SHARES.format("d / (d + len(y) * penalty)"),
        BY_SHARES.format("d**2 / (d**2 + len(d) * penalty)"),
    ],
    "exercise_4": [WIDE.format("t, 0.1", "found"), WIDE.format("t[:60], 'cv1se'", "found")],
}


class TestLesson(LessonChecks):
    name = "06-components"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_signal_across_the_cloud_escapes_pcr_and_one_aslant_troubles_pls(names, seed):
    r2 = {angle: names["fit_cloud"](angle, 0.8, seed)[2] for angle in (0, 50, 70, 90)}
    pcr, pls, both = r2[90]
    assert pcr < 0.02 and pls > 0.7 and both > 0.88
    assert min(r2, key=lambda angle: r2[angle][1]) == 70


def test_components_and_ridge_beat_the_lasso_on_readings_of_hidden_factors(names):
    methods = names["methods"]
    tables = map(names["hidden_factors"], range(1, 5))
    errors = sum(ck.compare("y ~ .", t, methods, n_jobs=1).table["error"][methods] for t in tables)
    assert max(errors["pcr"], errors["pls"]) < errors["ridge"] < 0.8 * errors["lasso"]


def test_components_do_not_clearly_beat_least_squares_on_the_salaries(names):
    methods, players = ["ols", "pcr", "pls"], names["players"]
    races = [ck.compare("Salary ~ .", players, methods, folds=10, seed=s, n_jobs=1) for s in (1, 2)]
    errors = sum(race.table["error"] for race in races)
    assert errors["ols"] < 1.03 * errors.min()


def test_noise_earns_a_thirty_ninth_of_r2_a_column_and_ruins_prediction(names):
    r2, errors = np.swapaxes([names["fit_noise"](39, seed)[2:] for seed in range(11, 71)], 0, 1)
    assert r2.mean(axis=0) == pytest.approx(np.arange(40) / 39, abs=0.05)
    assert np.median(errors[:, 39]) > 10 * np.median(errors[:, 20]) > 15


def test_a_t_test_named_beforehand_keeps_its_size_with_35_columns_on_40_rows():
    rng = np.random.default_rng(0)
    X, y = np.column_stack([np.ones(40), rng.normal(size=(40, 35))]), rng.normal(size=(40, 5000))
    slopes, rss = np.linalg.lstsq(X, y)[:2]
    t = slopes[1] / np.sqrt(rss / 4 * np.linalg.inv(X.T @ X)[1, 1])
    assert np.mean(np.abs(t) > stats.t.isf(0.025, 4)) == pytest.approx(0.05, abs=0.01)


def test_pls_leads_pcr_on_the_training_rows_of_pure_noise():
    for seed in range(5):
        table = pd.DataFrame(np.random.default_rng(seed).normal(size=(50, 21))).add_prefix("x")
        pcr, pls = (
            method("x0 ~ .", table, 2).path["training_error"] for method in (ck.pcr, ck.pls)
        )
        assert pls[2] < pcr[2]


def test_useless_columns_cost_the_lasso_on_other_tables(names):
    def error(p, seed):
        table = names["wide_table"](p, seed)
        return np.mean((table["y"] - ck.lasso("y ~ .", table[:60]).predict(table))[60:] ** 2)

    few, more, many = (np.mean([error(p, seed) for seed in (1, 2, 3)]) for p in (10, 100, 1000))
    assert few < more < many
