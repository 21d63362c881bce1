import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import coursekit as ck
from coursekit._design import build_design
from coursekit._fits.logistic.method import limiting_fit
from tests.fits.reference import COVARIANCES, FITS, TABLE, R


@pytest.mark.parametrize("cov", ["classical", "HC3", "cluster"])
@pytest.mark.parametrize(("method", "response"), [(ck.ols, "y"), (ck.logit, "event")])
def test_units_baseline_and_order_change_nothing(method, response, cov):
    changed = TABLE.assign(
        x=TABLE["x"] * 1e-9, z=TABLE["z"] * 1e9 + 5e9, g=TABLE["g"].replace("a", "d")
    )
    ours = ck.anova(method(f"{response} ~ x * z + z * g", TABLE, **COVARIANCES[cov]))
    other = ck.anova(method(f"{response} ~ g + z + x + z:g + x:z", changed, **COVARIANCES[cov]))
    pd.testing.assert_frame_equal(ours, other.loc[ours.index], rtol=1e-6)


def test_a_level_with_no_event_is_tested_by_its_limit():
    fit = limiting_fit(build_design("rare ~ x + z + g", TABLE, kind="binary"))
    np.testing.assert_allclose(ck.anova(fit)["statistic"], R["limit"]["statistic"], rtol=1e-7)
    assert ck.vif(fit).isna().tolist() == [False, False, True]


def test_a_dummy_adds_nothing_when_its_product_with_a_positive_column_also_separates():
    table = TABLE.assign(c=TABLE["g"] == "c", xc=TABLE["x"] * (TABLE["g"] == "c"))
    fit = limiting_fit(build_design("rare ~ z + c + xc", table, kind="binary"))
    np.testing.assert_allclose(ck.anova(fit)["statistic"][["c", "xc"]], 0, atol=1e-6)


@pytest.mark.parametrize(
    ("family", "method", "response"), [("gaussian", ck.ols, "y"), ("binomial", ck.logit, "event")]
)
def test_a_selection_is_tested_with_a_warning(family, method, response):
    chosen = ck.stepwise(f"{response} ~ x + z + g + w", TABLE, family=family)
    with pytest.warns(ck.CoursekitWarning, match="ignore that search"):
        ours = ck.anova(chosen.fit)
    expected = ck.anova(method(f"{response} ~ {' + '.join(ours.index)}", TABLE))
    pd.testing.assert_frame_equal(ours, expected)


def test_each_product_of_an_adaptive_search_is_a_term_of_its_own():
    table = TABLE.assign(y=TABLE["y"] + 5 * (TABLE["g"] == "b") * TABLE["x"])
    fit = ck.adaptive_stepwise("y ~ x + z + g", table).fit
    with pytest.warns(ck.CoursekitWarning, match="ignore that search"):
        np.testing.assert_allclose(ck.anova(fit)["pvalue"], fit.pvalues[1:])
    np.testing.assert_allclose(fit.wald_test_terms(scalar=True).table["pvalue"], fit.pvalues)
    with pytest.raises(ValueError, match="takes a factor"):
        fit.t_test_pairwise("x:g[b]")


def test_without_an_intercept_or_without_terms():
    fit = ck.ols("y ~ x - 1", TABLE)
    assert ck.anova(fit)["pvalue"]["x"] == pytest.approx(fit.pvalues["x"], 1e-9, 0)
    fit = ck.logit("event ~ z - 1", TABLE)
    assert ck.anova(fit)["statistic"]["z"] == pytest.approx(2 * (fit.llf + 160 * np.log(2)))
    assert ck.anova(ck.ols("y ~ 1", TABLE)).empty and ck.anova(ck.logit("event ~ 1", TABLE)).empty


def test_what_anova_refuses():
    for fit in (TABLE, ck.multinomial_logit("g ~ x", TABLE), ck.stepwise("y ~ x", TABLE)):
        with pytest.raises(ValueError, match=r"the \.fit of a selection"):
            ck.anova(fit)
    with pytest.raises(ValueError, match="exact"):
        ck.anova(ck.ols("y ~ x", TABLE.assign(y=2 * TABLE["x"])))


@pytest.mark.parametrize("kind", ["ols", "wls", "logit", "weighted_logit"])
def test_the_likelihood_ratio_warns_that_it_ignores_a_sandwich(kind):
    method, options = FITS[kind].func, FITS[kind].keywords
    smaller = method(FITS[kind].args[0].replace("*", "+"), TABLE, **options)
    plain = ck.likelihood_ratio(smaller, FITS[kind](TABLE))
    if "logit" in kind:
        assert plain.statistic == pytest.approx(R[kind]["anova"]["classical"]["statistic"][-1])
    for cov in ("HC3", "cluster", "HAC"):
        with pytest.warns(ck.CoursekitWarning, match="ignores the fits' sandwich"):
            test = ck.likelihood_ratio(smaller, FITS[kind](TABLE, **COVARIANCES[cov]))
        assert test.statistic == plain.statistic and "sandwich" in repr(test)


def test_the_likelihood_ratio_needs_the_same_weights_and_method():
    with pytest.raises(ValueError, match="differ in their weights"):
        ck.likelihood_ratio(ck.fgls("y ~ x", TABLE), FITS["fgls"](TABLE))
    with pytest.raises(ValueError, match="differ in their weights"):
        ck.likelihood_ratio(ck.logit("event ~ x", TABLE, "x", "HC0"), FITS["weighted_logit"](TABLE))
    with pytest.raises(ValueError, match="of one kind"):
        ck.likelihood_ratio(ck.logit("event ~ x", TABLE), FITS["logit"](TABLE, method="firth"))


