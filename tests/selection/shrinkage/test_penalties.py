import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import coursekit as ck
from coursekit._selection.shrinkage import solver
from tests.support import R_VALUES, assert_like_r, binary_table, correlated_table

GLMNET = R_VALUES["hitters"]["lasso"]
METHODS = [ck.ridge, ck.lasso, ck.pcr, ck.pls]


def test_lasso_agrees_with_glmnet():
    assert_like_r(ck.lasso("Salary ~ .", ck.load("hitters"), 10).params, GLMNET["penalty_10"], 1e-4)
    r = R_VALUES["default"]
    fit = ck.lasso(r["formula"], ck.load("default"), 0.002, "binomial")
    assert_like_r(fit.params, r["lasso_penalty_0.002"], 1e-6)
    assert "default = Yes" in repr(fit)


def test_the_cross_validation_curve_and_its_rules_agree_with_cv_glmnet():
    r, players = GLMNET["cv"], ck.load("hitters").dropna()
    fit = ck.lasso("Salary ~ .", players, penalties=r["penalties"][::-1], folds=np.arange(263) % 10)
    np.testing.assert_allclose(fit.path["cv"], r["error"], rtol=1e-5)
    np.testing.assert_allclose(fit.path["cv_se"], r["se"], rtol=1e-5)
    assert (fit.penalty, fit.by("cv1se").penalty) == (r["min"], r["one_se"])
    reach = min(r["error"]) + 2 * r["se"][np.argmin(r["error"])]
    assert fit.by("cv2se").penalty == max(np.array(r["penalties"])[np.array(r["error"]) <= reach])


