"""Ill-conditioned columns in the searches and in the diagnosis of separation.

Each is held to the same model on centred years. test_invariance.py does this for a fit's members.
"""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import coursekit as ck
from coursekit._fits.logistic import kernels
from tests.fits.reference import TABLE
from tests.support import binary_table


def years_table(n=1500):
    rng = np.random.default_rng(0)
    t, x, g = rng.integers(-2, 3, n) * 1.0, rng.normal(size=n), rng.choice(list("abc"), n)
    y = rng.logistic(size=n) < x - 1.2 * t - 0.3 * t**2 + 0.5 * t**3
    z = x + rng.normal(size=n) * (3 + t)
    return pd.DataFrame({"t": t, "year": 2020 + t, "x": x, "g": g, "y": y * 1, "z": z})


YEARS = years_table()


def cubic(name):
    return [name, f"I({name}**2)", f"I({name}**3)"]


def formula(response, name, others="x"):
    return f"{response} ~ {others} + {' + '.join(cubic(name))}"


def test_a_logistic_search_finds_the_best_subset_of_a_cubic_in_years():
    columns = dict(
        zip(
            ["x", *cubic("year")],
            [YEARS["x"], *(YEARS["year"] ** k for k in (1, 2, 3))],
            strict=True,
        )
    )
    bic = {}
    for terms in (terms for size in range(1, 5) for terms in combinations(columns, size)):
        X = np.column_stack([columns[term] - columns[term].mean() for term in terms])
        basis = sm.add_constant(np.linalg.qr(X)[0] * np.sqrt(len(X)))
        bic[terms] = sm.Logit(YEARS["y"], basis).fit(disp=0).bic
    best = ck.best_subset(formula("y", "year"), YEARS, family="binomial", criterion="bic")
    backward = ck.stepwise(formula("y", "year"), YEARS, "backward", family="binomial")
    assert best.proven and best.selected == backward.selected == list(min(bic, key=bic.get))
    assert len(best.selected) == 4 and best.path["bic"].min() == pytest.approx(min(bic.values()))


def test_csslr_fits_a_cubic_in_years_and_its_variance_inflation_is_the_cubics():
    raw, centred = (
        ck.csslr(f"y ~ x + poly({name}, 3, raw=True)", YEARS, levels={"calibration": 0})
        for name in ("year", "t")
    )
    numbers = ["aic", "vif", "auc", "brier", "auc_p"]
    np.testing.assert_allclose(raw.path[numbers], centred.path[numbers], rtol=1e-5)
    assert len(raw.selected) == 2


@pytest.mark.filterwarnings("ignore:Separation in", "ignore:These terms were chosen")
def test_a_level_with_no_event_has_its_limit_beside_a_cubic_in_years():
    table = YEARS.assign(y=YEARS["y"].where(YEARS["g"] != "c", 0))
    fit = ck.stepwise(
        formula("y", "year", "g + x"), table, family="binomial", keep=cubic("year")
    ).fit
    rest = ck.logit(formula("y", "t", "g + x"), table[table["g"] != "c"])
    assert list(fit.bse.index[fit.bse.isna()]) == ["g[T.c]"]
    assert (fit.llf, fit.bse["x"]) == pytest.approx((rest.llf, rest.bse["x"]))


@pytest.mark.parametrize("method", [ck.logit, ck.multinomial_logit])
def test_true_separation_by_a_cubic_in_years_is_named(method):
    table = YEARS[:300].assign(y=lambda t: t["x"] + t["t"] ** 3 > 0)
    with pytest.raises(ValueError, match=r"together, 'x', 'year', .* separate the classes"):
        method(formula("y", "year", "g + x"), table)


@pytest.mark.parametrize("size", [1e7, 1e9, 1e11])
def test_a_well_predicted_outlier_is_not_separation(size):
    table = binary_table(0, 300, 3, [1, 1])
    far = pd.concat([table, pd.DataFrame([[size, 0, 0, 1]], columns=table.columns)])
    fit, expected = ck.logit("y ~ .", far), ck.logit("y ~ .", table)
    np.testing.assert_allclose([fit.params, fit.bse], [expected.params, expected.bse], rtol=1e-5)
    assert ck.best_subset("y ~ .", far, family="binomial").selected == ["x0", "x1"]


