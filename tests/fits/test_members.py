"""On a well-conditioned table, a fit's members give statsmodels' answers.

test_invariance.py classes every member, and says which ones each kind of fit refuses.
"""

import inspect
import io
import pickle
import warnings
from functools import cache
from typing import Any, get_origin

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import coursekit as ck
from tests.fits.reference import COVARIANCES, FITS, TABLE
from tests.fits.test_invariance import refused

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning"),
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.InvalidTestWarning"),
]
TERMS = "g + x + z"  # statsmodels puts factors first
ROWS = TABLE.assign(kind=TABLE["w"].clip(upper=3), code=lambda t: t["kind"] - 1)
NEW = ROWS[10:16]
FIRMS = pd.factorize(ROWS["firm"])[0]
EXACT = {"disp": 0, "tol": 1e-12}


def linear(terms, weights=None, **options):
    model = (
        smf.ols(f"y ~ {terms}", ROWS)
        if weights is None
        else smf.wls(f"y ~ {terms}", ROWS, weights=weights)
    )
    return model.fit(use_t=True, **options)


def everything(method, response, **options):
    return method(f"{response} ~ {TERMS}", ROWS, **options).fit


@cache
def pair(kind):
    """Our fit, and statsmodels' own."""
    y, event = f"y ~ {TERMS}", f"event ~ {TERMS}"
    if kind == "fgls":
        fit = ck.fgls(y, ROWS)
        return fit, linear(TERMS, fit.model.weights)
    return {
        "ols": lambda: (ck.ols(y, ROWS), linear(TERMS)),
        "wls": lambda: (ck.ols(y, ROWS, "w"), linear(TERMS, ROWS["w"])),
        "HC3": lambda: (ck.ols(y, ROWS, cov="HC3"), linear(TERMS, cov_type="HC3")),
        "HAC": lambda: (
            ck.ols(y, ROWS, cov="HAC", lags=2),
            linear(TERMS, cov_type="HAC", cov_kwds={"maxlags": 2}),
        ),
        "cluster": lambda: (
            ck.ols(y, ROWS, cov="cluster", groups="firm"),
            linear(TERMS, cov_type="cluster", cov_kwds={"groups": FIRMS}),
        ),
        "chosen": lambda: (everything(ck.stepwise, "y", keep=["g", "x", "z"]), linear(TERMS)),
        "logit": lambda: (ck.logit(event, ROWS), smf.logit(event, ROWS).fit(**EXACT)),
        "logit_HC0": lambda: (
            ck.logit(event, ROWS, cov="HC0"),
            smf.logit(event, ROWS).fit(cov_type="HC0", **EXACT),
        ),
        "probit": lambda: (
            ck.lasso(event, ROWS, 0, "probit").fit,
            smf.probit(event, ROWS).fit(**EXACT),
        ),
        "weighted_logit": lambda: (
            ck.logit(event, ROWS, "w"),
            smf.logit(event, ROWS.loc[ROWS.index.repeat(ROWS["w"])]).fit(**EXACT),
        ),
        "multinomial": lambda: (
            ck.multinomial_logit(f"code ~ {TERMS}", ROWS),
            smf.mnlogit(f"code ~ {TERMS}", ROWS).fit(**EXACT),
        ),
    }[kind]()


def smaller(fit):
    weights = fit.model.weights if np.ptp(fit.model.weights) else None
    return linear("x", weights)._results


def contrast(fit):
    return np.eye(np.size(fit.params))[3:5]


def frame_of_terms(fit):
    table = fit.wald_test_terms(scalar=True).table
    return table.rename(index={"1": "Intercept"})


def reloaded(fit):
    fit.save(stored := io.BytesIO())
    stored.seek(0)
    return fit.load(stored).predict(NEW)


def without_data(fit):
    copy = pickle.loads(pickle.dumps(fit))
    copy.remove_data()
    return pickle.loads(pickle.dumps(copy)).predict(NEW)