@pytest.mark.parametrize("family", ["gaussian", "binomial", "probit"])
@pytest.mark.parametrize("seed", range(8))
def test_every_point_of_a_lasso_path_meets_the_optimality_conditions(family, seed):
    n, p = [(200, 12), (30, 80), (40, 25), (700, 5)][seed % 4]
    make = correlated_table if family == "gaussian" else binary_table
    table = make(seed, n, p, [3, -2, 1], correlation=[0.3, 0.995][seed // 4])
    table["sum"], table["x2"] = table["x0"] + table["x1"], np.exp(2 * table["x2"]) * 1e6
    X, y = table.drop(columns="y").to_numpy(), table["y"].to_numpy()
    fit = ck.lasso("y ~ .", table, 0.013, family)
    params = fit.coefficients.to_numpy()
    eta, sign = params[:, :1] + params[:, 1:] @ X.T, 2 * y - 1
    if family == "probit":
        slope = sign * np.exp(stats.norm.logpdf(eta) - stats.norm.logcdf(sign * eta))
    else:
        slope = y - (eta if family == "gaussian" else expit(eta))
    score = slope @ stats.zscore(X) / n
    penalty = np.broadcast_to(fit.path[["penalty"]], score.shape)
    active = params[:, 1:] != 0
    np.testing.assert_allclose(slope.mean(axis=1), 0, atol=1e-8)
    np.testing.assert_allclose(score[active], (penalty * np.sign(params[:, 1:]))[active], atol=1e-8)
    assert np.all(np.abs(score) <= penalty + 1e-8)
    assert fit.path["size"][0] == 0 < fit.path["size"][1]


@pytest.mark.parametrize(("n", "p"), [(50, 6), (20, 60)])
def test_ridge_matches_its_closed_form(n, p):
    table = correlated_table(0, n, p, [1, 2]) * np.arange(1, p + 2) + 5
    X, y = table.drop(columns="y").to_numpy(), table["y"].to_numpy()
    Z = stats.zscore(X)
    smoother = np.linalg.solve(Z.T @ Z + n * 0.3 * np.eye(p), Z.T)
    fit = ck.ridge("y ~ .", table, 0.3)
    np.testing.assert_allclose(fit.params[1:], smoother @ y / X.std(axis=0))
    np.testing.assert_allclose(fit.predict(table), y.mean() + Z @ smoother @ y)
    assert fit.path.set_index("penalty")["df"][0.3] == pytest.approx(np.trace(Z @ smoother))


def test_no_penalty_gives_the_plain_fit():
    table, events = correlated_table(0, 80, 4, [1]), binary_table(0, 80, 4, [1])
    for method in (ck.ridge, ck.lasso):
        np.testing.assert_allclose(method("y ~ .", table, 0).params, ck.ols("y ~ .", table).params)
    for family in ("binomial", "probit"):
        result = ck.lasso("y ~ .", events, 0, family)
        np.testing.assert_allclose(result.params, result.fit.params, atol=1e-8)
        np.testing.assert_allclose(result.predict(events), result.fit.predict(events), atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_scaling_is_learned_inside_each_fold(method):
    table, folds = correlated_table(0, 40, 5, [1, 1]), np.arange(40) % 4
    table.loc[0, "x0"] = 30  # its fold's scale is unlike the others'
    row = method("y ~ .", table, folds=folds).path.iloc[3:4].to_dict("records")[0]
    setting = next(iter(row.values()))
    errors = [
        np.mean(
            (table["y"] - method("y ~ .", table[folds != k], setting).predict(table))[folds == k]
            ** 2
        )
        for k in range(4)
    ]
    assert [row["cv"], row["cv_se"]] == pytest.approx([np.mean(errors), stats.sem(errors)])


@pytest.mark.parametrize("family", ["binomial", "probit"])
def test_binary_cross_validation_is_the_mean_held_out_deviance(family):
    table, folds = binary_table(0, 120, 6, [1, 1]), np.arange(120) % 3
    curve = ck.lasso("y ~ .", table, "cv", family, penalties=[0.1, 0.02], folds=folds).path["cv"]
    chances = pd.concat(
        ck.lasso("y ~ .", table[folds != k], 0.02, family).predict(table[folds == k])
        for k in range(3)
    ).sort_index()
    assert curve[1] == pytest.approx(
        -2 * stats.bernoulli.logpmf(table["y"], chances).mean(), rel=1e-5
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p", [6, 70])
def test_row_order_units_and_pickling_change_no_prediction(method, p):
    table, folds = correlated_table(1, 50, p, [2, -2, 1]), pd.Series(np.arange(50) % 5)
    scales = 10.0 ** np.random.default_rng(0).integers(-6, 7, p + 1)
    changed = ((table + 9) * scales).sample(frac=1, random_state=0)
    first = method("y ~ .", table, "cv1se", folds=folds)
    second = pickle.loads(pickle.dumps(method("y ~ .", changed, "cv1se", folds=folds)))
    np.testing.assert_allclose(
        second.predict(changed).sort_index() / scales[-1] - 9, first.predict(table), atol=1e-6
    )
    assert second.plot()._repr_png_() and "one-standard-error" in second._repr_html_()


@pytest.mark.parametrize("method", METHODS)
def test_constants_and_copies_are_named(method):
    table = correlated_table(0, 40, 3, [1])
    with pytest.warns(ck.CoursekitWarning, match="Constant within a fold.*'rare'"):
        assert np.isfinite(method("y ~ .", table.assign(rare=np.arange(40) == 7)).path["cv"]).all()
    with pytest.warns(ck.CoursekitWarning, match="'same' is left out: it is constant"):
        method("y ~ .", table.assign(same=0.1))
    with pytest.warns(ck.CoursekitWarning, match="'copy' duplicates 'x0'"):
        method("y ~ .", table.assign(copy=table["x0"]))


def test_a_factor_is_selected_and_refitted_whole():
    table = correlated_table(0, 90, 1).assign(f=list("abc") * 30)
    result = ck.lasso("y ~ .", table.assign(y=table["y"] + 9 * (table["f"] == "c")), 1.0)
    assert result.selected == ["f"] and result.params["f[T.b]"] == 0
    assert list(result.fit.params.index) == ["Intercept", "f[T.b]", "f[T.c]"]
    assert ck.ridge("y ~ .", table).fit is None


def test_no_convergence_is_reported(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_STEPS", 1)
    with pytest.warns(ck.CoursekitWarning, match="No convergence"):
        assert "No convergence" in repr(ck.lasso("y ~ .", correlated_table(0, 30, 5, [1]), 0.1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"penalty": -1}, "0 or more"),
        ({"penalty": np.nan}, "0 or more"),
        ({"penalty": [1, 2]}, "goes in penalties"),
        ({"penalty": "min"}, "'cv', 'cv1se', 'cv2se'"),
        ({"penalties": [1, -1]}, "positive numbers"),
        ({"penalties": []}, "positive numbers"),
        ({"family": "logit"}, "family must be one of"),
        ({"family": "probit", "folds": np.arange(40) // 10}, "one class only"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.lasso("y ~ .", correlated_table(0, 40, 3).assign(y=np.arange(40) < 4), **arguments)


@pytest.mark.parametrize("method", [ck.ridge, ck.lasso])
def test_a_zero_in_the_grid_is_least_squares(method):
    table = correlated_table(0, 40, 3, [1])
    fit, plain = method("y ~ .", table, penalties=[0, 0.1, 1], folds=40), ck.ols("y ~ .", table)
    press = np.mean((plain.resid / (1 - plain.leverage)) ** 2)
    assert fit.path.iloc[-1][["penalty", "cv"]].tolist() == pytest.approx([0, press])
    np.testing.assert_allclose(fit.coefficients.loc[0], plain.params)
    assert fit.plot()._repr_png_()


@pytest.mark.parametrize("method", [ck.ridge, ck.lasso])
def test_a_zero_in_the_grid_of_a_wide_table_is_the_paths_limit(method):
    table = correlated_table(0, 20, 30, [2])
    with pytest.warns(ck.CoursekitWarning, match="ever smaller penalties approach"):
        fit = method("y ~ .", table, penalties=[0, 1e-7, 1], folds=4)
    np.testing.assert_allclose(*fit.coefficients.iloc[1:].to_numpy(), atol=1e-4)
    assert fit.path["cv"].iloc[2] == pytest.approx(fit.path["cv"].iloc[1], rel=1e-3)


@pytest.mark.parametrize("method", [ck.ridge, ck.lasso])
def test_a_zero_in_a_binary_grid_is_the_logit_or_is_left_out_when_there_is_none(method):
    table = correlated_table(0, 80, 2, [1])
    options = {"family": "binomial", "penalties": [0.1, 0], "folds": 4}
    mixed, separated = table.assign(y=table["y"] > 0), table.assign(y=table["x0"] > 0)
    found = method("y ~ .", mixed, **options).coefficients.loc[0]
    np.testing.assert_allclose(found, ck.logit("y ~ .", mixed).params, rtol=1e-6)
    with pytest.warns(ck.CoursekitWarning, match="leaves out the penalty of 0"):
        assert method("y ~ .", separated, **options).path["penalty"].tolist() == [0.1]
