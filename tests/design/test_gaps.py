"""missing="fill", against the same rule carried out by hand, and the cost of dropping."""

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix

import coursekit as ck
from coursekit._design import build_design


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    x, z, g = rng.uniform(1, 5, 90), rng.normal(size=90), rng.choice(list("abc"), 90)
    whole = pd.DataFrame({"x": x, "z": z, "g": g, "y": x + z + (g == "b") + rng.normal(size=90)})
    return whole.assign(x=whole["x"].mask(rng.random(90) < 0.3), g=whole["g"].mask(z > 1))


def by_hand(table, training):
    return table.assign(
        x=table["x"].fillna(training["x"].mean()),
        gap=table["x"].isna().astype(float),
        g=table["g"].fillna("missing"),
    )


def filled(formula, table):
    return build_design(formula, table, missing="fill")


@pytest.mark.parametrize("terms", ["x + z + g", "log(x) + C(g)", "x * g + z", "x + I(x**2) + x:z"])
def test_the_matrix_is_that_of_the_table_filled_by_hand(table, terms):
    design = filled(f"y ~ {terms}", table)
    expected = model_matrix(f"{terms} + gap", by_hand(table, table)).drop(columns="Intercept")
    ours = pd.DataFrame(design.X, columns=design.columns).rename(columns={"x[missing]": "gap"})
    assert design.n == 90 and ours.shape == expected.shape
    names = [name.replace(" ** ", "**") for name in expected]
    np.testing.assert_allclose(ours[names], expected)
    np.testing.assert_allclose(design.encode(table[:9])[0], design.X[:9])


def test_an_indicator_belongs_to_its_columns_term(table):
    design = filled("y ~ .", table)
    assert design.terms == ["x", "z", "g"]
    assert design.columns == ["x", "x[missing]", "z", "g[T.b]", "g[T.c]", "g[T.missing]"]
    assert design.term_of.tolist() == [0, 0, 1, 2, 2, 2]


def test_a_term_chosen_without_the_plain_column_brings_the_indicator(table):
    design = filled("y ~ x + I(x**2) + z", table)
    assert design.of_terms(["I(x**2)"]).columns == ["I(x**2)", "x[missing]"]
    assert np.bincount(design.spanning().term_of).tolist() == [2, 2, 1]


@pytest.mark.parametrize("terms", ["x + z + g", "log(x) + x:g", "x + I(x * z) + z"])
def test_a_fold_learns_its_own_means(table, terms):
    held = np.arange(90) % 3 == 0
    design = filled(f"y ~ {terms}", table)
    expected = filled(f"y ~ {terms}", table[~held]).encode(table)[0]
    np.testing.assert_allclose(design.learnt_without(held), expected)
    assert not np.allclose(expected, design.X)


def test_new_gaps_in_columns_that_had_none_get_the_mean_and_the_shares(table):
    training = table.dropna()
    design = filled("y ~ .", training)
    for blank in (np.nan, None, pd.NA):
        with pytest.warns(ck.CoursekitWarning, match="empty in the new row"):
            X, _ = design.encode({"x": [blank], "z": [blank], "g": [blank]})
        np.testing.assert_allclose(X[0], design.X.mean(axis=0))


def test_a_splines_knots_come_from_the_known_values(table):
    known = table["x"].notna()
    spline = filled("y ~ bs(x, df=6)", table).X[known, :6]
    np.testing.assert_allclose(spline, build_design("y ~ bs(x, df=6)", table[known]).X)


def test_a_real_label_called_missing_stays_apart_from_the_gaps(table):
    design = filled("y ~ g", table.replace({"g": {"c": "missing"}}))
    assert design.columns == ["g[T.b]", "g[T.missing]", "g[T.(missing)]"]


def test_a_column_of_one_value_and_gaps_keeps_the_difference(table):
    flags = table.assign(x=table["x"] * 0 + 0.1, g=table["g"].where(table["g"].isna(), "yes"))
    design = filled("y ~ x + g", flags)
    assert np.ptp(design.X, axis=0).tolist() == [0, 1, 1]


def test_rows_without_a_response_are_dropped_and_teach_nothing(table):
    table.loc[:9, ["x", "y"]] = [1e6, np.nan]
    design = filled("y ~ x", table)
    assert design.n_dropped == 10 and design.X[:, 0].max() < 5


def test_a_later_change_to_the_table_does_not_reach_the_design(table):
    design = filled("y ~ x * z", table)
    before = design.of_terms(["x:z"]).X
    table.loc[:, ["x", "z"]] = 0.0
    np.testing.assert_array_equal(design.of_terms(["x:z"]).X, before)


def test_dropping_over_a_tenth_names_the_columns_the_shift_and_the_ways_out():
    table = pd.DataFrame({"a": np.arange(40.0), "b": np.arange(40.0) ** 2, "y": np.arange(40.0)})
    table.loc[36:, "a"] = np.nan
    ck.ols("y ~ .", table)  # exactly a tenth
    table.loc[34:35, "b"] = np.nan
    message = "34 of 40.*'a' is missing in 4, 'b' is missing in 2.*19.5 to 16.5.*missing=\"fill\""
    with pytest.warns(ck.CoursekitWarning, match=message):
        ck.ols("y ~ .", table)
    with pytest.warns(ck.CoursekitWarning, match="y = yes from 25.0% to 11.8%"):
        build_design("y ~ .", table.assign(y=["no"] * 30 + ["yes"] * 10), kind="binary")


def test_rows_without_a_response_do_not_count_towards_that_tenth(table):
    assert build_design("y ~ x", table.assign(y=table["y"] + 0 * table["x"])).n_dropped > 20


def test_an_unknown_rule_is_refused(table):
    with pytest.raises(ValueError, match="missing must be one of 'drop', 'fill'"):
        ck.ols("y ~ .", table, missing="mean")
