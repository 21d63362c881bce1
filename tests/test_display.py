"""Wherever a display is cut, following its advice shows the rest."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import coursekit as ck
from coursekit._core.display import Report
from tests.support import correlated_table

P = 64
TABLE = correlated_table(0, 400, P, [1] * P)
NAMES = list(TABLE.columns[:P])
CLASSES = TABLE.assign(y=np.random.default_rng(0).integers(2, size=len(TABLE)))


def everything(formula, table):
    return ck.ridge(formula, table, 1.0)


def mean_of_few(formula, table):
    return ck.ols("y ~ x0", table)


LONG = {
    "ols": lambda: ck.ols("y ~ .", TABLE),
    "logit": lambda: ck.logit("y ~ .", CLASSES),
    "multinomial": lambda: ck.multinomial_logit("y ~ .", CLASSES),
    "ridge": lambda: everything("y ~ .", TABLE),
    "pcr": lambda: ck.pcr("y ~ .", TABLE, 2),
    "stepwise": lambda: ck.stepwise("y ~ .", TABLE),
    "bootstrap": lambda: ck.bootstrap(ck.ols("y ~ .", TABLE), n=20),
    "stability": lambda: ck.stability("y ~ .", TABLE, everything, 2),
    "after_selection": lambda: ck.after_selection("y ~ .", TABLE, everything),
    "compare": lambda: ck.compare("y ~ x0", TABLE[:20], dict.fromkeys(NAMES, mean_of_few), folds=2),
}


def named_in(text):
    return set(re.findall(r"\bx\d+\b", html.unescape(text)))


@pytest.mark.parametrize("kind", LONG)
def test_the_advice_under_a_long_table_shows_every_row(kind):
    result = LONG[kind]()
    cut = repr(result)
    assert len(named_in(cut)) <= 30
    with pd.option_context("display.max_rows", 60):  # puts the option back afterwards
        exec(re.search(r"first run (.*)\.$", cut, re.MULTILINE)[1], {"pd": pd})
        assert named_in(repr(result)) == set(NAMES)
        assert "not shown" not in repr(result)
        assert "<details>" not in result._repr_html_()

    first, rest = result._repr_html_().split("<details>")
    assert named_in(first) == named_in(cut)
    assert named_in(rest) == set(NAMES) - named_in(cut)
    hidden = re.search(r"(\d+) more rows", cut)[1]
    assert f"Show the other {hidden} rows" in rest


def test_a_table_that_pandas_would_show_whole_is_not_cut():
    report = Report("Title", table=pd.DataFrame({"a": 1.0}, NAMES[:60]))
    assert named_in(report.text()) == set(NAMES[:60])
    assert "not shown" not in report.text() and "<details>" not in report.html()


def test_the_folded_rows_are_escaped():
    page = Report("Title", table=pd.DataFrame({"a": "<i>"}, [*NAMES, "<b>x"])).html()
    assert "&lt;b&gt;x" in page and "<i>" not in page


def words_in(picture):
    return "\n".join(text.get_text() for text in picture.findobj(Text))


@pytest.mark.parametrize(
    "make",
    [
        LONG["stability"],
        LONG["stepwise"],
        lambda: ck.compare("y ~ .", TABLE, {"all": everything}, folds=2),
    ],
)
def test_a_picture_of_some_terms_names_the_member_that_has_all(make):
    result = make()
    words = words_in(result.plot())
    shown, member = re.search(rf"(\d+) of {P} shown; \.(\w+) has all", words).groups()
    assert len(named_in(words)) == int(shown)
    assert named_in(getattr(result, member).to_csv()) == set(NAMES)


def test_the_bootstraps_picture_says_how_to_draw_the_other_slopes():
    result = LONG["bootstrap"]()
    assert f"9 of {P} shown; .plot(names)" in words_in(result.plot())
    words = words_in(result.plot(["x63"]))
    assert named_in(words) == {"x63"} and "shown" not in words


def test_a_picture_of_every_term_gives_no_advice():
    few = TABLE[["x0", "x1", "y"]]
    for result in (
        ck.stepwise("y ~ .", few),
        ck.stability("y ~ .", few, everything, 2),
        ck.bootstrap(ck.ols("y ~ .", few), n=20),
    ):
        assert "shown" not in words_in(result.plot()) + repr(result)


def test_a_bootstrap_says_where_the_coefficients_without_draws_are():
    table = TABLE.assign(firm=np.arange(len(TABLE)) % 40)
    result = ck.bootstrap(ck.ols("y ~ x0 + C(firm)", table), groups="firm", n=20)
    assert "Not shown: 40 with no draws. Their estimates are in .params" in repr(result)
    assert result.params.notna().sum() == 41
