import signal
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._core import progress
from tests.support import R_VALUES, awkward_table, correlated_table, dummies, plain_rss, r_names


def brute_force(table, keep=(), max_size=99):
    """Every subset, with the criteria written out from their definitions."""
    terms, y, n = [c for c in table if c != "y"], table["y"].to_numpy(), len(table)
    blocks = {term: dummies(table, [term])[:, 1:] for term in terms}
    rows = []
    for subset in (s for k in range(len(terms) + 1) for s in combinations(terms, k)):
        X = np.column_stack([np.ones(n), *(blocks[term] for term in subset)])
        rows.append((list(subset), X.shape[1] - 1, plain_rss(X, y)))
    models = pd.DataFrame(rows, columns=["terms", "size", "rss"])
    rss, k = models["rss"], models["size"] + 1
    models["cp"] = rss / (rss.iloc[-1] / (n - k.iloc[-1])) - n + 2 * k
    models["aic"] = n * np.log(rss) + 2 * k
    models["bic"] = n * np.log(rss) + np.log(n) * k
    models["adjr2"] = rss / (n - k)
    return models[models["terms"].map(set(keep).issubset) & (models["size"] <= max_size)]


def assert_equals_brute_force(table, **limits):
    models = brute_force(table, **limits)
    best = models.loc[models.groupby("size")["rss"].idxmin()]
    path = ck.best_subset("y ~ .", table, **limits).path
    assert path["size"].tolist() == best["size"].tolist()
    np.testing.assert_allclose(path["rss"], best["rss"], rtol=1e-8)
    for criterion in ("cp", "aic", "bic", "adjr2"):
        for all_sizes in (True, False):
            result = ck.best_subset("y ~ .", table, criterion, all_sizes=all_sizes, **limits)
            ours = models[models["terms"].map(result.selected.__eq__)][criterion].item()
            assert result.proven and ours == pytest.approx(models[criterion].min(), rel=1e-9)


@pytest.mark.parametrize(
    ("seed", "route"), [*product(range(60), ["as usual"]), *product(range(20), ["trees"])],
    indirect=["route"],
)  # fmt: skip
def test_equals_brute_force_with_factors_and_near_collinear_columns(seed, route):
    table = awkward_table(seed)
    assert_equals_brute_force(table)
    keep = [table.columns.drop("y")[-1]] if seed % 3 else []
    assert_equals_brute_force(table, keep=keep, max_size=4 * len(keep) + seed % 5)


@pytest.mark.slow
@pytest.mark.parametrize("route", ["trees"], indirect=True)
@pytest.mark.parametrize(("n", "correlation"), [(16, 0.0), (18, 0.9), (200, 0.35), (200, -0.99)])
def test_equals_brute_force_on_a_deep_tree_that_pauses_at_every_node(route, n, correlation):
    assert_equals_brute_force(correlated_table(n, n, 13, correlation=correlation))


def test_sizes_that_factors_cannot_make_are_skipped(route):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.choice(list("abc"), (80, 7))).add_prefix("f")
    assert_equals_brute_force(table.assign(y=rng.normal(size=80)))


def test_small_models_among_many_columns():
    table = correlated_table(0, 300, 120, correlation=0.8)
    X, y = dummies(table, list(table)[:-1]), table["y"].to_numpy()
    pairs = min(plain_rss(X[:, [0, i, j]], y) for i, j in combinations(range(1, 121), 2))
    assert ck.best_subset("y ~ .", table, max_size=3).path["rss"][2] == pytest.approx(pairs)


@pytest.mark.parametrize(("name", "response"), [("credit", "Balance"), ("hitters", "Salary")])
@pytest.mark.parametrize("criterion", ["bic", "cp", "adjr2"])
def test_agrees_with_leaps(name, response, criterion):
    r = R_VALUES[name]["exhaustive"]
    table = pd.get_dummies(ck.load(name), drop_first=True, prefix_sep="")  # leaps splits factors
    result = ck.best_subset(f"{response} ~ .", table, criterion)
    for column in ("rss", "cp", "adjr2"):
        np.testing.assert_allclose(result.path[column][1:], r[column], rtol=1e-9)
    assert set(result.selected) == set(r[f"by_{criterion}"])
    whole = ck.best_subset(f"{response} ~ .", ck.load(name), criterion)
    assert r_names(whole.params.index[1:]) == r[f"by_{criterion}"]


