"""Formulas as methods of compare: their rows, their terms, and the scale of their responses."""

import pickle
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import roc_auc_score, root_mean_squared_error
from sklearn.model_selection import PredefinedSplit, cross_val_predict

import coursekit as ck

WAGES, FOLDS = ck.load("wage1"), np.arange(526) % 4
X, Y = WAGES[["educ", "exper"]], WAGES["wage"]
compare = partial(ck.compare, folds=FOLDS)


def duan(weights):
    predicted = np.empty(len(Y))
    for held in (k == FOLDS for k in range(4)):
        fit = LinearRegression().fit(X[~held], np.log(Y[~held]), weights[~held])
        ratios = Y[~held] / np.exp(fit.predict(X[~held]))
        predicted[held] = np.exp(fit.predict(X[held])) * np.average(ratios, weights=weights[~held])
    return predicted


@pytest.mark.parametrize("outer", ["wage", "log(wage)", "np.log10(wage)"])
@pytest.mark.parametrize("weights", [None, "w"])
def test_every_way_to_model_a_log_is_smeared_back(outer, weights):
    table = WAGES.assign(w=1.0 if weights is None else 1 + WAGES["tenure"]).set_axis(FOLDS)
    logs = ["log(wage)", "np.log(wage)", "log10(wage)", "log2(wage)", "log(wage, 2)", "lwage"]
    methods = {name: f"{name} ~ educ + exper" for name in logs} | {
        "search": lambda f, t: ck.stepwise("log(wage) ~ educ + exper", t, weights="w"),
        "theirs": lambda f, t: smf.wls("np.log(wage) ~ educ + exper", t, weights=t["w"]).fit(),
        "overwritten": lambda f, t: ck.ols(
            "wage ~ educ + exper", t.assign(wage=np.log(t["wage"]))[::-1].reset_index(), "w"
        ),
    }
    found = compare(f"{outer} ~ educ", table, methods | {"plain": "wage ~ educ"}, weights=weights)
    expected, w = duan(table["w"].to_numpy()), table["w"]
    for name in methods:
        np.testing.assert_allclose(found.predictions[name], expected, rtol=1e-6, err_msg=name)
    rmse = root_mean_squared_error(Y, expected, sample_weight=w)
    assert found.table.loc["log(wage)", "rmse"] == pytest.approx(rmse)
    plain = compare("wage ~ educ", table, "ols", weights=weights).table["error"]
    assert found.table["error"][["plain", "mean"]].tolist() == pytest.approx(plain.tolist())
    shown = repr(pickle.loads(pickle.dumps(found)))
    assert "Methods for wage\n" in shown and "smearing: log(wage), np.log(wage)," in shown


@pytest.mark.parametrize("outer", ["log(wage)", "sqrt(wage)"])
def test_models_that_all_share_a_transformed_response_stay_on_its_scale(outer):
    found = compare(f"{outer} ~ educ + exper", WAGES, ["ols", f"{outer} ~ exper + educ"])
    y = WAGES.eval(outer)
    theirs = cross_val_predict(LinearRegression(), X, y, cv=PredefinedSplit(FOLDS))
    np.testing.assert_allclose(found.predictions.drop(columns="mean").T, [theirs, theirs])
    assert f"Methods for {outer}" in repr(found) and "smearing" not in repr(found)


@pytest.mark.parametrize("response", ["sqrt(wage)", "log1p(wage)", "I(2 * wage)", "tenure"])
@pytest.mark.parametrize("fit", [None, ck.ols, ck.stepwise, lambda *given: smf.ols(*given).fit()])
def test_any_other_response_is_refused_by_name(response, fit):
    table = WAGES.assign(tenure=WAGES["tenure"] + 1)
    own = f"{'np.' * response.startswith(('sq', 'log'))}{response} ~ educ"
    with pytest.raises(ValueError, match="'mine' cannot be compared") as caught:
        compare("wage ~ educ", table, {"mine": own if fit is None else lambda f, t: fit(own, t)})
    assert f"models {own.removesuffix(' ~ educ')!r}" in str(caught.value)


def test_a_function_may_rename_resample_or_clip_the_response_but_not_transform_it():
    methods = {
        "renamed": lambda f, t: ck.ols("pay ~ educ", t.rename(columns={"wage": "pay"})),
        "resampled": lambda f, t: ck.ols(f, t.sample(200, random_state=0).reset_index()),
        "clipped": lambda f, t: ck.ols(f, t.assign(wage=t["wage"].clip(upper=11.11))),
        "unknown": lambda f, t: SimpleNamespace(predict=lambda rows: rows["educ"] / 2),
    }
    found = compare("wage ~ educ", WAGES, methods)
    assert not found.failures and "smearing" not in repr(found)
    assert np.isnan(found.table.loc["unknown", "terms"]) and "unknown" not in found.chosen
    with pytest.raises(ValueError, match="'wage' after a change to its values"):
        compare("wage ~ educ", WAGES, {"root": lambda f, t: ck.ols(f, t.assign(wage=Y**0.5))})


