import numpy as np
import pytest

import coursekit as ck
from tests.lesson_runner import LessonChecks, lesson_run

pytestmark = pytest.mark.slow
each_seed = pytest.mark.parametrize("seed", [1, 2])
WILD = """
def wild_errors(X, y, signs):
    pull = np.linalg.pinv(X)
    e, h = y - X @ pull @ y, np.diag(X @ pull)
    return {}
"""
COPIES = "ck.ols(formula, copies, cov={}).bse['sqrft']"
HC1, BY_HOUSE = COPIES.format("'HC1'"), COPIES.format("'cluster', groups='house'")
PLACEBOS = """
fits = [ck.ols("lwage ~ trained", placebo(seed)[["lwage", "trained"]]) for seed in range(40)]
kinds = [("HC3", {{}}), ("cluster", {{"groups": {}}})]
[sum(f.get_robustcov_results(k, use_t=True, **more).pvalues[1] < 0.05 for f in fits)
 for k, more in kinds]
"""
RIGHT = {
    "exercise_1": ["0.366", "stats.binom.pmf(0, 88, 1 / 88)"],
    "exercise_2": [
        WILD.format("pd.DataFrame((signs * e) @ pull.T).std()"),
        WILD.format("np.sqrt(np.diag(np.cov(pull @ (y - e + signs * e).T)))"),
    ],
    "exercise_3": ["(0.00871, 0.0175)", f"[{HC1}, {BY_HOUSE}]"],
    "exercise_4": ["(13, 1)", PLACEBOS.format("men.nr")],
}
WRONG = {
    "exercise_1": ["np.exp(-1)", "1 - (87 / 88) ** 88", "(87 / 88) ** 87"],
    "exercise_2": [
        WILD.format("np.std((signs * e) @ pull.T, axis=0)"),
        WILD.format("np.std((signs * y) @ pull.T, axis=0, ddof=1)"),
        WILD.format("np.std((signs * e / np.sqrt(1 - h)) @ pull.T, axis=0, ddof=1)"),
        WILD.format("np.sqrt(pull**2 @ e**2)"),
    ],
    "exercise_3": [
        f"{HC1}, " + COPIES.format("'HC3'"),
        f"{HC1}, " + COPIES.format("'cluster', groups=np.arange(352) // 4"),
        COPIES.format("'classical'") + f", {BY_HOUSE}",
    ],
    "exercise_4": [PLACEBOS.format("men.index"), "(2, 2)", "(13 / 40, 1 / 40)"],
}


class TestLesson(LessonChecks):
    name = "03b-bootstrap-and-clusters"
    right, wrong = RIGHT, WRONG


@pytest.fixture
def names():
    return lesson_run(TestLesson.name).names


def coverages(miss, reaches):
    return [np.mean(np.abs(miss) < reach) for reach in reaches.values()]


@each_seed
def test_the_residual_bootstrap_fails_on_uneven_noise_and_hc3_wins_on_few_rows(names, seed):
    def coverage(growth, rows):
        kinds = ["pairs", "residual", "wild"]
        found = [names["simulate_bootstraps"](kind, growth, rows, seed)[-1] for kind in kinds]
        return *(own for own, _ in found), found[0][1]

    pairs, residual, wild, hc3 = coverage(1, 100)
    assert 0.65 < residual < 0.78 and wild > 0.87 and pairs == pytest.approx(hc3, abs=0.03)
    for growth in (0, 1, 2):
        pairs, residual, wild, hc3 = coverage(growth, 15)
        assert hc3 > max(pairs, residual, wild) and wild < hc3 - 0.04


@each_seed
def test_shared_luck_ruins_hc3_only_when_the_predictor_is_shared_too(names, seed):
    def trial(pupils, whole_schools):
        school, pupil = np.indices((50, pupils))
        return names["simulate_schools"]((school if whole_schools else pupil) % 2, 0.1, seed)[1:]

    miss, reaches = trial(40, True)
    hc3, clustered, _ = coverages(miss, reaches)
    assert 0.57 < hc3 < 0.67 and hc3 < coverages(*trial(10, True))[0] - 0.1
    assert clustered == pytest.approx(0.95, abs=0.015)
    assert miss.var() / (4 / 2000) == pytest.approx(4.9, rel=0.1)
    hc3, clustered, _ = coverages(*trial(10, False))
    assert hc3 > clustered == pytest.approx(0.95, abs=0.015)


@each_seed
def test_few_clusters_defeat_the_sandwich_and_the_bootstrap_but_not_the_means(names, seed):
    def coverage(schools, treated):
        clustered, wild, means = coverages(*names["simulate_few"](schools, treated, seed)[1:])
        assert means == pytest.approx(0.95, abs=0.015)
        return clustered, wild

    clustered, wild = coverage(4, 2)
    assert wild + 0.1 < clustered < 0.9
    assert max(coverage(50, 1)) < 0.3 and min(coverage(50, 25)) > 0.92


def test_the_widgets_own_formulas_are_coursekits(names):
    school, _ = np.indices((30, 4))
    noise, _, reaches = names["simulate_schools"](school < 9, 0.2)
    table = {"y": noise[0].ravel(), "x": 1.0 * (school < 9).ravel(), "school": school.ravel()}
    fits = {
        "HC3": ck.ols("y ~ x", table, cov="HC3"),
        "clustered": ck.ols("y ~ x", table, cov="cluster", groups="school"),
    }
    for name, fit in fits.items():
        assert 2 * reaches[name][0] == pytest.approx(np.ptp(fit.conf_int().loc["x"]))
    wild = ck.bootstrap(fits["clustered"], "wild").conf_int().loc["x"]
    assert 2 * reaches["wild, by\nschool"][0] == pytest.approx(np.ptp(wild), rel=0.15)
