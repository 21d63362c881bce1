"""The table's numbers, its labels, and what it says of each kind of model."""

import json
import pickle
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.support import ROOT, assert_like_r, awkward_table, correlated_table

WAGES = ck.load("wage1").assign(
    region=lambda d: np.select(
        [d["northcen"] == 1, d["south"] == 1, d["west"] == 1], ["north", "south", "west"], "east"
    ),
    sex=lambda d: np.where(d["female"] == 1, "female", "male"),
)
LONG = "lwage ~ educ + exper + expersq + region + sex * tenure"
NUMBER, EVENT = "lwage ~ educ + tenure + region + sex", "married ~ educ + tenure + sex"
BY_EXPER = {"cov": "cluster", "groups": "exper"}
SEARCHED = "classical, ignoring the search"


def shown(*models):
    """The table's first line for each label, and its second."""
    layout = ck.side_by_side(models)._layout
    return {label[0]: cells for label, *cells in layout.coefficients}


def test_a_papers_table_of_wages_has_rs_numbers():
    expected = json.loads((ROOT / "tests/reference/wage_table.json").read_text("utf-8"))
    table = ck.side_by_side(
        {
            "short": ck.ols("lwage ~ educ", WAGES),
            "robust": ck.ols(LONG, WAGES, cov="HC1"),
            "clustered": ck.ols(LONG, WAGES, **BY_EXPER),
            "logit": ck.logit("married ~ educ + exper + sex", WAGES),
        }
    )
    assert list(table.params) == list(table.bse) == list(table.statistics) == list(expected)
    for name, r in expected.items():
        assert_like_r(table.params[name].dropna(), r["params"])
        assert_like_r(table.bse[name].dropna(), r["bse"], rel=1e-6)
        found = table.statistics.loc[list(r["statistics"]), name].to_dict()
        assert found == pytest.approx(r["statistics"], rel=1e-9)
    assert list(table.statistics.loc["Response"]) == ["lwage"] * 3 + ["married = 1"]
    assert table.statistics.loc["Clusters", "clustered"] == WAGES["exper"].nunique()
    # Wooldridge's example 2.10 has 0.584 and 0.083.
    assert re.search(r"Intercept +0\.5838 .*\n +\(0\.09734\).*\neduc +0\.08274 ", repr(table))


# Each kind of model, and how the table must name its standard errors.
KINDS = {
    "ols": (lambda: ck.ols(NUMBER, WAGES), "classical"),
    "weighted": (lambda: ck.ols(NUMBER, WAGES, WAGES["educ"] + 1, "HC3"), "HC3"),
    "cluster": (lambda: ck.ols(NUMBER, WAGES, **BY_EXPER), "clustered by exper"),
    "unnamed": (lambda: ck.ols(NUMBER, WAGES, cov="cluster", groups=WAGES.index % 40), "clustered"),
    "hac": (lambda: ck.ols(NUMBER, WAGES, cov="HAC", lags=3), "HAC with 3 lags"),
    "fgls": (lambda: ck.fgls(NUMBER, WAGES), "classical"),
    "logit": (lambda: ck.logit(EVENT, WAGES, **BY_EXPER), "clustered by exper"),
    "firth": (lambda: ck.logit(EVENT, WAGES, method="firth"), "classical"),
    "best_subset": (lambda: ck.best_subset(LONG, WAGES), SEARCHED),
    "its fit": (lambda: ck.best_subset(LONG, WAGES).fit, SEARCHED),
    "stepwise": (lambda: ck.stepwise(EVENT, WAGES, family="binomial"), SEARCHED),
    "acp": (lambda: ck.acp("wage ~ educ + tenure", WAGES), SEARCHED),
    "csslr": (lambda: ck.csslr(EVENT, WAGES), SEARCHED),
    "adaptive": (lambda: ck.adaptive_stepwise(NUMBER, WAGES), "HC0, ignoring the search"),
    "lasso": (lambda: ck.lasso(NUMBER, WAGES, 0.05), "none"),
    "ridge": (lambda: ck.ridge(NUMBER, WAGES), "none"),
    "pcr": (lambda: ck.pcr(NUMBER, WAGES), "none"),
    "pls": (lambda: ck.pls(NUMBER, WAGES, 2), "none"),
    "max_score": (lambda: ck.max_score("married ~ tenure", WAGES, q=0), "none"),
    "bootstrap": (lambda: ck.bootstrap(ck.ols(NUMBER, WAGES), n=50), "pairs bootstrap"),
    "wild": (
        lambda: ck.bootstrap(ck.ols(NUMBER, WAGES), "wild", 50, "exper"),
        "wild bootstrap, clustered by exper",
    ),
    "of a refit": (
        lambda: ck.bootstrap(ck.best_subset(NUMBER, WAGES).fit, n=50),
        "pairs bootstrap, ignoring the search",
    ),
    "one split": (lambda: ck.after_selection(NUMBER, WAGES, "stepwise"), "HC3"),
    "split clusters": (
        lambda: ck.after_selection(NUMBER, WAGES, "stepwise", groups="exper"),
        "clustered by exper",
    ),
    "splits": (lambda: ck.after_selection(NUMBER, WAGES, "stepwise", 5), "none"),
}
pytestmark = pytest.mark.filterwarnings(
    "ignore:The answer is on the edge", "ignore:These terms were chosen"
)