@pytest.mark.parametrize("cov", COVARIANCES)
@pytest.mark.parametrize("kind", ["ols", "wls", "logit", "weighted_logit"])
def test_two_fits_are_compared_as_in_r_by_the_larger_ones_covariance(kind, cov):
    method, (formula,) = FITS[kind].func, FITS[kind].args
    smaller = method(formula.partition("+")[0], TABLE, **FITS[kind].keywords)
    table = ck.anova(smaller, FITS[kind](TABLE, **COVARIANCES[cov]))
    statistic, pvalue = R[kind]["against_x"][cov].values()
    if cov == "cluster":  # car takes no account of the number of clusters
        statistic /= 5 if "logit" in kind else 1
        pvalue = stats.f.sf(statistic, 5, 34)
    assert list(table.index) == ["z + g + z:g"]
    np.testing.assert_allclose(table.iloc[0], [5, statistic, pvalue], rtol=1e-6)


def test_two_fits_by_fgls_are_compared_with_the_larger_ones_weights():
    table = ck.anova(ck.fgls("y ~ x", TABLE), FITS["fgls"](TABLE))
    expected = list(R["fgls"]["against_x"]["classical"].values())
    np.testing.assert_allclose(table.iloc[0], [5, *expected], rtol=1e-6)


def test_nesting_is_of_spans_and_not_of_names():
    larger = ck.ols("y ~ x + z", TABLE, cov="HC1")
    table = ck.anova(fit=ck.ols("y ~ I(x + z)", TABLE), larger=larger)
    assert table["pvalue"].item() == pytest.approx(larger.t_test("x = z").pvalue)
    table = ck.anova(ck.ols("y ~ x + z - 1", TABLE), larger)
    assert table.loc["Intercept", "pvalue"] == pytest.approx(larger.pvalues["Intercept"])
    table = ck.anova(ck.ols("y ~ 1", TABLE), ck.ols("y ~ g - 1", TABLE))
    groups = [rows for _, rows in TABLE.groupby("g")["y"]]
    assert table["statistic"].item() == pytest.approx(stats.f_oneway(*groups).statistic)


def test_two_multinomial_fits_of_a_factor_give_the_g_test():
    table = ck.anova(*(ck.multinomial_logit(f"w ~ {terms}", TABLE) for terms in ("1", "g")))
    test = stats.chi2_contingency(pd.crosstab(TABLE["w"], TABLE["g"]), lambda_="log-likelihood")
    np.testing.assert_allclose(table.iloc[0], [test.dof, test.statistic, test.pvalue])


def test_fits_that_cannot_be_compared():
    larger = ck.ols("event ~ x + z", TABLE)
    years = TABLE.assign(year=2018 + TABLE.index % 5)
    for fits, message in [
        ((larger, ck.ols("event ~ x", TABLE)), "must come first"),
        ((ck.ols("event ~ w", TABLE), larger), "nested"),
        ((ck.ols("y ~ I(year**3)", years), ck.ols("y ~ year + I(year**2)", years)), "nested"),
        ((ck.ols("event ~ x", TABLE[1:]), larger), "differ in their rows"),
        ((ck.ols("event ~ x", TABLE, "w"), larger), "differ in their weights"),
        ((ck.logit("event ~ x", TABLE), larger), "of one kind"),
        ((larger, "x"), "larger must be a fit"),
    ]:
        with pytest.raises(ValueError, match=message):
            ck.anova(*fits)


REGIONS = TABLE.assign(region=np.where(TABLE["firm"] < "f19", "north", "south"))
MIXED = REGIONS[REGIONS.groupby("firm")["event"].transform("var") > 0]


def like_r(name):
    return (
        pd.DataFrame(R["nested"][name]).set_index("term").map(lambda v: np.nan if v == "NA" else v)
    )


@pytest.mark.filterwarnings("ignore:.* is left out")
@pytest.mark.parametrize("terms", ["region + firm + x", "x + firm + region"])
@pytest.mark.parametrize(
    ("method", "response", "table"), [(ck.ols, "y", REGIONS), (ck.logit, "event", MIXED)]
)
def test_a_factor_nested_in_another_has_no_test_in_either_order(method, response, table, terms):
    fit = pickle.loads(pickle.dumps(method(f"{response} ~ {terms}", table)))
    with pytest.warns(ck.CoursekitWarning, match="no test of 'region': the other terms reproduce"):
        ours = ck.anova(fit)
    expected = like_r(method.__name__)
    np.testing.assert_allclose(ours.loc[expected.index], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.* is left out")
@pytest.mark.parametrize("terms", ["g * region + x", "x + region + g + g:region"])
def test_an_empty_cell_costs_the_interaction_a_degree_of_freedom(terms):
    fit = ck.ols(f"y ~ {terms}", REGIONS.query("g != 'a' or region != 'south'"))
    expected = like_r("empty_cell")
    np.testing.assert_allclose(ck.anova(fit).loc[expected.index], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.* is left out", "ignore:There is no test of 'region'")
def test_with_a_sandwich_a_nested_factor_is_tested_within_the_coarser_one():
    fits = [ck.ols(f"y ~ {t} + x", MIXED, cov="HC1") for t in ("region + firm", "firm + region")]
    within = [name for name in fits[0].params.index if name.startswith("firm")]
    expected = fits[0].f_test(np.eye(len(fits[0].params))[fits[0].params.index.isin(within)])
    for fit in fits:
        assert ck.anova(fit).loc["firm", "statistic"] == pytest.approx(expected.fvalue)
