import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import coursekit as ck
from tests.fits.reference import COVARIANCES, FITS, TABLE, R
from tests.support import assert_like_r

METHODS = [(ck.ols, "y"), (ck.fgls, "y"), (ck.logit, "event")]


@pytest.mark.parametrize("cov", COVARIANCES)
@pytest.mark.parametrize("kind", FITS)
def test_errors_and_the_tests_of_terms_agree_with_r(kind, cov):
    fit, r = FITS[kind](TABLE, **COVARIANCES[cov]), R[kind]
    assert_like_r(fit.params, r["coef"])
    assert_like_r(fit.bse, r["se"][cov], 1e-7)
    ours, theirs = ck.anova(fit), pd.DataFrame(r["anova"][cov]).set_index("term")
    if cov == "cluster":  # car takes no account of the number of clusters
        theirs["statistic"] /= theirs["df"] if "logit" in kind else 1
        theirs["pvalue"] = stats.f.sf(theirs["statistic"], theirs["df"], 34)
    pd.testing.assert_frame_equal(ours, theirs, check_names=False, rtol=1e-6, atol=0)


@pytest.mark.parametrize("kind", FITS)
def test_clusters_set_the_degrees_of_freedom(kind):
    fit = FITS[kind](TABLE, **COVARIANCES["cluster"])
    assert TABLE["firm"].nunique() == 35 and "35 clusters" in repr(fit)
    np.testing.assert_allclose(fit.pvalues, 2 * stats.t.sf(abs(fit.tvalues), 34))
    np.testing.assert_allclose(fit.conf_int()[1], fit.params + stats.t.ppf(0.975, 34) * fit.bse)
    if "logit" not in kind:
        assert fit.f_pvalue == pytest.approx(fit.f_test(np.eye(7)[1:]).pvalue)
        new = fit.get_prediction(TABLE[:3]).summary_frame()
        reach = (new["mean_ci_upper"] - new["mean"]) / new["mean_se"]
        np.testing.assert_allclose(reach, stats.t.ppf(0.975, 34))


@pytest.mark.parametrize(("method", "response"), METHODS)
def test_groups_follow_their_rows_however_they_are_given(method, response):
    table = TABLE[[response, "x", "z", "firm"]].copy()
    table.loc[[2, 50], ["x", "firm"]] = np.nan
    expected = method(f"{response} ~ x + z", table.dropna(), cov="cluster", groups="firm").bse
    firm = table["firm"]
    for groups in (firm[::-1], list(firm), firm.astype("category"), firm.str[1:].astype(float)):
        fit = method(f"{response} ~ x + z", table, cov="cluster", groups=groups)
        pd.testing.assert_series_equal(fit.bse, expected)
    shuffled = table.sample(frac=1, random_state=0)
    fit = method(f"{response} ~ .", shuffled, cov="cluster", groups="firm")
    pd.testing.assert_series_equal(fit.bse, expected)


@pytest.mark.parametrize(("method", "response"), METHODS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cov": "cluster"}, "needs groups"),
        ({"groups": "firm"}, "only with cov='cluster'"),
        ({"cov": "HC1", "lags": 0}, "only with cov='HAC'"),
        ({"cov": "cluster", "groups": "frim"}, "Did you mean 'firm'"),
        ({"cov": "cluster", "groups": [1, 2]}, "each of the table's 160 rows"),
        ({"cov": "cluster", "groups": [1] * 160}, "one cluster"),
        ({"cov": "cluster", "groups": [None, *range(159)]}, "missing in 1 row"),
        ({"cov": "cluster", "groups": ["firm", "g"]}, "groups .* two columns"),
        ({"cov": "cluster", "groups": TABLE[["firm", "g"]]}, "groups .* two columns"),
        ({"cov": "HAC"}, "gives lags=4"),
        ({"cov": "HAC", "lags": 1.5}, "whole number"),
        ({"cov": "HAC", "lags": 160}, "less than the number of rows"),
        ({"cov": "robust"}, "cov must be one of"),
    ],
)
def test_bad_options(method, response, options, message):
    with pytest.raises(ValueError, match=message):
        method(f"{response} ~ x", TABLE, **options)


def test_errors_that_cannot_be_trusted_come_with_a_warning():
    with pytest.warns(ck.CoursekitWarning, match="only 3 clusters"):
        few = ck.ols("y ~ x + C(w)", TABLE, cov="cluster", groups="g")
    with pytest.warns(ck.CoursekitWarning, match=r"no test of 'C\(w\)'"):
        assert ck.anova(few)["pvalue"].isna().tolist() == [False, True]
    assert np.isnan(few.fvalue) and "only 3 clusters" in str(few.summary())
    with pytest.warns(ck.CoursekitWarning, match="'first' occurs in one cluster only"):
        table = TABLE.assign(first=np.where(TABLE["firm"] == "f01", "a", "b"))
        ck.ols("y ~ x + first", table, cov="cluster", groups="firm")
    for firm in TABLE["firm"].unique()[:2]:  # wherever the column's origin is, and its rows are
        with pytest.warns(ck.CoursekitWarning, match="'year' occurs in one cluster only"):
            table = TABLE.assign(year=2020 + (TABLE["firm"] == firm))
            ck.ols("y ~ x + year", table, cov="cluster", groups="firm")
    with pytest.warns(ck.CoursekitWarning, match="lost 1 row"):
        ck.ols("y ~ x", TABLE.assign(x=TABLE["x"].drop([0, 9])), cov="HAC", lags=2)
    ck.ols("y ~ x", TABLE.assign(x=TABLE["x"].shift(2)), cov="HAC", lags=2)  # no gap within


@pytest.mark.parametrize("kind", FITS)
def test_hac_errors_say_that_they_take_the_rows_in_time_order(kind):
    fit = FITS[kind](TABLE, **COVARIANCES["HAC"])
    for text in (repr(fit), fit._repr_html_(), str(fit.summary()), str(fit.summary2())):
        assert "in time order" in " ".join(text.split())
    assert "time order" not in repr(FITS[kind](TABLE, cov="HC0"))


@pytest.mark.parametrize("kind", [*FITS, "multinomial"])
def test_showing_a_fit_never_swaps_the_warning_filters(kind, monkeypatch):
    """statsmodels' own errors and p-values do, which another thread can make permanent."""
    callers, enter = [], warnings.catch_warnings.__enter__

    def watched(self):
        callers.append(inspect.currentframe().f_back.f_globals["__name__"].partition(".")[0])
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", watched)
    fit = FITS[kind](TABLE) if kind in FITS else ck.multinomial_logit("g ~ x", TABLE)
    repr(fit), fit.summary(), fit.get_prediction(TABLE).summary_frame()
    assert "statsmodels" not in callers


@pytest.mark.slow
def test_clustered_intervals_cover_where_classical_ones_do_not():
    rng, firm = np.random.default_rng(0), np.arange(400) // 10
    table = pd.DataFrame({"x": rng.normal(size=40)[firm], "firm": firm})
    covered = []
    for _ in range(150):
        table["y"] = rng.normal(size=40)[firm] + rng.normal(size=400)
        fits = ck.ols("y ~ x", table, cov="cluster", groups="firm"), ck.ols("y ~ x", table)
        covered.append([fit.pvalues["x"] > 0.05 for fit in fits])
    clustered, classical = np.mean(covered, axis=0)
    assert 0.88 < clustered < 0.99 and classical < 0.75