@cache
def model_of(kind):
    return KINDS[kind][0]()


@pytest.mark.parametrize("kind", KINDS)
def test_a_column_has_its_models_own_numbers_and_names_its_errors(kind):
    model, errors = model_of(kind), KINDS[kind][1]
    table = ck.side_by_side({"m": model})
    pd.testing.assert_series_equal(table.params["m"], model.params, check_names=False, rtol=1e-8)
    assert table.statistics.loc["Standard errors", "m"] == errors
    assert ("ignore that search" in table._repr_html_()) == ("search" in errors)
    if errors == "none":
        assert table.bse["m"].isna().all() and "in parentheses" not in repr(table)
    else:
        own = model.bse if hasattr(model, "bse") else model.fit.bse
        pd.testing.assert_series_equal(table.bse["m"], own, check_names=False)
    rows = model.fit.nobs if kind in ("one split", "split clusters") else len(WAGES)
    assert table.statistics.loc["Rows", "m"] == rows
    assert not re.search(r"\bnan\b|\[T\.", repr(table))


def test_all_the_kinds_go_in_one_table_and_one_picture():
    table = ck.side_by_side({kind: model_of(kind) for kind in KINDS})
    for kind in KINDS:
        own = model_of(kind).params
        assert table.params[kind].dropna().to_dict() == pytest.approx(own.to_dict(), rel=1e-8)
    assert len(table.plot().legends[0].get_texts()) == len(KINDS)
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)


@pytest.mark.parametrize("kind", list(KINDS)[: list(KINDS).index("bootstrap")])
def test_a_model_without_its_rows_gives_the_same_table(kind):
    model = KINDS[kind][0]()
    model.remove_data()
    assert repr(ck.side_by_side([model])) == repr(ck.side_by_side([model_of(kind)]))


def test_neither_the_table_nor_a_bootstrap_holds_the_rows():
    fit = ck.ols("y ~ x0", correlated_table(0, 20_000, 1, [1]))
    for result in (ck.side_by_side([fit]), ck.bootstrap(fit, n=20)):
        assert len(pickle.dumps(result)) < 20_000


def test_a_multinomial_fit_has_its_classes_one_below_another():
    fit = ck.multinomial_logit("region ~ educ + sex", WAGES)
    table = ck.side_by_side({"m": fit})
    for name in ("north", "south", "west"):
        for term in fit.params.index:
            assert table.params.loc[f"{name}: {term}", "m"] == fit.params.loc[term, name]
            assert table.bse.loc[f"{name}: {term}", "m"] == fit.bse.loc[term, name]
    assert list(shown(fit))[2:4] == [
        "north vs east: sex: male (vs female)",
        "south vs east: Intercept",
    ]
    rows = table._columns["m"].coefficients
    np.testing.assert_allclose(rows["high"] - rows["estimate"], 1.959964 * rows["error"], 1e-6)
    fit.remove_data()
    assert repr(ck.side_by_side({"m": fit})) == repr(table)


def test_several_splits_show_their_intervals():
    low, high = model_of("splits").conf_int().loc["educ"]
    assert shown(model_of("splits"))["educ"][0][1] == f"[{low:#.4g}; {high:#.4g}]"


@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize("seed", range(6))
def test_any_selection_has_a_row_for_each_of_its_coefficients(seed):
    model = ck.stepwise("y ~ (.)**2", awkward_table(seed, 150))
    found = ck.side_by_side([model]).params["(1)"].dropna()
    assert found.to_dict() == pytest.approx(model.params.to_dict(), rel=1e-5)
    assert len([cell for (cell,) in shown(model).values() if len(cell) == 2]) == len(model.params)


# Labels.


