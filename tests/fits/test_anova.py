import numpy as np
import pandas as pd
import pytest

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