def score_test(fit):
    return fit.score_test(fit.model.exog[:, -1:] ** 2)[0]


CALLS = {
    "compare_f_test": lambda fit: fit.compare_f_test(smaller(fit)),
    "compare_lm_test": lambda fit: fit.compare_lm_test(smaller(fit)),
    "compare_lr_test": lambda fit: tuple(fit.compare_lr_test(smaller(fit))),
    "conf_int": lambda fit: fit.conf_int(0.1),
    "conf_int_el": None,  # many calls of el_test: see the test below
    "cov_params": lambda fit: fit.cov_params(),
    "el_test": lambda fit: fit.el_test(np.array(fit.params) + 0.01, np.arange(5))[:2],
    "f_test": lambda fit: fit.f_test(contrast(fit)).pvalue,
    "get_distribution": lambda fit: fit.get_distribution(NEW).mean(),
    "get_influence": lambda fit: fit.get_influence().summary_frame(),
    "get_margeff": lambda fit: fit.get_margeff(dummy=fit.params.ndim == 1).summary_frame(),
    "get_prediction": lambda fit: fit.get_prediction(NEW).summary_frame(),
    "get_robustcov_results": lambda fit: fit.get_robustcov_results("cluster", groups=FIRMS).pvalues,
    "info_criteria": lambda fit: fit.info_criteria("aic", dk_params=1),
    "initialize": None,  # part of the constructor
    "load": reloaded,
    "margeff": None,  # statsmodels' own pointer to get_margeff
    "odds_ratios": lambda fit: fit.odds_ratios(),
    "outlier_test": lambda fit: fit.outlier_test(),
    "pred_table": lambda fit: fit.pred_table(),
    "predict": lambda fit: fit.predict(NEW),
    "remove_data": without_data,
    "save": reloaded,
    "score_test": score_test,
    "set_null_options": lambda fit: (fit.set_null_options(), fit.llnull)[1],
    "summary": lambda fit: [
        row[1:5] for row in fit.summary().tables[1].data if "coef" not in row[1]
    ],
    "summary2": lambda fit: fit.summary2().tables[1].iloc[:, -6:],
    "t_test": lambda fit: fit.t_test(contrast(fit)).summary_frame(),
    "t_test_pairwise": lambda fit: fit.t_test_pairwise("g").result_frame,
    "wald_test": lambda fit: fit.wald_test(contrast(fit), scalar=True).pvalue,
    "wald_test_terms": frame_of_terms,
}
NOT_NUMBERS = {"model", "cov_kwds", "diagn", "mle_retvals", "mle_settings", "res_null", "het_scale"}
WEIGHTED = {"get_prediction", "get_influence", "outlier_test"}
BY_ROW = {"fittedvalues", "nobs", "df_resid", "bic", "f_test", "im_ratio", "get_influence"}
# Held to R or to coverage in the other files, since statsmodels' answer is wrong or absent.
BETTER = {
    "wls": WEIGHTED,
    "fgls": WEIGHTED,
    "cluster": {"get_prediction", "f_pvalue"},
    "logit_HC0": {"get_influence"},
    "weighted_logit": BY_ROW
    | {f"resid_{r}" for r in ("dev", "generalized", "pearson", "response")},
    "multinomial": {"get_prediction", "fittedvalues", "resid_pearson", "resid_response"},
}
CLASSED_AS = {"wls": "weighted ols", "weighted_logit": "weighted logit"}
KINDS = [
    *("ols", "wls", "fgls", "HC3", "HAC", "cluster", "chosen", "logit", "logit_HC0", "probit"),
    *("weighted_logit", "multinomial"),
]


def value_of(fit, name):
    member = getattr(fit, name)
    return CALLS[name](fit) if callable(member) else member


