import numpy as np
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.diagnostic import het_breuschpagan

import coursekit as ck
from tests.support import R_VALUES, correlated_table, dummies


@pytest.mark.parametrize("name", ["hprice1", "smoke"])
@pytest.mark.parametrize("fitter", [ck.ols, lambda formula, data: smf.ols(formula, data).fit()])
def test_variance_tests_agree_with_r(name, fitter):
    r = R_VALUES[name]
    fit = fitter(r["formula"], ck.load(name))
    tests = {
        "breusch_pagan": ck.breusch_pagan(fit),
        "white": ck.white(fit),
        "white_fitted": ck.white(fit, form="fitted"),
    }
    for key, test in tests.items():
        assert {member: getattr(test, member) for member in r[key]} == pytest.approx(
            r[key], rel=1e-7
        )
    plain = ck.breusch_pagan(fit, studentize=False)
    assert plain.statistic == pytest.approx(r["breusch_pagan_unstudentized"], rel=1e-8)


def test_a_weighted_fit_without_intercept_is_tested_on_its_weighted_residuals():
    table = correlated_table(0, 80, 2)
    fit = ck.ols("y ~ . - 1", table, weights=np.exp(table["x0"]))
    expected = het_breuschpagan(fit.wresid, dummies(table, ["x0", "x1"]))[0]
    assert ck.breusch_pagan(fit).statistic == pytest.approx(expected)


def test_white_ignores_where_a_column_is_centred_and_its_units():
    table = correlated_table(0, 80, 3, [1])
    moved = table.assign(x0=table["x0"] + 1e6, x1=table["x1"] * 1e-9)
    first, second = (ck.white(ck.ols("y ~ .", t)) for t in (table, moved))
    assert (second.df, second.statistic) == (9, pytest.approx(first.statistic))


def test_tests_that_cannot_be_made_say_why():
    table = correlated_table(0, 20, 8)
    with pytest.raises(ValueError, match=r"Too few rows.*fitted"):
        ck.white(ck.ols("y ~ .", table))
    with pytest.raises(ValueError, match="no predictor"):
        ck.breusch_pagan(ck.ols("y ~ 1", table))
    with pytest.raises(ValueError, match="least-squares fit"):
        ck.breusch_pagan(table)
    with pytest.raises(ValueError, match="intercept"):
        ck.vif(ck.ols("y ~ . - 1", table))


@pytest.mark.parametrize("fitter", [ck.ols, lambda formula, data: smf.ols(formula, data).fit()])
def test_vif_agrees_with_r(fitter):
    ours = ck.vif(fitter("Balance ~ Age + Rating + Limit", ck.load("credit")))
    assert ours.to_dict() == pytest.approx(R_VALUES["credit"]["vif"], rel=1e-8)


def test_a_factors_vif_is_fox_and_monettes_ratio_of_determinants():
    credit = ck.load("credit")
    C = np.corrcoef(dummies(credit, ["Income", "Age", "Ethnicity"])[:, 1:].T)
    expected = np.linalg.det(C[:2, :2]) * np.linalg.det(C[2:, 2:]) / np.linalg.det(C)
    ours = ck.vif(ck.ols("Balance ~ Income + Ethnicity + Age", credit))
    assert ours["Ethnicity"] == pytest.approx(expected)
    adjusted = ck.vif(ck.ols("Balance ~ Income + Ethnicity + Age", credit), adjusted=True)
    assert adjusted["Ethnicity"] == pytest.approx(expected**0.25)
