"""Every public member of every fit gives statsmodels' answer, a better one, or a clear refusal."""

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
from coursekit._design import build_design
from coursekit._fits.logistic.method import limiting_fit
from tests.fits.reference import COVARIANCES, FITS, TABLE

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
    """Our fit, and statsmodels' own where it has one."""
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
        "firth": lambda: (ck.logit(event, ROWS, method="firth"), None),
        "limit": lambda: (limiting_fit(build_design(f"rare ~ {TERMS}", ROWS, kind="binary")), None),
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
NOT_NUMBERS = {"model", "cov_kwds", "diagn", "mle_retvals", "mle_settings", "res_null"}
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
REFUSED = {
    "wls": {"el_test"},
    "fgls": {"el_test"},
    "HAC": {"el_test"},
    "cluster": {"el_test", "compare_lm_test"},
    "weighted_logit": {"get_margeff"},
    "firth": {"get_influence", "score_test"},
    "limit": {"get_influence", "score_test", "get_margeff", "im_ratio"},
    "multinomial": {
        *("get_distribution", "get_influence", "score_test", "t_test_pairwise", "wald_test_terms")
    },
}
KINDS = [
    *("ols", "wls", "fgls", "HC3", "HAC", "cluster", "chosen", "logit", "logit_HC0", "probit"),
    *("weighted_logit", "multinomial", "firth", "limit"),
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
def test_every_public_member(kind):
    (ours, theirs), compared = pair(kind), 0
    names = {name for name in {*dir(ours), *dir(theirs)} if not name.startswith("_")}
    for name in sorted(names - NOT_NUMBERS - {name for name in CALLS if CALLS[name] is None}):
        if name in REFUSED.get(kind, ()):
            with pytest.raises(ValueError, match=r"Use|use|Merge"):
                value_of(ours, name)
            continue
        if name == "het_scale":  # statsmodels leaves it behind when it works out cov_HC0 to 3
            continue
        value = value_of(ours, name)
        has_peer = theirs is not None and name not in BETTER.get(kind, ())
        expected = statsmodels_value(theirs, name) if has_peer else None
        if isinstance(value, str):
            assert theirs is None or value == expected, name
        elif expected is None:
            assert kind == "limit" or np.isfinite(np.asarray(value, dtype=float)).all(), name
        else:
            np.testing.assert_allclose(
                *(np.asarray(v, dtype=float) for v in (value, expected)), 1e-5, 1e-9, err_msg=name
            )
            if isinstance(expected, pd.Series | pd.DataFrame) and kind != "multinomial":
                labels = (
                    NEW.index if name == "get_prediction" else expected.index
                )  # 0.14 loses them
                assert list(value.index) == list(labels), name
            compared += 1
    assert theirs is None or compared > 25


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