def statsmodels_value(fit, name):
    """None for a member that we add. A stored fit must predict as the original does."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return value_of(fit, "predict" if name in ("save", "load", "remove_data") else name)
    except (AttributeError, NotImplementedError):
        return None


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_member_of_statsmodels_is_there_and_agrees(kind):
    (ours, theirs), compared = pair(kind), 0
    names = {name for name in dir(theirs) if not name.startswith("_")} - NOT_NUMBERS
    names -= {name for name in CALLS if CALLS[name] is None}
    for name in sorted(names - refused(CLASSED_AS.get(kind, kind)) - BETTER.get(kind, set())):
        value, expected = value_of(ours, name), statsmodels_value(theirs, name)
        if isinstance(value, str):
            assert value == expected, name
        elif expected is not None:
            np.testing.assert_allclose(
                *(np.asarray(v, dtype=float) for v in (value, expected)), 1e-5, 1e-9, err_msg=name
            )
            if isinstance(expected, pd.Series | pd.DataFrame) and kind != "multinomial":
                # statsmodels 0.14 loses the labels of a prediction.
                labels = NEW.index if name == "get_prediction" else expected.index
                assert list(value.index) == list(labels), name
            compared += 1
    assert compared > 25


@pytest.mark.parametrize("kind", ["logit", "probit", "multinomial"])
@pytest.mark.parametrize(
    "options",
    [
        {"at": "mean", "method": "eydx"},
        {"at": "median", "atexog": {3: 2.0}},
        {"at": "zero"},
        {"method": "eyex"},
        {"method": "dyex"},
        {"method": "eydx", "dummy": True},
        {"at": "mean", "dummy": True, "count": True},
    ],
)
def test_marginal_effects_with_each_option(kind, options):
    ours, theirs = pair(kind)
    if kind == "multinomial" and ("dummy" in options or options.get("method", "").endswith("ex")):
        # statsmodels has these for one equation only, which is what two classes have.
        ours, theirs = ck.multinomial_logit(f"event ~ {TERMS}", ROWS), pair("logit")[1]
    found, expected = ours.get_margeff(**options), theirs.get_margeff(**options)
    last = (..., -1) if found.margeff.ndim > expected.margeff.ndim else ...
    np.testing.assert_allclose(found.margeff[last], expected.margeff, rtol=1e-6)
    np.testing.assert_allclose(found.margeff_se[last], expected.margeff_se, rtol=1e-5)


def test_a_counts_effect_is_half_the_change_over_two_units():
    found, expected = (
        fit.get_margeff(count=True)
        for fit in (ck.logit("event ~ w + z", ROWS), smf.logit("event ~ w + z", ROWS).fit(**EXACT))
    )
    assert list(found.count_idx) == [1]
    np.testing.assert_allclose(found.margeff, expected.margeff, rtol=1e-6)
    np.testing.assert_allclose(found.margeff_cov, expected.margeff_cov, rtol=1e-5)


@pytest.mark.parametrize("kind", ["logit", "probit"])
def test_a_binary_fits_other_predictions_criteria_and_influence(kind):
    ours, theirs = pair(kind)
    weighted = {"average": True, "agg_weights": np.linspace(0.5, 1.5, len(NEW))}
    for options in ({"which": "linear"}, {"which": "var"}, {"offset": 0.3}, weighted):
        found, expected = (fit.get_prediction(NEW, **options) for fit in (ours, theirs))
        np.testing.assert_allclose(found.summary_frame(), expected.summary_frame(), rtol=1e-5)
    for criterion in ("tic", "gbic"):
        assert ours.info_criteria(criterion) == pytest.approx(theirs.info_criteria(criterion))
    found, expected = ours.get_influence(), theirs.get_influence()
    for name in ("d_params", "d_fittedvalues", "hat_matrix_exog_diag"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-5)
    for options in ({}, {"index": np.array([1, 3]), "studentize": True}, {"joint": False}):
        np.testing.assert_allclose(*(i.resid_score(**options) for i in (found, expected)), 1e-5)


def test_constraints_as_text_with_values_and_with_repeats():
    ours, theirs = pair("HC3")
    for text in ("x = 1, z = 0.2", "g[T.b] = g[T.c], x + 2 * z = 1"):
        assert ours.f_test(text).fvalue == pytest.approx(theirs.f_test(text).fvalue)
    with pytest.warns(ck.CoursekitWarning, match="follow from the others"):
        repeated = ours.f_test("x = 1, z = 0, x + z = 1")
    assert (repeated.pvalue, repeated.df_num) == pytest.approx(
        (theirs.f_test("x = 1, z = 0").pvalue, 2)
    )
    with pytest.raises(ValueError, match="contradict each other"):
        ours.f_test("x = 0, x = 1")
    own = 4 * theirs.cov_params()
    assert ours.f_test("x = 0", cov_p=own).fvalue == pytest.approx(ours.tvalues["x"] ** 2 / 4)


@pytest.mark.parametrize("kind", ["ols", "logit", "multinomial"])
def test_what_an_editor_is_told_is_true_and_tab_offers_it(kind):
    fit = pair(kind)[0]
    declared = {}
    for parent in reversed(type(fit).__mro__):
        if parent.__module__.startswith("coursekit"):
            declared |= inspect.get_annotations(parent, eval_str=True)
    assert len(declared) > 20 and set(declared) <= set(dir(fit))
    for name, kind_of_value in declared.items():
        if kind_of_value is not Any:
            expected = float | int if kind_of_value is float else kind_of_value
            assert isinstance(getattr(fit, name), get_origin(kind_of_value) or expected), name
    assert ("odds_ratios" in dir(fit)) == (kind == "logit")


@pytest.mark.parametrize("terms", ["g * x + z", "g + g:x - 1"])
@pytest.mark.parametrize("options", [{}, {"typ": 2}, {"typ": 3}, {"typ": 2, "robust": "hc3"}])
def test_anova_lm(terms, options):
    ours = pickle.loads(pickle.dumps(ck.ols(f"y ~ {terms}", ROWS)))
    table, expected = (sm.stats.anova_lm(fit, **options) for fit in (ours, linear(terms)))
    rows = slice(None) if options else table.index[:2]  # type I depends on the order of terms
    pd.testing.assert_frame_equal(table.loc[rows].sort_index(), expected.loc[rows].sort_index())


@pytest.mark.parametrize("cov", ["cluster", "HAC", "HC2"])
def test_get_robustcov_results_is_a_whole_fit_with_the_errors_of_cov(cov):
    table = ROWS.assign(x=ROWS["x"].drop(0))
    expected = FITS["wls"](table, **COVARIANCES[cov])
    ways = {
        "cluster": [{"groups": table["firm"]}, {"groups": list(table["firm"][1:])}],
        "HAC": [{"maxlags": 3}],
        "HC2": [{}],
    }
    for options in ways[cov]:
        fit = FITS["wls"](table).get_robustcov_results(cov, **options)
        np.testing.assert_allclose(fit.pvalues, expected.pvalues)
        pd.testing.assert_frame_equal(ck.anova(fit), ck.anova(expected))
        pd.testing.assert_frame_equal(
            *(f.get_prediction(NEW).summary_frame() for f in (fit, expected))
        )
        assert "1 with missing values" in str(fit.summary()) and fit.n_dropped == 1


def test_comparisons_need_nested_fits_on_the_same_rows_in_any_units():
    table = ROWS.assign(y=ROWS["y"] * 1e12)
    large = ck.ols("y ~ x + z", table)
    for test in (large.compare_f_test, large.compare_lm_test, large.compare_lr_test):
        assert test(ck.ols("y ~ x", table))[1] == pytest.approx(large.pvalues["z"], rel=0.2)
        with pytest.raises(ValueError, match="nested"):
            test(ck.ols("y ~ w", table))
        with pytest.raises(ValueError, match="differ in their rows"):
            test(ck.ols("y ~ x", table[1:]))
    with pytest.raises(ValueError, match="Empirical likelihood"):
        pair("wls")[0].conf_int_el(1)


def test_pairs_do_not_depend_on_the_coding_and_need_a_whole_factor():
    expected = ck.ols("y ~ x + g", ROWS).t_test_pairwise("g").result_frame
    assert list(expected.index) == ["b-a", "c-a", "c-b"]
    pd.testing.assert_frame_equal(
        ck.ols("y ~ x + g - 1", ROWS).t_test_pairwise("g").result_frame, expected
    )
    with pytest.warns(ck.CoursekitWarning, match="left out"):
        aliased = ck.ols("y ~ x + c + g", ROWS.assign(c=ROWS["g"] == "c"))
    for term, message in [("x", "takes a factor"), ("G", "Did you mean 'g'"), ("g", "aliased")]:
        with pytest.raises(ValueError, match=message):
            aliased.t_test_pairwise(term)


def test_the_multinomials_intervals_are_a_logits_for_two_classes_and_a_shares_for_a_factor():
    two = ck.multinomial_logit("event ~ x + g", ROWS).get_prediction(NEW).summary_frame(0.1)
    binary = ck.logit("event ~ x + g", ROWS).get_prediction(NEW).summary_frame(alpha=0.1)
    np.testing.assert_allclose(two.xs(1, level=1), binary, rtol=1e-6)
    prediction = ck.multinomial_logit("w ~ g", ROWS).get_prediction({"g": ["a", "b", "c", None]})
    shares, sizes = pd.crosstab(ROWS["g"], ROWS["w"], normalize="index"), ROWS.groupby("g").size()
    np.testing.assert_allclose(
        prediction.se[:3], np.sqrt((shares * (1 - shares)).div(sizes, axis=0))
    )
    assert prediction.summary_frame().loc[3].isna().all(axis=None)
    with pytest.raises(ValueError, match="no discrete changes"):
        pair("multinomial")[0].get_margeff(dummy=True)


@pytest.mark.parametrize("kind", [*FITS, "multinomial"])
def test_remove_data_removes_the_rows_and_keeps_the_display(kind):
    table = pd.concat([ROWS] * 25, ignore_index=True).rename(index=lambda row: f"row {row}")
    if kind == "multinomial":
        fit = ck.multinomial_logit("w ~ x + g", table)
    else:
        fit = FITS[kind](table, **COVARIANCES["cluster"])
    shown, predicted = repr(fit), fit.predict(NEW)
    fit.remove_data()
    stored = pickle.dumps(fit)
    assert len(stored) < 8 * len(table) and b"row 77" not in stored
    assert repr(pickle.loads(stored)) == shown
    np.testing.assert_array_equal(fit.predict(NEW), predicted)
    if kind != "multinomial":
        for function in (ck.anova, ck.vif):
            with pytest.raises(ValueError, match="remove_data has removed them"):
                function(fit)


def test_remove_data_removes_the_rows_behind_a_selections_weights():
    rng = np.random.default_rng(0)
    x = rng.uniform(size=1000)
    table = pd.DataFrame({"x": x, "y": x + rng.normal(0, np.where(x > 0.5, 5, 1))})
    fit = ck.acp("y ~ x", table).fit
    assert np.ptp(fit.model.weights) > 0
    fit.remove_data()
    assert x[7].tobytes() not in pickle.dumps(fit)


@pytest.mark.parametrize("method", [ck.ols, ck.logit, ck.multinomial_logit])
def test_names_stay_text_in_every_summary(method):
    table = ROWS.assign(g=ROWS["g"].replace("b", "<img>")).rename(columns={"event": "<img>"})
    fit = method("`<img>` ~ g", table)
    summaries = [fit.summary(), fit.summary2()]
    if method is not ck.ols:
        summaries.append(fit.get_margeff().summary())
    for summary in summaries:
        assert "<img>" in str(summary)
        assert "<img>" not in summary._repr_html_() and "&lt;img&gt;" in summary._repr_html_()
