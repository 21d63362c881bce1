import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import coursekit as ck
from coursekit._fits.logistic import kernels
from tests.support import R_VALUES, assert_like_r, binary_table, dummies

BINARY_METHODS = [
    ck.logit,
    partial(ck.stepwise, family="binomial"),
    partial(ck.lasso, family="probit"),
]


def test_agrees_with_glm():
    r = R_VALUES["default"]
    fit = ck.logit(r["formula"], ck.load("default"))
    assert_like_r(fit.params, r["coef"], 1e-6)
    assert_like_r(fit.bse, r["se"], 1e-4)  # glm stops early, so R's own errors have 4 digits
    assert fit.aic == pytest.approx(r["aic"], rel=1e-10)


def test_the_lectures_figures():
    fit = ck.logit("disease ~ age + sbp", ck.load("blood_pressure"))
    assert [float(f"{b:.6g}") for b in fit.params] == [-10.8551, 0.112926, 0.0373089]
    assert (round(fit.llf, 3), round(fit.llr, 3)) == (-13.232, 18.524)
    assert fit.odds_ratios().round(2).to_numpy().tolist() == [[1.12, 1.0, 1.26], [1.04, 0.98, 1.09]]
    cards = ck.load("default")
    assert ck.logit("default ~ balance", cards).params.round(4).tolist() == [-10.6513, 0.0055]
    assert ck.logit("default ~ student", cards).params.round(4).tolist() == [-3.5041, 0.4049]


@pytest.mark.parametrize("family", ["binomial", "probit"])
def test_agrees_with_statsmodels_own_optimiser(family):
    table = binary_table(0, 1500, 7, [2, -1, 3])
    ours = ck.lasso("y ~ .", table, 0, family).fit
    model = sm.Logit if family == "binomial" else sm.Probit
    theirs = model(table["y"], dummies(table, list(table)[:-1])).fit(disp=0)
    for member in ("params", "bse", "pvalues", "llf", "prsquared"):
        np.testing.assert_allclose(
            getattr(ours, member),
            getattr(theirs, member),
            rtol=1e-4 if member == "pvalues" else 1e-6,
        )
    np.testing.assert_allclose(ours.get_margeff().margeff, theirs.get_margeff().margeff, rtol=1e-6)
    assert "ignore that search" in ours.summary().as_html()
    covariance = theirs.cov_params().to_numpy()[1:, 1:]
    inflation = np.diag(covariance) * np.diag(np.linalg.inv(covariance))
    np.testing.assert_allclose(ck.vif(ours), inflation, rtol=1e-5)


def test_the_fast_exponential_keeps_13_digits():
    x = np.linspace(0, 39.99, 500)
    np.testing.assert_allclose([kernels._exp_minus(value) for value in x], np.exp(-x), rtol=1e-13)


def test_wild_scales_near_collinearity_and_an_outlier_are_not_taken_for_separation():
    table = binary_table(0, 300, 3, [1, 1])
    odd = table.assign(x0=table["x0"] * 1e-9 + 1e-5, x1=table["x2"] + 1e-7 * table["x1"])
    np.testing.assert_allclose(
        ck.logit("y ~ .", odd).predict(), ck.logit("y ~ .", table).predict(), atol=1e-7
    )
    far = pd.concat([table, pd.DataFrame([[1e6, 0, 0, 1]], columns=table.columns)])
    np.testing.assert_allclose(
        ck.logit("y ~ .", far).params, ck.logit("y ~ .", table).params, rtol=1e-6
    )


@pytest.mark.parametrize("method", BINARY_METHODS)
def test_any_two_labels_work_and_the_later_is_the_event(method):
    table = binary_table(0, 100, 3, [2])
    y, expected = table["y"], method("y ~ .", table).params
    for labels, event in [
        (y == 1, "1"),
        (y + 1, "2"),
        (y.map({0: "no", 1: "yes"}), "yes"),
        (y.astype(str), "1"),
        (pd.Categorical.from_codes(y, ["well", "ill"]), "ill"),
    ]:
        result = pickle.loads(pickle.dumps(method("y ~ .", table.assign(y=labels))))
        pd.testing.assert_series_equal(result.params, expected)
        assert f"The event is y = {event}" in repr(result)
    pd.testing.assert_series_equal(method("I(y > 0.5) ~ .", table).params, expected)