@pytest.mark.parametrize(
    ("terms", "labels"),
    [
        ("sex * educ", ["sex: male (vs female)", "educ", "sex: male (vs female) × educ"]),
        ("sex:educ", ["sex: female × educ", "sex: male × educ"]),
        ("C(married)", ["married: 1 (vs 0)"]),
        ("C(sex, Treatment('male'))", ["sex: female (vs male)"]),
        ("C(sex, Sum)", ["sex: female (vs the mean)"]),
        ("C(sex, Helmert)", ["C(sex, Helmert)[H.male]"]),
        ("cut(educ, [-1, 12, 20])", ["cut(educ, [-1, 12, 20]): (12,20] (vs (-1,12])"]),
        ("poly(educ, 2):female", ["poly(educ, 2)[1] × female", "poly(educ, 2)[2] × female"]),
        (
            "sex:C(south)",
            [
                "south: 1 (vs 0)",
                "sex: male (vs female) × south: 0",
                "sex: male (vs female) × south: 1",
            ],
        ),
        ("`a:b` * `c[T.d]`", ["a:b: y]:z (vs x:)", "c[T.d]", "a:b: y]:z (vs x:) × c[T.d]"]),
        ("patchy", ["patchy", "patchy: missing"]),
    ],
)
def test_levels_have_readable_names(terms, labels):
    table = WAGES.assign(
        **{"a:b": np.where(WAGES["smsa"], "x:", "y]:z"), "c[T.d]": WAGES["exper"]},
        patchy=WAGES["educ"].mask(WAGES.index % 7 == 0),
    )
    assert list(shown(ck.ols(f"lwage ~ {terms}", table, missing="fill")))[1:] == labels


def test_the_adaptive_searchs_products_have_readable_names():
    model = ck.adaptive_stepwise("Balance ~ .", ck.load("credit"))
    assert "Income:Student[No]" in model.params and "Income × Student: No" in shown(model)


def test_one_coefficient_has_one_row_however_it_is_spelt():
    rows = shown(ck.ols("lwage ~ sex * educ", WAGES), ck.ols("lwage ~ educ * C(sex)", WAGES))
    assert len(rows) == 4 and all(first == second for first, second in rows.values())


def test_different_coefficients_never_share_a_row_or_a_label():
    imitation = WAGES.rename(columns={"educ": "region: west (vs east)"})
    rows = shown(
        ck.ols("lwage ~ region", WAGES),
        ck.ols("lwage ~ region", WAGES[WAGES["region"] != "east"]),
        ck.ols("lwage ~ 0 + region", WAGES),
        ck.ols("lwage ~ `region: west (vs east)`", imitation),
    )
    assert len(rows) == 1 + 3 + 2 + 4 + 1
    assert all(sum(cell != [""] for cell in rows[k]) == 1 for k in rows if k != "Intercept")
    assert {"region: west (vs north)", "region: west", "'region[T.west]'"} < set(rows)


@pytest.mark.filterwarnings("ignore:.*duplicates")
def test_a_factor_that_is_in_one_model_twice_keeps_both_rows():
    assert len(shown(ck.ridge("lwage ~ sex + C(sex)", WAGES, 1.0))) == 3


# Numbers that are awkward to print.


@pytest.mark.parametrize("seed", range(4))
def test_the_printed_numbers_are_right_at_any_scale(seed):
    rng = np.random.default_rng(seed)
    table = correlated_table(seed, 50, 8, 10.0 ** rng.integers(-1, 6, 8))
    fit = ck.ols("y ~ .", table * [*10.0 ** rng.integers(-9, 10, 8), 1])
    for name, ((estimate, error),) in shown(fit).items():
        estimate, error = (float(text.strip("()").replace(",", "")) for text in (estimate, error))
        assert estimate == pytest.approx(fit.params[name], rel=1e-3, abs=0)
        assert abs(estimate - fit.params[name]) <= fit.bse[name] / 2
        assert error == pytest.approx(fit.bse[name], rel=1e-3, abs=0)


def test_a_multinomial_fit_marks_an_aliased_term_in_every_class():
    with pytest.warns(ck.CoursekitWarning, match="left out"):
        fit = ck.multinomial_logit("region ~ female + sex + educ", WAGES)
    plain, small = (ck.multinomial_logit(f"region ~ {x}", WAGES) for x in ("female + educ", "educ"))
    pd.testing.assert_frame_equal(
        ck.anova(small, fit).set_axis([0]), ck.anova(small, plain).set_axis([0])
    )
    fit.remove_data()
    rows = shown(fit)
    for name in ("north", "south", "west"):
        assert rows.pop(f"{name} vs east: sex: male (vs female)") == [["aliased"]]
    assert rows == shown(plain)


def test_an_aliased_term_is_not_shown_as_absent():
    with pytest.warns(ck.CoursekitWarning, match="left out"):
        fit = ck.ols("lwage ~ female + sex", WAGES)
    assert shown(fit)["sex: male (vs female)"] == [["aliased"]]
    fit.remove_data()
    assert shown(fit)["sex: male (vs female)"] == [["aliased"]]
    assert "An aliased term has no estimate" in repr(ck.side_by_side([fit]))


