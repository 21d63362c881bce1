import pickle

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._core import progress
from tests.support import horowitz

pytestmark = pytest.mark.filterwarnings("ignore:The answer is on the edge")


@pytest.fixture
def table():
    return ck.simulate.max_score_design("i", 80, 4)


@pytest.mark.parametrize(("q", "score"), [(1, 756), (2, 763), (3, 765)])
def test_horowitz_linear(q, score):
    horowitz()
    trips = ck.load("horowitz")
    rule = ck.max_score("Y ~ .", trips, ["DCOST"], q)
    assert (rule.score, rule.upper_bound, rule.proven) == (score, score, True)
    assert (rule.predict(trips) == trips["Y"]).sum() == score and "CARS" in rule.selected


def test_horowitz_quadratic():
    rule = ck.max_score("Y ~ .", horowitz(True), "DCOST", 3, alpha=1, standardise=False)
    assert (rule.score, rule.gap) == (767, 0)


@pytest.mark.parametrize(
    ("quadratic", "published"),
    [
        (False, [7.8275, 5.4143, 1.9229, 0.7884]),
        (True, [10, 10, 9.8299, 8.0158, 6.0306, 7.587, 5.7873, 4.2513, 1.9552, 5.7297]),
    ],
)
def test_the_warm_start_boxes_of_tables_12_and_4(quadratic, published):
    rule = ck.max_score(
        "Y ~ .", horowitz(quadratic), "DCOST", alpha=1, standardise=not quadratic, warm_start=True
    )
    assert rule.box.drop("DCOST").round(4).tolist() == published
    assert rule.score == 756 and "only inside the warm-start box" in repr(rule)


@pytest.mark.parametrize("solver", ["auto", "mio1", "mio2"])
def test_the_score_is_that_of_the_predictions_and_the_solver_prints_nothing(solver, capfd):
    table = ck.simulate.max_score_design("ii", 30, 2).assign(f=list("abc") * 10)
    table["y"] = table["y"].map({0: "no", 1: "yes"})
    rule = pickle.loads(pickle.dumps(ck.max_score("y ~ .", table, ["v1", "v3"], solver=solver)))
    assert rule.score == (rule.predict(table) == (table["y"] == "yes")).sum()
    assert rule.proven and rule.score == ck.max_score("y ~ .", table, ["v1", "v3"], seed=7).score
    assert {"v1", "v3"} <= set(rule.selected) and len(rule.selected) <= 3 and rule.fit is None
    assert (
        rule.path["score"].is_monotonic_increasing
        and rule.path["upper_bound"].is_monotonic_decreasing
    )
    with pytest.warns(ck.CoursekitWarning, match="'v1', which is empty"):
        assert np.isnan(rule.predict(table.assign(v1=np.nan))).all() and rule.plot()._repr_png_()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(3))
def test_order_units_and_signs_leave_the_optimum_alone(seed):
    table = ck.simulate.max_score_design("ii", 70, 4, seed=seed)
    changed = (table.drop(columns="y") * [-1e6, 1e-6, -3, 1, 1] + [5e6, 0, 1, 2, 3]).assign(
        y=table["y"]
    )
    first, second = (
        ck.max_score("y ~ .", t, "v1", 2)
        for t in (table, changed.sample(frac=1, random_state=0).iloc[:, ::-1])
    )
    assert first.proven and second.proven and first.score == second.score
    assert second.scaled_params["v1"] == -first.scaled_params["v1"]
    pd.testing.assert_series_equal(first.params, ck.max_score("y ~ .", table, "v1", 2).params)


def test_a_factor_counts_once_and_a_term_that_wins_nothing_is_left_out():
    table = ck.simulate.max_score_design("i", 90, 2).assign(f=list("abc") * 30)
    table["y"] = table["v1"] + table["f"].map({"a": 0, "b": 1, "c": -1}) > 0
    for q in (1, 3):
        rule = ck.max_score("y ~ .", table, q=q)
        assert (rule.score, rule.selected) == (90, ["v1", "f"])


def test_q_by_cross_validation(table):
    folds = np.arange(80) % 4
    rule = ck.max_score("y ~ .", table, q="cv", folds=folds)
    held_out = [
        np.mean(
            [
                (ck.max_score("y ~ .", table[folds != k], q=q).predict(table) == table["y"])[
                    folds == k
                ].mean()
                for k in range(4)
            ]
        )
        for q in (1, 2, 3)
    ]
    np.testing.assert_allclose(rule.cv["held_out"], held_out)
    assert rule.q == 1 + np.argmax(np.round(held_out, 9)) and len(rule.plot().axes) == 2


def test_two_hundred_columns_under_the_papers_tolerance():
    table = ck.simulate.max_score_design("i", p=200)
    rule = ck.max_score("y ~ .", table, q=2, tolerance="paper", alpha=1)
    assert rule.gap <= 5 and rule.score >= ck.max_score("y ~ .", table, q=1, alpha=1).score


@pytest.fixture
def hopeless():
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.normal(size=(400, 15))).assign(y=rng.random(400) < 0.5)


@pytest.mark.parametrize("solver", ["boxes", "mio1"])
def test_at_the_time_limit_the_best_rule_comes_back_with_its_gap(hopeless, solver):
    with pytest.warns(ck.CoursekitWarning) as caught:
        rule = ck.max_score("y ~ .", hopeless, q=6, solver=solver, time_limit=0.3)
    assert "time limit" in str(caught[0].message)
    assert not rule.proven and rule.gap > 0 and "not proven best" in repr(rule)
    assert rule.score == (rule.predict(hopeless) == hopeless["y"]).sum() > 220


@pytest.mark.parametrize("solver", ["boxes", "mio2"])
def test_the_stop_button(hopeless, solver, monkeypatch):
    def press_stop(self, share):
        raise KeyboardInterrupt

    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(progress.Progress, "show", press_stop)
    with pytest.warns(ck.CoursekitWarning) as caught:
        assert ck.max_score("y ~ .", hopeless, q=6, solver=solver).gap > 0
    assert "was stopped" in str(caught[0].message)


def test_warnings(table):
    with pytest.warns(ck.CoursekitWarning, match="'v1', takes only 2 values"):
        ck.max_score("y ~ .", table.assign(v1=table["v1"] > 0))
    steep = table.assign(y=table["v1"] + 5 * table["v2"] > 0)
    with pytest.warns(ck.CoursekitWarning, match="edge of the box for 'v2'"):
        ck.max_score("y ~ v1 + v2", steep, bound=1)
    assert "edge" not in repr(ck.max_score("y ~ v1 + v2", steep, bound=100))
    with pytest.warns(ck.CoursekitWarning, match="warm start is infeasible"):
        assert ck.max_score("y ~ .", table, alpha=-1, warm_start=True, bound=1).box.eq(1).all()


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"v1": 3.0}, {}, "'v1', is constant"),
        ({"v1": list("abcd") * 20}, {}, "'v1', has several columns"),
        ({"y": 1}, {}, "one class only"),
        ({}, {"q": 5}, "only 4 auxiliary terms"),
        ({}, {"q": -1}, "0 or more"),
        ({}, {"q": "CV"}, "if not 'cv'"),
        ({}, {"focus": "V1"}, "Did you mean 'v1'"),
        ({}, {"focus": []}, "at least one"),
        ({}, {"alpha": 2}, "1, -1 or None"),
        ({}, {"tolerance": 5}, "between 0 and 1"),
        ({}, {"solver": "gurobi"}, "solver must be"),
    ],
)
def test_bad_input(table, columns, arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.max_score("y ~ .", table.assign(**columns), **arguments)
