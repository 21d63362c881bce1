"""Expressions in a formula, against R's lm; the hints; and the limits on size."""

import json
import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._design import build_design, learning
from coursekit._design.formula import _INSTEAD
from coursekit._design.transforms import CONTRASTS, FUNCTIONS
from tests.support import ROOT

R = json.loads((ROOT / "tests/reference/formulas.json").read_text())
TABLE = pd.DataFrame(R["table"])
COMPLETE = TABLE.dropna().astype({"flag": bool}).reset_index(drop=True)
READS_OTHER_ROWS = re.compile(r"lag\((?<!flag\()|shift|diff|rolling|cumsum|rank")

pytestmark = pytest.mark.filterwarnings("ignore:Only .* rows")


@pytest.mark.parametrize("terms", R["fits"])
def test_the_rows_and_the_fit_are_rs(terms):
    fit, expected = ck.ols(f"y ~ {terms}", TABLE), R["fits"][terms]
    assert fit.fittedvalues.index.tolist() == expected["rows"]
    assert fit.ssr == pytest.approx(expected["rss"], rel=1e-10)
    np.testing.assert_allclose(fit.params, expected["params"], rtol=1e-8)
    for level, name in zip(expected["levels"][1:], fit.params.index[1:], strict=False):
        assert name.endswith(f"[T.{level}]")
    assert not re.search(r"_[vfk]\d|\b_[a-z]+", repr(fit))


@pytest.mark.filterwarnings("ignore:The model needs .* empty in the new row")
@pytest.mark.parametrize("missing", ["drop", "fill"])
@pytest.mark.parametrize("terms", R["fits"])
def test_new_rows_get_the_values_that_they_had_in_the_fit(terms, missing):
    design = pickle.loads(pickle.dumps(build_design(f"y ~ {terms}", TABLE, missing=missing)))
    whole = design.encode(TABLE)[0]
    np.testing.assert_allclose(whole[design.complete], design.X)
    assert missing == "drop" or not np.isnan(whole).any()
    if not READS_OTHER_ROWS.search(terms):
        lone = [TABLE[name].isna().idxmax() for name in ("x", "g", "flag")]
        for rows in (np.arange(59, 0, -3), *([row] for row in lone)):
            typed_afresh = pd.DataFrame(TABLE.iloc[rows].to_dict("list"))
            np.testing.assert_allclose(design.encode(typed_afresh)[0], whole[rows], atol=1e-12)


@pytest.mark.parametrize("terms", [t for t in R["fits"] if not READS_OTHER_ROWS.search(t)][::3])
def test_the_order_and_the_labels_of_the_rows_change_nothing(terms):
    shuffled = TABLE.sample(frac=1, random_state=0).set_axis([7] * len(TABLE))
    np.testing.assert_allclose(ck.ols(f"y ~ {terms}", shuffled).params, R["fits"][terms]["params"])


SEARCHES = [ck.best_subset, ck.stepwise, ck.lasso, ck.pcr, ck.acp, ck.adaptive_stepwise]


@pytest.mark.parametrize("method", SEARCHES)
def test_every_search_takes_a_computed_column_as_it_takes_the_tables_own(method):
    table = TABLE.assign(y=TABLE["y"] + 2 * TABLE["x"].fillna(0))
    by_hand = table.assign(
        a=table["x"].fillna(0), b=pd.cut(table["k"], [-1, 1, 4]), c=table["k"].shift()
    )
    ours = method("y ~ x.fillna(0) + cut(k, [-1, 1, 4]) + lag(k)", table)
    np.testing.assert_allclose(
        ours.predict(table), method("y ~ a + b + c", by_hand).predict(by_hand)
    )
    assert "x.fillna(0)" in ours.selected


def test_the_response_may_be_computed():
    fit = ck.ols("y.diff() ~ k", TABLE)
    by_hand = ck.ols("change ~ k", TABLE.assign(change=TABLE["y"].diff()))
    pd.testing.assert_series_equal(fit.params, by_hand.params)
    either = ck.logit("I((x > 6) | (z > 0.5)) ~ k", TABLE)
    known = (TABLE["x"] > 6) | (TABLE["z"] > 0.5) | TABLE[["x", "z"]].notna().all(axis=1)
    assert either.nobs == known.sum()


@pytest.mark.parametrize("term", ["k.shift(fill_value=0)", "np.nancumsum(k)"])
def test_a_term_that_fills_from_its_neighbours_still_refuses_other_rows(term):
    with pytest.raises(ValueError, match="depends on the rows around it"):
        ck.ols(f"y ~ {term}", TABLE).predict(TABLE[5:])


def test_a_condition_on_labels_has_its_answer_for_new_ones_and_keeps_their_order():
    fit = ck.ols("y ~ I(g == 'a')", TABLE)
    assert fit.predict({"g": ["new", "b"]}).tolist() == [fit.params["Intercept"]] * 2
    ranked = TABLE.assign(g=pd.Categorical(TABLE["g"], list("cba"), ordered=True))
    fit = ck.ols("y ~ I(g > 'b')", ranked)
    np.testing.assert_allclose(
        fit.predict({"g": ["a", "c", "new"]}), [*fit.params.cumsum()[::-1], np.nan]
    )