@pytest.mark.parametrize("method", BINARY_METHODS)
def test_one_class_and_three_classes_are_refused(method):
    table = binary_table(0, 60, 2)
    with pytest.raises(ValueError, match="'y' has one class only, 'no'"):
        method("y ~ .", table.assign(y="no"))
    with pytest.raises(ValueError, match=r"3 labels \('a', 'b', 'c'\).*multinomial_logit"):
        method("y ~ .", table.assign(y=list("abc") * 20))


BACKWARD = partial(ck.stepwise, direction="backward", family="binomial")


@pytest.mark.parametrize("method", [ck.logit, ck.multinomial_logit, BACKWARD])
@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda t: t["y"] + 0.01 * t["x0"], "Separation: 'z' separates"),
        (
            lambda t: 0.1 * t["y"] - t["x1"] + 0.001 * t["x0"] ** 2,
            "Separation: together, 'x1', 'z' separate",
        ),
    ],
)
def test_separation_is_named(method, column, message):
    with pytest.raises(ValueError, match=message):
        method("y ~ .", binary_table(0, 200, 2).assign(z=column))


@pytest.mark.parametrize(
    ("column", "level"),
    [
        (lambda t: t["y"] * (t["x0"] > 1), "z = 1"),
        (lambda t: np.where(t["y"] * (t["x0"] > 1), "a", ["b", "c"] * 100), "z = 'a'"),
    ],
)
def test_a_level_of_one_class_stops_a_fit_but_not_a_search(column, level):
    table = binary_table(0, 200, 2).assign(z=column)
    for method in (ck.logit, ck.multinomial_logit):
        with pytest.raises(ValueError, match="Separation: 'z' separates"):
            method("y ~ .", table)
    with pytest.warns(ck.CoursekitWarning, match=f"{level} has only events"):
        assert "z" in BACKWARD("y ~ .", table).selected


def test_no_convergence_is_not_called_separation(monkeypatch):
    monkeypatch.setattr(kernels, "_MOST_STEPS", 1)
    monkeypatch.setattr(kernels, "newton", kernels.newton.py_func)
    with pytest.raises(ValueError, match="No convergence, although the classes overlap"):
        ck.logit("y ~ .", binary_table(0, 200, 2, [1]))


def test_multinomial_on_a_factor_gives_the_log_ratios_of_the_counts():
    loans = ck.load("german_credit")
    counts = pd.crosstab(loans["creditability"], loans["housing"])
    fit = ck.multinomial_logit("housing ~ creditability", loans)
    log_odds = np.log(counts.div(counts["for free"], axis=0))[["own", "rent"]]
    np.testing.assert_allclose(fit.params.cumsum(), log_odds)
    assert fit.bse["rent"]["Intercept"] == pytest.approx(
        (1 / counts.loc["bad", ["for free", "rent"]]).sum() ** 0.5
    )
    chances = pickle.loads(pickle.dumps(fit)).predict({"creditability": ["bad", "good"]})
    np.testing.assert_allclose(chances, counts.div(counts.sum(axis=1), axis=0))
    assert list(chances) == list(fit.predict()) == ["for free", "own", "rent"]
    assert "compared with for free" in repr(fit) and "housing=rent" in str(fit.summary())


def test_multinomial_agrees_with_statsmodels_and_with_the_binary_logit():
    loans, terms = ck.load("german_credit"), ["age_in_years", "credit_amount"]
    ours = ck.multinomial_logit("job ~ age_in_years + credit_amount", loans)
    theirs = sm.MNLogit(
        loans["job"].astype("category").cat.codes.to_numpy(), dummies(loans, terms)
    ).fit(disp=0)
    for member in ("params", "bse", "aic"):
        np.testing.assert_allclose(getattr(ours, member), getattr(theirs, member), rtol=1e-6)
    np.testing.assert_allclose(ours.conf_int(), theirs.conf_int().reshape(-1, 2), rtol=1e-6)
    assert ours.predict({"age_in_years": 30, "credit_amount": 1e9}).sum(axis=1)[0] == 1
    two, binary = (f("telephone ~ age_in_years", loans) for f in (ck.multinomial_logit, ck.logit))
    np.testing.assert_allclose(two.params.iloc[:, 0], binary.params)
    with pytest.raises(ValueError, match="limit is 50 classes"):
        ck.multinomial_logit("credit_amount ~ job", loans)
