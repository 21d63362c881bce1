"""Each option with each fit, against statsmodels on a matrix that is built here."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.diagnostic import het_breuschpagan

import coursekit as ck
from tests.fits.reference import COVARIANCES, TABLE

GAPS = TABLE.assign(
    x=TABLE["x"].mask(TABLE.index % 23 == 0), g=TABLE["g"].mask(TABLE.index % 29 < 2)
).set_axis([f"row {i % 150}" for i in range(160)])  # some labels repeat
pytestmark = pytest.mark.filterwarnings(
    "ignore:Only 14", "ignore:The series has lost", "ignore:cov_type not fully"
)


def by_hand(table, intercept, missing):
    """The columns of "log(x) + z + g", and the rows that they are for."""
    rows = table if missing == "fill" else table.dropna()
    levels = pd.get_dummies(rows["g"].fillna("missing"), drop_first=intercept, dtype=float)
    parts = [np.ones(len(rows))] if intercept else []
    parts.append(np.log(rows["x"].fillna(rows["x"].mean())))
    if missing == "fill":
        parts.append(rows["x"].isna())
    return np.column_stack([*parts, rows["z"], levels]).astype(float), rows


@pytest.mark.parametrize("cov", ["classical", "HC0", "cluster", "HAC"])
@pytest.mark.parametrize(
    ("intercept", "missing"), [(True, "drop"), (True, "fill"), (False, "fill")]
)
@pytest.mark.parametrize("kind", ["wls", "fgls", "logit"])
def test_gaps_transforms_weights_and_covariances_together(kind, intercept, missing, cov):
    X, rows = by_hand(GAPS, intercept, missing)
    y, w = rows["y"].to_numpy(), rows["w"].to_numpy(float)
    terms = "log(x) + z + g" if intercept else "log(x) + z + g - 1"
    options = {"missing": missing, **COVARIANCES[cov]}
    if kind == "logit":
        fit = ck.logit(f"event ~ {terms}", GAPS, "w", **options)
        model = sm.GLM(rows["event"].to_numpy(), X, sm.families.Binomial(), var_weights=w)
    else:
        if kind == "fgls":
            w = np.exp(-sm.OLS(np.log(sm.OLS(y, X).fit().resid ** 2), X).fit().fittedvalues)
            fit = ck.fgls(f"y ~ {terms}", GAPS, **options)
        else:
            fit = ck.ols(f"y ~ {terms}", GAPS, "w", **options)
        model = sm.WLS(y, X, w)
    keywords = {"cluster": {"groups": pd.factorize(rows["firm"])[0]}, "HAC": {"maxlags": 3}}
    expected = model.fit(
        cov_type=cov.replace("classical", "nonrobust"), cov_kwds=keywords.get(cov), use_t=True
    )
    # statsmodels gives a clustered logit the linear model's factor, which R and Stata do not.
    n, k = X.shape
    factor = np.sqrt((n - k) / (n - 1)) if (kind, cov) == ("logit", "cluster") else 1
    np.testing.assert_allclose(fit.params, expected.params, rtol=1e-6)
    np.testing.assert_allclose(fit.bse, expected.bse * factor, rtol=1e-5)
    np.testing.assert_allclose(fit.predict(rows[::-1]), expected.fittedvalues[::-1], rtol=1e-6)
    assert ck.anova(fit)["df"].sum() == k - intercept

    if kind != "logit":
        limits = fit.get_prediction(rows).summary_frame()
        spread = np.einsum("ij,jk,ik->i", X, expected.cov_params(), X) + expected.scale / w
        quantile = (fit.conf_int()[1] - fit.params).iloc[0] / fit.bse.iloc[0]
        np.testing.assert_allclose(limits["obs_ci_upper"] - limits["mean"], quantile * spread**0.5)
    if kind != "logit" and intercept:
        statistic = het_breuschpagan(expected.wresid, X)[0]
        assert ck.breusch_pagan(fit).statistic == pytest.approx(statistic)
    if intercept:
        classical, z = expected.normalized_cov_params[1:, 1:], 1 + (missing == "fill")
        inflation = classical[z, z] * np.linalg.inv(classical)[z, z]
        assert ck.vif(fit)["z"] == pytest.approx(inflation, rel=1e-4)


def test_a_multinomial_fills_gaps_too():
    X, rows = by_hand(GAPS.assign(x=GAPS["x"].mask(np.arange(160) % 5 == 0)), True, "fill")
    fit = ck.multinomial_logit("I(w > 2) ~ log(x) + z + g", rows, missing="fill")
    expected = sm.Logit((rows["w"] > 2).to_numpy(), X).fit(disp=0)
    np.testing.assert_allclose(fit.predict(rows).iloc[:, 1], expected.predict())
    assert "values filled in 2 columns" in repr(fit) and "values filled" in str(fit.summary())