def test_a_lag_of_new_rows_is_taken_among_them():
    fit = ck.ols("y ~ lag(k)", TABLE)
    later = fit.predict(TABLE[40:])
    assert np.isnan(later[40])
    np.testing.assert_allclose(later[1:], fit.params @ [np.ones(19), TABLE["k"][40:59]])


@pytest.mark.parametrize("method", [ck.compare, ck.stability, ck.after_selection])
def test_a_method_that_splits_the_rows_refuses_a_term_that_needs_their_order(method):
    with pytest.raises(ValueError, match=r"'lag\(k\)' depends on the rows around it"):
        method("y ~ z + I(lag(k) > 1)", TABLE, "stepwise")


def test_cut_keeps_its_breaks_and_says_when_a_new_value_is_outside_them():
    rows = pd.DataFrame({"x": [-50, 1.5, 8.5, 50]})
    counted = ck.ols("y ~ cut(x, 3)", TABLE).predict(rows)
    assert counted[0] == counted[1] != counted[2] == counted[3]
    with pytest.warns(ck.CoursekitWarning, match="2 rows.*-50 lies outside the breaks"):
        listed = ck.ols("y ~ cut(x, [0, 5, 10])", TABLE).predict(rows)
    assert listed.isna().tolist() == [True, False, False, True]
    assert np.isfinite(ck.compare("y ~ cut(x, 3)", COMPLETE, ["ols"]).table.iloc[:, 0]).all()


def test_a_term_that_fills_its_values_fills_new_rows_too_and_keeps_a_factors_order():
    ordered = COMPLETE.assign(g=pd.Categorical(COMPLETE["g"], list("cba")))
    fit = ck.ols("y ~ x.fillna(x.mean()) + g.fillna('a')", ordered)
    assert fit.params.index[2:].tolist() == ["g.fillna('a')[T.b]", "g.fillna('a')[T.a]"]
    expected = fit.predict({"x": COMPLETE["x"].mean(), "g": "a"}).item()
    assert fit.predict({"x": np.nan, "g": None}).item() == pytest.approx(expected)


def test_a_summary_keeps_none_of_the_rows_that_it_was_worked_out_from():
    design = build_design("y ~ I(k - x[x > 2].sort_values().iloc[0])", TABLE)
    assert list(design.encoder.formula.constants.values()) == [TABLE["x"][TABLE["x"] > 2].min()]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("log(x - 5.001)", "undefined"),
        ("log(lag(x) - 5.001)", "undefined"),
        ("x.shift().fillna(0)", r"inside I\("),
        ("I(x > 4 & z > 0)", "in brackets"),
        ("I(x > 4 & flag)", "in brackets"),
        ("I((x > 4) and (z > 0))", "in brackets"),
        ("I(3 < x < 6)", "in brackets"),
        ("np.maximum(x, z, k) + k", "takes 2 arguments"),
        ("x.mean()", "one value for the whole table"),
        ("cut(x)", "number of intervals"),
        ("cut(x, 10**9)", "number of intervals"),
        ("cut(g, 2)", "column of numbers"),
        ("cut(x, [1, 5, 5])", "must differ"),
        ("cut(x, 3, labels=['a'])", "a label for each"),
        ("C(g, levels=['a', 'b'])", "does not list 'c'"),
        ("x.filna(0)", r"'x.filna\(0\)' cannot be worked out"),
    ],
)
def test_a_wrong_expression_is_refused_in_the_users_own_words(terms, message):
    with pytest.raises(ValueError, match=message) as caught:
        ck.ols(f"y ~ {terms}", TABLE)
    assert not re.search(r"_[vfk]\d", str(caught.value))


CALLS = {
    **dict.fromkeys(["bs", "cc", "cr", "cs"], "(x, df=4) - 1"),
    **{"cut": "(x, 3)", "poly": "(x, 2)", "hashed": "(k, 2) - 1", "C": "(k)"},
}


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - CONTRASTS - {"np", "pd", "Q"}))
def test_every_function_that_a_hint_can_offer_fits_and_predicts(name):
    with pytest.raises(ValueError, match=f"Did you mean '{name}'"):
        ck.ols(f"y ~ {name}_(x)", TABLE)
    fit = ck.ols(f"y ~ {name}{CALLS.get(name, '(x)')}", TABLE)
    np.testing.assert_allclose(fit.predict(TABLE)[fit.fittedvalues.index], fit.fittedvalues)


@pytest.mark.parametrize("name", [name for name, hint in _INSTEAD.items() if hint.endswith(")")])
def test_the_hint_for_one_of_rs_functions_works_as_written(name):
    table = TABLE.assign(x=TABLE["x"].round() - 5)
    with pytest.raises(ValueError, match="Write") as caught:
        ck.ols(f"y ~ {name}(x)", table)
    hint = str(caught.value).partition("Write ")[2].removesuffix(".")
    assert len(ck.ols(f"y ~ {hint}", table).params) > 1


