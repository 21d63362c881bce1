import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline

import coursekit as ck
from tests.support import external

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")

FORMULAS = {
    "blood_pressure": "sbp ~ .",
    "caravan": "Purchase ~ .",
    "credit": "Balance ~ .",
    "default": "default ~ .",
    "german_credit": "creditability ~ .",
    "hitters": "Salary ~ .",
    "hprice1": "price ~ . - lprice",
    "loanapp": "approve ~ . - action - reject",
    "smoke": "cigs ~ .",
    "wage1": "wage ~ . - lwage",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMULAS)
def test_every_bundled_table(name):
    found = ck.compare(FORMULAS[name], ck.load(name), folds=2)
    assert "lasso" in found.table.index and np.isfinite(found.table).all(axis=None)
    assert set(found.failures) <= {"logit"}  # a column can separate the classes
    assert all("separat" in reason.lower() for reason in found.failures.values())
    assert pickle.loads(pickle.dumps(found)).plot()._repr_png_()


@pytest.mark.slow
def test_the_polish_table():
    external("5year.arff")
    table = ck.load("polish_bankruptcy")
    found = ck.compare(
        f"`{table.columns[-1]}` ~ .", table, ["adaptive_stepwise", "stepwise"], folds=2
    )
    assert not found.failures and len(found.predictions) == len(table.dropna())


def test_errors_agree_with_scikit_learn():
    table, folds = ck.load("wage1")[["wage", "educ", "exper"]], np.arange(526) % 4
    found = ck.compare("wage ~ .", table.set_axis(folds), "ols", folds=folds)
    X, y = table[["educ", "exper"]], table["wage"]
    theirs = cross_val_predict(LinearRegression(), X, y, cv=PredefinedSplit(folds))
    np.testing.assert_allclose(found.predictions["ols"], theirs)
    loss, mean_loss = (y - theirs) ** 2, (y - [y[folds != k].mean() for k in folds]) ** 2
    assert found.table.loc["ols", ["error", "se"]].tolist() == pytest.approx(
        [loss.mean(), loss.sem()]
    )
    assert found.table.loc["mean", "gap_se"] == pytest.approx((mean_loss - loss).sem())


@pytest.mark.parametrize("is_binary", [False, True])
def test_no_skill_in_pure_noise(is_binary):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(200, 25))).add_prefix("x")
    table["y"] = rng.random(200) < 0.5 if is_binary else rng.normal(size=200)
    scores = ck.compare("y ~ .", table).table
    assert scores.loc["mean", "gap"] <= 2 * scores.loc["mean", "gap_se"]
    assert scores.loc["stepwise", "skill"] < 0  # choosing outside the folds would make it positive


def test_a_failure_is_reported_and_the_rest_go_on():
    def broken(formula, data):
        raise KeyError("oops")

    with pytest.warns(ck.CoursekitWarning, match="mine failed"):
        found = ck.compare("Balance ~ .", ck.load("credit"), {"mine": broken, "LS": "ols"})
    assert list(found.table.index) == ["LS", "mean"] and "oops" in repr(found)
    with pytest.raises(ValueError, match="must be one of"):
        ck.compare("Balance ~ .", ck.load("credit"), ["logit"])


def test_a_level_seen_once_is_predicted_and_a_rule_gets_no_brier_score():
    table = ck.simulate.max_score_design("i", 100)[["y", "v1", "v2"]]
    table["town"] = ["rare", *["a", "b", "c"] * 33]
    found = ck.compare("y ~ .", table, ["lasso", "max_score"])
    assert not found.failures and list(found.predictions.index) == list(range(100))
    assert np.isnan(found.table.loc["max_score", "error"])
    assert found.table.loc["max_score", "misclassified"] < found.table.loc["mean", "misclassified"]


def test_fills_are_learnt_inside_each_fold_as_an_imputer_learns_them():
    X, y = ck.load("wage1")[["educ", "exper"]].astype(float), ck.load("wage1")["wage"]
    X.loc[::3, "educ"] = np.nan
    X.loc[1, "exper"] = np.nan  # a gap that the other folds never see
    folds = np.arange(526) % 4
    methods = {"named": "ols", "function": ck.ols, "unaware": lambda f, t: ck.ols(f, t)}
    found = ck.compare("y ~ .", X.assign(y=y), methods, folds=folds, missing="fill")
    peer = make_pipeline(SimpleImputer(add_indicator=True), LinearRegression())
    theirs = cross_val_predict(peer, X, y, cv=PredefinedSplit(folds))
    np.testing.assert_allclose(found.predictions[["named", "function"]].T, [theirs, theirs])
    assert 'missing="fill"' in found.failures["unaware"]


@pytest.mark.parametrize("by_name", [True, False])
def test_weights_reach_the_fits_and_the_errors(by_name):
    table, folds = ck.load("wage1")[["wage", "educ", "exper"]], np.arange(526) % 4
    X, y, w = table[["educ"]], table["wage"], table.pop("exper").to_numpy()
    data, weights = (table.assign(w=w), "w") if by_name else (table, w)
    found = ck.compare("wage ~ .", data, "ols", folds=folds, weights=weights)
    split, params = PredefinedSplit(folds), {"sample_weight": w}
    theirs = cross_val_predict(LinearRegression(), X, y, cv=split, params=params)
    assert found.table.loc["ols", "error"] == pytest.approx(
        np.average((y - theirs) ** 2, weights=w)
    )
    with pytest.raises(ValueError, match="pcr takes no weights"):
        ck.compare("wage ~ .", data, "pcr", weights=weights)


def test_another_librarys_model_survives_a_level_seen_once():
    table = ck.load("wage1")[["wage", "educ"]].assign(town=["rare", *["a", "b", "c"] * 175])
    found = ck.compare("wage ~ educ + town", table, {"theirs": lambda f, t: smf.ols(f, t).fit()})
    assert found.predictions.loc[0, "theirs"] == found.predictions.loc[0, "mean"]
    assert "given the mean" in repr(found)


@pytest.mark.parametrize("term", ["bs(x, df=6)", "poly(x, 4)", "cr(x, df=5)"])
def test_curves_work_in_every_fold_and_past_the_range(term):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": (x := rng.uniform(0, 6, 200)), "y": rng.normal(np.sin(x), 0.2)})
    methods = {"ols": "ols", "ridge": "ridge", "cv": partial(ck.stepwise, criterion="cv")}
    found = ck.compare(f"y ~ {term}", table, methods, folds=3)
    assert not found.failures and (found.table["skill"].drop("mean") > 0.85).all()
