import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.regression.linear_model import RegressionResultsWrapper

import coursekit as ck
from tests.support import R_VALUES, assert_like_r, correlated_table, external

COVARIANCES = ["classical", "HC0", "HC1", "HC2", "HC3"]


@pytest.mark.parametrize("name", ["hprice1", "smoke"])
@pytest.mark.parametrize("cov", COVARIANCES)
def test_ols_agrees_with_r(name, cov):
    r = R_VALUES[name]
    fit = ck.ols(r["formula"], ck.load(name), cov=cov)
    assert isinstance(fit, RegressionResultsWrapper)
    assert_like_r(fit.params, r["coef"])
    assert_like_r(fit.bse, r["se"][cov])


@pytest.mark.parametrize("name", ["hprice1", "smoke"])
def test_fgls_agrees_with_r(name):
    r = R_VALUES[name]
    fit = ck.fgls(r["formula"], ck.load(name))
    assert_like_r(fit.params, r["fgls"]["coef"])
    assert_like_r(fit.bse, r["fgls"]["se"])


@pytest.mark.parametrize(
    "name", ["Filip", "Longley", "NoInt1", "Norris", "Pontius", "Wampler1", "Wampler3"]
)
def test_seven_digits_of_every_nist_coefficient_and_standard_error(name):
    lines = external(f"nist/{name}.dat").read_text().splitlines()
    certified = np.array([x.split()[1:] for x in lines if re.match(r"\s+B\d+ ", x)], dtype=float)
    table = pd.DataFrame(np.loadtxt(lines[60:])).add_prefix("x")
    powers = " + ".join(f"I(x1**{power})" for power in range(1, len(certified)))
    fit = ck.ols({"Longley": "x0 ~ .", "NoInt1": "x0 ~ x1 - 1"}.get(name, f"x0 ~ {powers}"), table)
    np.testing.assert_allclose(fit.params, certified[:, 0], rtol=1e-7)
    assert fit.df_resid == len(table) - len(certified)
    if name != "Wampler1":  # an exact fit, whose certified errors are zero
        np.testing.assert_allclose(fit.bse, certified[:, 1], rtol=1e-7)


def test_hc3_keeps_its_digits_on_an_ill_conditioned_polynomial():
    table = correlated_table(0, 80, 1).assign(x=np.linspace(-9, -3, 80))
    powers = " + ".join(f"I(x**{power})" for power in range(1, 10))
    raw, tame = (ck.ols(f"y ~ {f}", table, cov="HC3") for f in (powers, "poly(x, 9)"))
    assert abs(raw.tvalues.iloc[-1]) == pytest.approx(abs(tame.tvalues.iloc[-1]), rel=1e-5)


@pytest.mark.parametrize("cov", COVARIANCES)
def test_weights_agree_with_plain_statsmodels_however_they_are_given(cov):
    table = correlated_table(1, 50, 2, [1]).assign(w=np.linspace(0.1, 5, 50))
    table.loc[3, ["x0", "w"]] = np.nan
    model = smf.wls("y ~ x0 + x1", table.dropna(), weights=table["w"].dropna())
    expected = model.fit(cov_type=cov.replace("classical", "nonrobust"), use_t=True)
    fits = [ck.ols("y ~ x0 + x1", table, w, cov) for w in (table["w"][::-1], list(table["w"]))]
    for fit in [ck.ols("y ~ .", table, "w", cov), *fits]:
        for member in ("params", "bse", "pvalues", "rsquared", "aic", "resid", "fvalue"):
            np.testing.assert_allclose(getattr(fit, member), getattr(expected, member))
        ours, theirs = (
            f.get_prediction(table[:2], weights=1).summary_frame() for f in (fit, expected)
        )
        np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([-1] + [1] * 19, r"positive and finite, but 1 of them are not \(row 0 has -1\)"),
        ([0] + [1] * 19, "positive"),
        ([np.nan] + [1] * 19, "positive"),
        ([np.inf] + [1] * 19, "finite"),
        ([1, 2], "each of the table's 20 rows"),
        (3, "each of the table's 20 rows"),
        (["a"] * 20, "must be numbers"),
        ("wieght", "no column 'wieght'"),
        (pd.Series(np.ones(20), index=range(5, 25)), "index of weights"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=message):
        ck.ols("y ~ x0", correlated_table(0, 20, 1), weights)


@pytest.fixture
def lone_level():
    return correlated_table(0, 31, 1).assign(group=[*"ab" * 15, "c"])


def test_leverage_of_one(lone_level):
    for cov in ("HC2", "HC3"):
        with pytest.raises(ValueError, match=f"leverage is 1 in row 30.*{cov} divides"):
            ck.ols("y ~ .", lone_level, cov=cov)
    with pytest.warns(ck.CoursekitWarning, match="leverage is 1"):
        ck.ols("y ~ .", lone_level, cov="HC1")
    assert ck.plots.residuals(ck.ols("y ~ .", lone_level))._repr_png_()


def test_a_zero_residual_does_not_steer_fgls(lone_level):
    with pytest.warns(ck.CoursekitWarning, match="residual is zero in row 30"):
        fit = ck.fgls("y ~ .", lone_level)
    np.testing.assert_allclose(
        fit.params.drop("group[T.c]"), ck.fgls("y ~ .", lone_level[:30]).params
    )


def test_an_exact_fit_is_called_so():
    table = correlated_table(0, 20, 1).assign(y=lambda t: 1 + 2 * t["x0"])
    assert "fit is exact" in repr(ck.ols("y ~ x0", table))
    with pytest.raises(ValueError, match="exact"):
        ck.fgls("y ~ x0", table)
    with pytest.raises(ValueError, match="exact"):
        ck.white(ck.ols("y ~ x0", table))


@pytest.mark.parametrize("method", [ck.ols, ck.fgls])
@pytest.mark.parametrize("seed", range(3))
def test_row_order_and_column_scale_do_not_change_t_values(method, seed):
    table = correlated_table(seed, 60, 3, [1, 1])
    changed = table.sample(frac=1, random_state=seed) * [1e-12, 1.0, 1e12, 1e-6]
    ours, theirs = (method("y ~ .", t, cov="HC3").tvalues for t in (table, changed))
    np.testing.assert_allclose(ours, theirs, rtol=1e-8)
