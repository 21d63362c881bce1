"""Every `predict` warns of empty columns, surprising fills and infinite coefficients."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import coursekit as ck
from coursekit._core.messages import collected_warnings
from coursekit.estimators import StepwiseRegressor


def rows(seed, n=400):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, 3)), columns=["size", "patchy", "noise"])
    table["job"], table["town"] = rng.choice(list("abc"), n), rng.choice(list("uvw"), n)
    signal = 2 * table["size"] + 1.5 * table["patchy"] + 2 * (table["job"] == "b")
    table.loc[rng.random(n) < 0.08, "patchy"] = np.nan
    table["y"], table["bad"] = rng.normal(signal), (rng.random(n) < expit(signal - 1)) * 1
    return table.assign(kind=rng.choice(list("pqr"), n))


OLD, NEW, TERMS = rows(0), rows(1, 40), "size + patchy + job"
NUMERIC = ["ols", "fgls", "best_subset", "stepwise", "lasso", "ridge", "pcr", "pls", "acp"]
MODELS = {
    **{name: partial(getattr(ck, name), f"y ~ {TERMS}") for name in NUMERIC},
    "adaptive_stepwise": partial(ck.adaptive_stepwise, f"y ~ {TERMS}"),
    "adaptive, transformed": partial(ck.adaptive_stepwise, "y ~ scale(size) + I(2 * patchy) + job"),
    "transformed": partial(ck.ols, "y ~ bs(size, df=4) + patchy * C(job)"),
    "logit": partial(ck.logit, f"bad ~ {TERMS}"),
    "firth": partial(ck.logit, f"bad ~ {TERMS}", method="firth"),
    "csslr": partial(ck.csslr, f"bad ~ {TERMS}", preset="2a"),
    "max_score": lambda *a, **k: ck.max_score("bad ~ size + patchy + job", a[0][:60], q=2, **k),
    "multinomial": partial(ck.multinomial_logit, f"kind ~ {TERMS}"),
    "after_selection": lambda t, **k: ck.after_selection(f"y ~ {TERMS}", t, "stepwise", **k).fit,
}


def saved(make, *args, **kwargs):
    with collected_warnings():
        return pickle.loads(pickle.dumps(make(*args, **kwargs)))


def said(predict, table):
    with warnings.catch_warnings(record=True, action="always") as caught:
        predict(table)
    assert all(w.category is ck.CoursekitWarning and w.filename == __file__ for w in caught)
    return [str(w.message) for w in caught]


@pytest.mark.parametrize("missing", ["drop", "fill"])
@pytest.mark.parametrize("name", MODELS)
def test_every_model_warns_once_of_what_is_odd_and_of_nothing_else(name, missing):
    model = saved(MODELS[name], OLD, missing=missing)
    for predict in filter(None, [model.predict, getattr(model, "get_prediction", None)]):
        assert NEW["patchy"].isna().any() and said(predict, NEW.assign(noise=np.nan)) == []
        for column in ("size", "patchy", "job"):
            (message,) = said(predict, NEW.assign(**{column: np.nan}))
            assert f"needs {column!r}, which is empty in all 40 new rows" in message
            assert ("is NaN" in message) == (missing == "drop")
        holed = NEW.assign(size=NEW["size"].mask(NEW.index < 2), job=NEW["job"].shift())
        if missing == "drop":
            assert said(predict, holed) == []
        else:
            (message,) = said(predict, holed)
            assert "'size' in 2 rows" in message and "'job' in 1 row" in message
            assert "patchy" not in message


@pytest.mark.parametrize(
    "method", [ck.best_subset, ck.adaptive_stepwise, partial(ck.lasso, penalty=0.3)]
)
def test_a_column_that_the_search_left_out_may_be_empty(method):
    model = method(f"y ~ {TERMS} + noise + town", OLD, missing="fill")
    assert not {"noise", "town"} & set(model.selected)
    assert said(model.predict, NEW.assign(noise=np.nan, town=NEW["town"].shift())) == []


def test_one_row_may_lack_what_rows_of_the_fit_lacked():
    row, filled = {"size": 1.0, "patchy": None, "job": "a"}, MODELS["ols"](OLD, missing="fill")
    assert said(filled.predict, row) == said(filled.predict, NEW[:0]) == []
    (message,) = said(filled.predict, row | {"size": None})
    assert "needs 'size', which is empty in the new row" in message
    assert "'patchy'" in said(MODELS["ols"](OLD).predict, row)[0]


@pytest.mark.parametrize("missing", ["drop", "fill"])
@pytest.mark.parametrize("term", ["size.fillna(0)", "cut(size, 3)", "np.where(size > 0, 1, 2)"])
def test_the_column_behind_a_computed_term_is_named(term, missing):
    model = ck.ols(f"y ~ {term}", OLD, missing=missing)
    (message,) = said(model.predict, NEW.assign(size=np.nan))
    assert "needs 'size'," in message
    assert ("is NaN" in message) == (missing == "drop" and "fillna" not in term)
    some = said(model.predict, NEW.assign(size=NEW["size"].shift()))
    assert len(some) == (missing == "fill" and "fillna" not in term)


def test_an_estimator_warns_too():
    X = OLD[["size", "patchy"]]
    model = StepwiseRegressor(missing="fill").fit(X, OLD["y"])
    assert said(model.predict, X) == []
    assert "'size' in 1 row" in said(model.predict, X.shift())[0]


SEARCHES = {
    "stepwise": partial(ck.stepwise, family="binomial"),
    "best_subset": partial(ck.best_subset, family="binomial", criterion="aic"),
    "csslr": partial(ck.csslr, preset="2a"),
    "refit": lambda *given: ck.stepwise(*given, family="binomial").fit,
    "kept by the lasso": partial(ck.lasso, family="binomial", keep=["job", "town"], penalty=0.01),
}


@pytest.mark.parametrize("level", ["a", "c"])  # the baseline makes the intercept infinite too
@pytest.mark.parametrize("name", SEARCHES)
def test_only_the_rows_of_a_separated_level_meet_an_infinite_coefficient(name, level):
    old = OLD.assign(bad=OLD["bad"].mask(OLD["job"] == level, 1).mask(OLD["town"] == "u", 1))
    model = saved(SEARCHES[name], "bad ~ size + job + town", old)
    in_job, in_town = NEW["job"] == level, NEW["town"] == "u"
    assert said(model.predict, NEW[~in_job & ~in_town].assign(size=1e6)) == []
    (message,) = said(model.predict, NEW[~in_town])
    first = NEW.index[in_job & ~in_town]
    assert f"for {len(first)} rows ({first[0]}, " in message and "coefficient of 'job'." in message
    (message,) = said(model.predict, NEW)
    assert f"for {(in_job | in_town).sum()} rows" in message and "'job', 'town'" in message


@pytest.mark.parametrize(
    "terms", ["size + job * town", "size + C(job, Sum):town", "year + I(year**2) + job:town"]
)
def test_a_separated_cell_is_found_in_any_coding(terms):
    old, new = (t.assign(year=2020 + t["size"]) for t in (OLD, NEW))
    in_cell = lambda t: (t["job"] == "a") & (t["town"] == "v")  # noqa: E731
    old["bad"] = old["bad"].mask(in_cell(old), 0)
    keep = terms.replace("job * town", "job:town").split(" + ")
    model = saved(ck.stepwise, f"bad ~ {terms}", old, family="binomial", keep=keep)
    for predict in (model.predict, saved(lambda: model.fit).get_prediction):
        assert [bool(said(predict, new[i : i + 1])) for i in range(20)] == list(in_cell(new)[:20])
    assert in_cell(new)[:20].any()


def test_a_split_of_ones_own_table_brings_none_of_these_warnings():
    table = OLD.assign(size=OLD["size"].mask(OLD.index == 7))
    found = ck.compare(f"y ~ {TERMS}", table, ["ols", "adaptive_stepwise"], missing="fill")
    honest = ck.after_selection(f"y ~ {TERMS}", table, "adaptive_stepwise", 6, missing="fill")
    assert found.notes == [] and "filled in columns" not in repr(honest)