@pytest.mark.parametrize("name", ["code", "post code", "Solar.R", "class", "2nd"])
@pytest.mark.parametrize("labels", [["1", "2"] * 20, [*"abcdefghijklmnopqrstuvwxyz", *"ab" * 7]])
def test_the_hints_about_a_column_work_whatever_its_name(name, labels):
    table = pd.DataFrame({"y": np.sin(np.arange(40)), "x": np.cos(np.arange(40)), name: labels})
    with pytest.raises(ValueError, match="write C") as caught:
        ck.ols("y ~ .", table)
    hints = re.findall(r"'y ~ (.*?)'|write (C\(.*\))", str(caught.value))
    sizes = [len(ck.ols(f"y ~ {''.join(hint)}", table).params) for hint in hints]
    assert sizes == [2, 26] or sizes == [2] == [len(set(labels))]


@pytest.mark.parametrize("name", ["Solar.R", "log", "`net pay`"])
def test_a_method_may_be_called_on_a_column_of_any_name(name):
    fit = ck.ols(f"y ~ I({name}.fillna(0))", TABLE.rename(columns={"x": name.strip("`")}))
    np.testing.assert_allclose(fit.params, R["fits"]["I(x.fillna(0))"]["params"])


@pytest.mark.parametrize("subject", ["C(number)", "label"])
def test_a_paired_design_fits_when_some_measurements_are_missing(subject):
    rng, number = np.random.default_rng(0), np.repeat(np.arange(30), 2)
    table = pd.DataFrame(
        {"number": number, "label": [f"s{i}" for i in number], "after": [0, 1] * 30}
    )
    table["y"] = rng.normal(size=60)
    table.loc[[7, 20, 41], "y"] = np.nan
    difference = np.nanmean(np.diff(table["y"].to_numpy().reshape(30, 2)))
    assert ck.ols(f"y ~ after + {subject}", table).params["after"] == pytest.approx(difference)


@pytest.mark.parametrize(
    "terms",
    [
        "C(site):bs(day, df=10)",
        "C(site):poly(day, 8)",
        "C(site):cut(day, 9)",
        "C(site + 1):C(site % 7)",
        "C(np.round(day, 4))",
        "I(np.round(day, 4).astype(str))",
        "hashed(site, 900):cr(day, df=9)",
        "C(site, levels=np.arange(6000))",
        "C(np.round(day * 3000))",
        "bs(day, None, np.linspace(0.1, 0.9, 6000))",
        "hashed(site, 10**6)",
        "bs(day, df=6000)",
        "poly(day, 10**6)",
        "bs(day, knots=np.linspace(0.1, 0.9, 6000))",
        "bs(day, df=20):cr(day, df=20):poly(day, 20)",
        "(. - site)**6",
        " * ".join(f"x{j}" for j in range(30)),
        ":".join(f"C(x{j} > 0.5)" for j in range(30)),
    ],
)
def test_a_formula_past_the_limits_is_refused_before_its_columns_are_built(terms):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((10_000, 30))).add_prefix("x")
    table = table.assign(site=np.arange(10_000) % 900, day=rng.random(10_000), y=rng.random(10_000))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"limit"):
            ck.ols(f"y ~ {terms}", table)
        assert tracemalloc.get_traced_memory()[1] < 40e6  # the columns would take over 400 MB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", range(30))
def test_the_columns_are_counted_exactly(seed, monkeypatch):
    rng, counts = np.random.default_rng(seed), []
    parts = ["g", "C(k)", "x", "flag", "bs(z, df=4)", "poly(x, 2)", "cut(z, 3)", "C(x > 4)"]
    parts += ["hashed(firm, 5)", "cr(x, df=3)", "bs(x, df=4, include_intercept=True)"]
    terms = [":".join(rng.choice(parts, rng.integers(1, 4), replace=False)) for _ in range(3)]
    monkeypatch.setattr(learning, "refuse_oversize", lambda n, p, **_: counts.append(p))
    design = build_design(f"y ~ {' + '.join(terms)}{' - 1' if seed % 3 else ''}", COMPLETE)
    assert counts[-2:] == [design.p, design.p]


def test_a_product_is_named_apart_from_a_column_that_has_its_name():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.lognormal(0, 0.5, size=(400, 3)), columns=["a", "b", "a:b"])
    table["y"] = 2 * table["a"] * table["b"] + 3 * table["a:b"] + rng.normal(size=400)
    found, plain = ck.adaptive_stepwise("y ~ .", table), table.rename(columns={"a:b": "c"})
    assert {"(a):(b)", "a:b"} <= set(found.selected) and found.params.index.is_unique
    np.testing.assert_allclose(
        found.predict(table), ck.adaptive_stepwise("y ~ .", plain).predict(plain)
    )
    assert "(a):(b)" in ck.adaptive_stepwise("y ~ .", table, keep="(a):(b)").selected