def test_a_multinomial_that_an_outlier_defeats_does_not_blame_separation():
    table = binary_table(0, 300, 2, [1, 1])
    far = pd.concat([table, pd.DataFrame([[1e12, 0, 1]], columns=table.columns)])
    with pytest.raises(ValueError, match="No convergence, although the classes overlap"):
        ck.multinomial_logit("y ~ .", far)


def test_anova_does_not_report_a_fit_that_failed(monkeypatch):
    fit = ck.logit("event ~ x + z", TABLE)
    monkeypatch.setattr(kernels, "newton", lambda *_: (kernels.DIVERGED, 0.0))
    with pytest.raises(ValueError, match="could not fit the model without a term"):
        ck.anova(fit)


@pytest.mark.parametrize("column", ["x", "g"])
@pytest.mark.parametrize("method", [ck.logit, ck.multinomial_logit])
def test_separation_by_missing_values_is_blamed_on_them(method, column):
    lost = TABLE.index.isin(TABLE.index[TABLE["event"] == 1][:3])
    table = TABLE.assign(**{column: TABLE[column].mask(lost)})
    with pytest.raises(ValueError, match=f"Separation: the missing values of '{column}' separate"):
        method("event ~ x + z + g", table, missing="fill")
    with pytest.raises(
        ValueError, match=f"'leak' separates .* So do the missing values of '{column}'"
    ):
        method(
            "event ~ x + g + leak",
            table.assign(leak=table["event"] + table["z"] / 99),
            missing="fill",
        )


def test_missing_values_of_both_classes_are_not_blamed():
    table = TABLE.assign(x=TABLE["x"].mask(TABLE.index < 12))
    assert np.isfinite(ck.logit("event ~ x + z", table, missing="fill").bse).all()
    with pytest.raises(ValueError, match="'g' separates") as error:
        ck.logit("rare ~ x + g", table, missing="fill")
    assert "missing" not in str(error.value)


def test_a_constant_is_found_among_dummies_whatever_the_other_columns_units():
    table = YEARS.assign(x=1e15 * YEARS["x"])
    assert ck.ols("z ~ g + x - 1", table).rsquared == pytest.approx(
        ck.ols("z ~ g + x", YEARS).rsquared
    )
    assert ck.ols("z ~ x - 1", table).k_constant == 0


def test_statsmodels_anova_of_a_cubic_in_years():
    raw, centred = (
        sm.stats.anova_lm(ck.ols(f"z ~ x + poly({name}, 3, raw=True)", YEARS), typ=2, robust="hc3")
        for name in ("year", "t")
    )
    np.testing.assert_allclose(raw, centred, rtol=1e-6)


@pytest.mark.parametrize("cov", ["classical", "HC1"])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_responses_units_and_origin_change_no_test(unit, cov):
    def tests(table):
        fit = ck.fgls("y ~ x + g", table, cov)
        return [fit.fvalue, fit.rsquared, ck.white(fit).statistic, *ck.anova(fit)["pvalue"]]

    np.testing.assert_allclose(tests(TABLE.assign(y=unit * (TABLE["y"] + 1e5))), tests(TABLE), 1e-6)


@pytest.mark.parametrize("method", [ck.logit, ck.multinomial_logit])
@pytest.mark.parametrize("origin", [0, 2020])
def test_rounding_does_not_hide_a_separation_of_some_rows(method, origin):
    table = pd.DataFrame(
        {
            "y": [0, 1, 1, 1, 1, 0, 0, 1, 0, 0, 1, 1],
            "x": [0, 2, 2, 3, 3, 1, 4, 2, 1, 2, 3, 1],
            "g": [1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 0, 1],
            "t": origin + np.array([2.0, 1, -1, 2, 2, -3, -3, 0, -1, 2, -3, 1]),
        }
    )
    with pytest.raises(ValueError, match="Separation"):
        method(formula("y", "t", "x + g"), table)