@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize("pure", ["west", "east"])
@pytest.mark.parametrize("method", [ck.stepwise, ck.lasso])
def test_an_infinite_coefficient_is_not_shown_as_a_number(method, pure):
    table = WAGES.assign(married=WAGES["married"].mask(WAGES["region"] == pure, 0))
    model = method("married ~ region + tenure", table, keep="region", family="binomial")
    rows = shown(model)
    infinite = [label for label in rows if rows[label] == [["infinite"]]]
    # If the baseline has no event, the intercept and every difference from it are infinite.
    assert infinite == (["region: west (vs east)"] if pure == "west" else list(rows)[:4])
    assert "Large numbers" not in repr(ck.side_by_side([model]))
    picture = ck.side_by_side([model]).plot()
    assert "infinite estimates are not drawn" in picture.axes[-1].get_xlabel()
    assert len(drawn(picture)) == len(rows) - len(infinite)
    model.remove_data()
    assert shown(model) == rows


def test_a_level_that_the_second_half_cannot_estimate_is_unknown():
    table = WAGES.assign(g=np.where(WAGES.index == 3, "rare", WAGES["sex"]))
    with pytest.warns(ck.CoursekitWarning, match="too few rows of a level"):
        model = ck.after_selection("lwage ~ g", table, "stepwise")
    assert shown(model)["g: rare (vs female)"] == [["unknown"]]
    assert "g: rare (vs female)" not in drawn(ck.side_by_side([model]).plot())


def test_a_lassos_zeros_are_shown_beside_other_models_and_counted_when_alone():
    lasso, label = model_of("lasso"), "region: west (vs east)"
    assert shown(lasso, model_of("ols"))[label][0] == ["0"]
    assert label not in shown(lasso)
    zeros = (lasso.params == 0).sum()
    assert f"{zeros} slopes of exactly 0; .params has all" in repr(ck.side_by_side([lasso]))


def test_an_r_squared_from_zero_is_kept_apart():
    table = ck.side_by_side([ck.ols("lwage ~ educ", WAGES), ck.ols("lwage ~ 0 + educ", WAGES)])
    is_given = table.statistics.loc[["R²", "Uncentred R²"]].notna().to_numpy()
    assert is_given.tolist() == [[True, False], [False, True]]


# The picture.


def drawn(picture, model=0):
    """One model's points, by their labels: the estimate, its interval, and the axis's limits."""
    points = {}
    for axes in picture.axes:
        estimates = [line for line in axes.lines if line.get_marker() != "None"][model].get_xdata()
        spans = axes.collections[model].get_segments()
        for label, estimate, span in zip(axes.get_yticklabels(), estimates, spans, strict=True):
            if np.isfinite(estimate):
                ends = span[:, 0] if len(span) else []
                points[label.get_text()] = (estimate, list(ends), axes.get_xlim())
    return points


def test_the_picture_has_each_models_own_interval_at_a_readable_scale():
    table = correlated_table(0, 100, 3, [1, 1, 1]) * [1e7, 1, 1e-6, 1]
    fit = ck.ols("y ~ .", table)
    models = [fit, ck.bootstrap(fit, n=50)]
    picture = ck.side_by_side(models).plot()
    for place, model in enumerate(models):
        points = drawn(picture, place)
        assert set(points) == set(fit.params.index)
        for name, (estimate, ends, (left, right)) in points.items():
            assert [estimate, *ends] == [model.params[name], *model.conf_int().loc[name]]
            assert left < ends[0] < ends[1] < right
            assert ends[1] - ends[0] > (right - left) / 50


def test_a_picture_of_very_many_rows_says_where_the_rest_are():
    table = ck.side_by_side([ck.ridge("y ~ .", correlated_table(0, 30, 199), 1.0)])
    assert "150 of 200 shown; .params has all" in table.plot().axes[-1].get_xlabel()
    assert len(table.params) == 200 and "x198" in repr(table)


# Bad input.


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([], "models is empty"),
        ({"a": "lwage ~ educ"}, "The model 'a' must be a fit, a selection"),
        ([WAGES], r"The model '\(1\)' must be .* not DataFrame"),
        (ck.ols("lwage ~ educ", WAGES), "a dict or a list of models.*Put them in one argument"),
    ],
)
def test_what_is_not_a_model_is_refused_by_name(models, message):
    with pytest.raises(ValueError, match=message):
        ck.side_by_side(models)


def test_any_keys_name_the_columns():
    keys = [1, "1", ("a", 2), None]
    table = ck.side_by_side(dict.fromkeys(keys, model_of("ols")))
    assert list(table.params) == list(table.statistics) == keys
    assert table._layout.names == ["1", "'1'", "('a', 2)", "None"]


def test_the_manual_prints_what_its_example_does(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs" / "reports.md").read_text("utf-8")
    code, printed = re.findall(r"```(?:python|text)\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out == printed