def test_terms_are_each_models_own():
    methods = {
        "all": "ols",
        "formula": "wage ~ educ * female",
        "fit": lambda f, t: ck.fgls("wage ~ tenure", t),
        "search": lambda f, t: ck.stepwise("wage ~ log(educ + 1) + C(numdep)", t, criterion="bic"),
        "theirs": lambda f, t: smf.ols("wage ~ tenure + C(numdep)", t).fit(),
    }
    found = compare("wage ~ educ + exper", WAGES, methods)
    held = {name: set(shares.index[shares == 1]) for name, shares in found.chosen.items()}
    assert held == {
        "all": {"educ", "exper"},
        "formula": {"educ", "female", "educ:female"},
        "fit": {"tenure"},
        "search": {"log(educ + 1)"},
        "theirs": {"tenure", "C(numdep)"},
    }
    assert found.table["terms"][list(held)].tolist() == [2, 3, 1, 1, 2]
    assert found.chosen.isin([0, 1]).all(axis=None) and found.plot()._repr_png_()


def test_every_method_gets_the_rows_that_all_the_formulas_can_use():
    table = WAGES.assign(tenure=WAGES["tenure"].mask(Y.index < 20), educ=X["educ"].shift(-9))
    methods, rows = {"all": "ols", "own": "log(wage) ~ tenure"}, slice(20, -9)
    found = compare("wage ~ educ", table, methods)
    alone = ck.compare("wage ~ educ", table[rows], methods, folds=FOLDS[rows])
    pd.testing.assert_frame_equal(found.predictions, alone.predictions)
    assert "29 with missing values dropped" in repr(found)
    assert len(compare("wage ~ educ", table, methods, missing="fill").predictions) == 526
    with pytest.warns(ck.CoursekitWarning, match="columns of 'own' leave 317 of 517 rows"):
        compare("wage ~ educ", table.assign(tenure=Y.mask(Y.index < 200) % 1), methods)
    with pytest.raises(ValueError, match=r"Too few rows.*leave 0 of 517"):
        compare("wage ~ educ", table.assign(tenure=Y.mask(Y.index < 517)), methods)


def test_the_dot_of_a_formula_leaves_out_the_folds_and_the_weights():
    table = X.assign(wage=Y, firm=FOLDS, w=1.0)
    found = ck.compare("wage ~ 1", table, "log(wage) ~ .", folds="firm", weights="w")
    np.testing.assert_allclose(found.predictions["log(wage) ~ ."], duan(np.ones(526)))


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("wage ~ edu", "Did you mean 'educ'"), ("wage ~ lag(educ)", "rows around it")],
)
def test_a_slip_in_a_formula_is_refused_before_any_fit(formula, cause):
    with pytest.raises(ValueError, match=f"'mine' cannot be compared.*{cause}"):
        compare("wage ~ educ", WAGES, {"first": lambda f, t: pytest.fail(), "mine": formula})


def test_a_log_that_overflows_fails_alone():
    table = WAGES.assign(educ=X["educ"].mask(Y.index == 0, 1e5))
    with pytest.warns(ck.CoursekitWarning, match="log failed.*overflow"):
        found = compare("wage ~ exper", table, {"log": "log(wage) ~ educ", "plain": "ols"})
    assert list(found.table.index) == ["plain", "mean"]


@pytest.mark.parametrize("weights", [None, 1 + FOLDS % 3])
def test_two_classes_get_a_logit_and_an_auc(weights):
    table = WAGES.assign(wed=WAGES["married"].map({0: "no", 1: "yes"}))
    methods = {
        "own": "wed ~ educ + exper",
        "tied": "wed ~ female",
        "linear": lambda f, t: smf.ols("married ~ exper + wage", t).fit(),
    }
    found = compare("wed ~ 1 + wage", table, methods, weights=weights)
    peer, params = LogisticRegression(C=1e12, tol=1e-10), {"sample_weight": weights}
    theirs = cross_val_predict(
        peer, X, table["wed"], cv=PredefinedSplit(FOLDS), params=params, method="predict_proba"
    )
    np.testing.assert_allclose(found.predictions["own"], theirs[:, 1], atol=1e-6)
    for name in methods:
        auc = roc_auc_score(table["married"], found.predictions[name], sample_weight=weights)
        assert found.table.loc[name, "auc"] == pytest.approx(auc)
    assert found.table.loc["mean", "auc"] == 0.5 and "rmse" not in found.table
    for other in ("I(wed == 'no')", "female"):
        with pytest.raises(ValueError, match="same response and event"):
            compare("wed ~ wage", table, f"{other} ~ educ")


@pytest.mark.parametrize("own", ["married ~ educ + exper", "logit"])
def test_a_level_that_one_fold_separates_does_not_cost_a_logit_the_contest(own):
    table = WAGES.assign(educ=X["educ"].mask(Y.index < 4))
    table.loc[:3, "married"] = [0, 1, 1, 1]
    methods = {"own": own, "leaky": "I(married) ~ I(married + exper / 99)"}
    with pytest.warns(ck.CoursekitWarning, match="leaky failed.*Separation"):
        found = compare("married ~ educ + exper", table, methods, missing="fill")
    assert found.notes[0].startswith("own: Separation in 3 rows") and "1 of 4" in found.notes[0]
    rest = smf.logit("married ~ educ + exper", table[FOLDS != 0]).fit(disp=0)
    expected = rest.predict(table[FOLDS == 0]).fillna(1)
    np.testing.assert_allclose(found.predictions["own"][FOLDS == 0], expected, atol=1e-7)