def test_the_result_agrees_with_its_own_refit():
    credit = ck.load("credit")
    result = ck.best_subset("Balance ~ . + I(Age**2)", credit, keep=["Ethnicity", "I(Age ** 2)"])
    assert result.selected[-2:] == ["Ethnicity", "I(Age**2)"]
    fit = ck.ols("Balance ~ " + " + ".join(result.selected), credit)
    pd.testing.assert_series_equal(result.params, fit.params)
    pd.testing.assert_series_equal(result.fit.bse, fit.bse)
    needed = credit.drop(columns=["Balance", "Gender", "Education"])
    np.testing.assert_allclose(result.predict(needed), fit.fittedvalues)
    row = result.path.loc[result.path["bic"].idxmin()]
    assert [row.aic, row.bic, row.r2] == pytest.approx([fit.aic, fit.bic, fit.rsquared])
    assert "ignore that search" in result.fit._repr_html_()
    assert "ignore that search" in str(result.fit.summary())


def test_the_empty_model_predicts_the_mean():
    table = correlated_table(0, 50, 3)
    result = ck.best_subset("y ~ .", table, max_size=0)
    assert result.selected == [] and result.plot()._repr_png_() and repr(result.fit)
    np.testing.assert_allclose(result.predict(table), table["y"].mean())


@pytest.mark.parametrize("method", [ck.best_subset, ck.stepwise])
@pytest.mark.parametrize("seed", range(4))
def test_order_scale_and_names_do_not_change_the_choice(method, seed):
    table = correlated_table(seed, 100, 20, [0.4] * 5)
    scales = 10.0 ** np.random.default_rng(seed).integers(-9, 10, 21)
    changed = ((table + 100) * scales).sample(frac=1, random_state=seed).iloc[:, ::-1]
    chosen = method("Y ~ .", changed.rename(columns=str.upper)).selected
    assert {name.lower() for name in chosen} == set(method("y ~ .", table).selected)


@pytest.mark.parametrize("method", [ck.best_subset, ck.stepwise])
@pytest.mark.parametrize("criterion", ["aic", "cp", "adjr2"])
def test_an_exact_fit_gives_the_smallest_exact_model(method, criterion):
    table = correlated_table(0, 50, 12).assign(y=lambda t: t["x2"] - 3 * t["x7"])
    with pytest.warns(ck.CoursekitWarning, match="reproduce 'y' exactly"):
        assert method("y ~ .", table, criterion=criterion).selected == ["x2", "x7"]


@pytest.fixture(scope="module")
def hopeless():
    return correlated_table(0, 400, 150)


@pytest.mark.parametrize("criterion", ["bic", "cv"])
def test_at_the_time_limit_the_answer_is_valid_but_not_proven(hopeless, criterion):
    with pytest.warns(ck.CoursekitWarning, match="time limit"):
        result = ck.best_subset("y ~ .", hopeless, criterion, time_limit=0.01, folds=2)
    assert not result.proven and "not proven" in repr(result)
    assert (result.path["rss"] <= ck.stepwise("y ~ .", hopeless).path["rss"] * (1 + 1e-9)).all()


def test_the_stop_button_keeps_the_best_so_far_but_still_stops_a_replication(
    hopeless, monkeypatch, capsys
):
    show = progress.Progress.show

    def show_then_press_stop(self, share):
        show(self, share)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(progress.Progress, "show", show_then_press_stop)
    monkeypatch.delenv("COURSEKIT_PROGRESS")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(ck.CoursekitWarning, match="was stopped"):
            assert not ck.best_subset("y ~ .", hopeless).proven
        assert "Best subset" in capsys.readouterr().err
        with pytest.raises(KeyboardInterrupt):
            ck.replicate(lambda rng: ck.best_subset("y ~ .", hopeless).proven, 1)
        assert capsys.readouterr().err == ""
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"criterion": "BIC"}, "criterion must be one of"),
        ({"keep": ["Incom"]}, "Did you mean 'Income'"),
        ({"keep": ["Ethnicity"], "max_size": 1}, "already have 2 columns"),
        ({"max_size": 2.5}, "whole number"),
        ({"time_limit": -1}, "time_limit"),
        ({"criterion": "cv", "all_sizes": False}, "needs all_sizes=True"),
        ({"criterion": "cv", "folds": 401}, "401 folds"),
        ({"criterion": "cv", "folds": [0] * 400}, "one fold"),
        ({"criterion": "validation", "validation": 0.99}, "Too few rows"),
        ({"criterion": "validation", "validation": np.arange(400)}, "True or False"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.best_subset("Balance ~ .", ck.load("credit"), **arguments)


def test_limits_of_the_formula():
    with pytest.raises(ValueError, match="up to 300 columns"):
        ck.best_subset("y ~ .", correlated_table(0, 400, 301))
    with pytest.raises(ValueError, match="always fits an intercept"):
        ck.best_subset("y ~ . - 1", correlated_table(0, 40, 3))
