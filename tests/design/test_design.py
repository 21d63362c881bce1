import pickle

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.support import correlated_table

METHODS = [ck.ols, ck.fgls, ck.best_subset, ck.stepwise]


@pytest.fixture
def table():
    base = correlated_table(0, 40, 2, [1, 1]).rename(columns={"x0": "income", "x1": "age"})
    return base.assign(group=list("abcd") * 10, y=base["y"] + np.tile([0, 3, 6, 9], 10))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("formula", "columns", "message"),
    [
        ("y ~ incme", {}, "no column 'incme'. Did you mean 'income'"),
        ("y ~ log(Age)", {}, "Did you mean 'age'"),
        ("y ~ . - incme", {}, "Did you mean 'income'"),
        ("y ~ lgo(age)", {}, r"lgo\(\), which is unknown"),
        ("y ~ net pay", {"net pay": np.arange(40)}, "back quotes"),
        ("y ~ age^2", {}, r"I\(x\*\*2\)"),
        ("y ~ age**2", {}, r"I\(x\*\*2\)"),
        ("y ~ I(age^2)", {}, r"I\(x\*\*2\)"),
        ("age + income", {}, "one response"),
        ("y + age ~ income", {}, "one response"),
        ("y ~ age +", {}, "cannot be read"),
        ("y ~ (age", {}, "cannot be read"),
        ("y ~ y + age", {}, "is the response"),
        ("group ~ age", {}, "holds labels"),
        ("y ~ .", {"y": 1.0}, "in every row"),
        ("y ~ .", {"z": [np.inf, *range(39)]}, "'z' is infinite in 1 row"),
        ("y ~ .", {"y": [np.inf, *range(39)]}, "'y' is infinite"),
        ("y ~ log(age)", {}, r"'log\(age\)' is undefined"),
        ("y ~ .", {"z": ["1", "2.5"] * 20}, "'z' holds numbers stored as text"),
        ("y ~ .", {"z": ["?", *map(str, range(39))]}, r"stored as text.*'\?'"),
        ("y ~ .", {"z": [f"${i},000" for i in range(40)]}, "stored as text"),
        ("y ~ .", {"z": ["n/a"] * 25 + list(range(15))}, "stored as text"),
        ("y ~ .", {"id": [f"p{i}" for i in range(40)]}, "'id' .* looks like an id"),
        ("y ~ C(id)", {"id": range(40)}, "looks like an id"),
        ("y ~ .", {"day": pd.date_range("2020", periods=40)}, "'day' holds datetime"),
        ("y ~ .", {"z": np.nan}, "Too few rows.*'z' is missing in 40"),
        ("y ~ .", {"Intercept": np.arange(40)}, "both be named 'Intercept'"),
    ],
)
def test_bad_input_is_named(method, table, formula, columns, message):
    with pytest.raises(ValueError, match=message):
        method(formula, table.assign(**columns))


CONSTANT = [(lambda t, z=z: z, "'z' is left out: it is constant") for z in (7.1, 0.0, "same")]
ALIASED = [
    (lambda t: t["age"], "'z' is left out: it duplicates 'age'"),
    (lambda t: 1e6 + t["age"] - 3 * t["income"], "combination of 'income', 'age'"),
    (lambda t: t["group"] == "a", r"combination of 'group\[T.b\]'"),
]


# A search keeps an aliased column, since a model without its partners can use it.
@pytest.mark.parametrize(
    ("method", "extra", "message"),
    [(method, *case) for method in METHODS for case in CONSTANT]
    + [(method, *case) for method in (ck.ols, ck.fgls) for case in ALIASED],
)
def test_aliased_columns_are_named_and_left_out(method, table, extra, message):
    with pytest.warns(ck.CoursekitWarning, match=message) as caught:
        result = method("y ~ .", table.assign(z=extra))
    assert caught[0].filename == __file__
    pd.testing.assert_series_equal(result.params, method("y ~ .", table).params)
    assert "left out" in repr(result)


def test_a_small_difference_of_large_columns_is_seen_to_be_aliased(table):
    start = 1.7e9 + 1e7 * table["age"]
    times = table.assign(start=start, end=start + 60 * table["income"] ** 2)
    with pytest.warns(ck.CoursekitWarning, match="'length' is left out"):
        ck.ols("y ~ start + end + length", times.assign(length=times["end"] - start))


@pytest.mark.parametrize("method", [ck.ols, ck.fgls, ck.best_subset])
def test_too_few_rows_and_p_above_n(method):
    with pytest.raises(ValueError, match="Too few rows: 6 coefficients need at least 7"):
        method("y ~ .", correlated_table(0, 6, 5))
    with pytest.raises(ValueError, match=r"p > n"):
        method("y ~ .", correlated_table(0, 6, 9))


def test_oversize_is_refused_before_it_is_built():
    codes = np.arange(4000)
    table = pd.DataFrame({"y": codes, "a": codes % 900, "b": codes % 901})
    with pytest.raises(ValueError, match="The limits are 5,000 columns"):
        ck.ols("y ~ C(a):C(b)", table)


def test_arguments_in_the_wrong_order_or_repeated_columns(table):
    with pytest.raises(ValueError, match="first argument is a formula"):
        ck.ols(table, "y ~ .")
    with pytest.raises(ValueError, match="Several columns are named 'age'"):
        ck.ols("y ~ .", pd.concat([table, table["age"]], axis=1))


@pytest.mark.parametrize(
    "name",
    ["net pay", "1", "0", "2nd", "class", "log", "C", "a:b", "größe", "$x$", "a.b", "1/0", "_v0_"],
)
def test_any_column_name_works(table, name):
    renamed = table.rename(columns={"age": name})
    for formula in ["y ~ .", "y ~ I({0}**2) + {0}*C(group) + log(abs({0}))"]:
        fit = ck.ols(formula.format(f"`{name}`"), renamed)
        np.testing.assert_allclose(fit.params, ck.ols(formula.format("age"), table).params)
        np.testing.assert_allclose(fit.predict(renamed), fit.fittedvalues)
    assert name in ck.best_subset("y ~ .", renamed, keep=name).selected


def test_numbered_columns_are_not_mistaken_for_the_intercept():
    table = correlated_table(0, 30, 3).set_axis([0, 1, 2, "y"], axis=1)
    assert list(ck.ols("y ~ .", table).params.index) == ["Intercept", "0", "1", "2"]


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ age * group + income",
        "y ~ age + age:group",
        "y ~ group + age - 1",
        "y ~ (age + income + group)**2",
        "np.exp(y / 9) ~ poly(age, 3) + center(income) + C(group, Treatment('c'))",
        "y ~ bs(age, df=4) + I(group == 'a') + C(income > 0) + C(group):income",
    ],
)
def test_columns_match_formulaic_used_directly_and_new_rows_match_them(table, formula):
    import formulaic

    expected = formulaic.model_matrix(formula, table).rhs
    fit = ck.ols(formula, table)
    np.testing.assert_allclose(fit.model.exog, expected, atol=1e-12)
    assert [n.replace(" ", "") for n in fit.params.index] == [n.replace(" ", "") for n in expected]
    np.testing.assert_allclose(fit.predict(table[5:7]), fit.fittedvalues[5:7])


def test_digits_with_a_leading_zero_are_labels(table):
    fit = ck.ols("y ~ code", table.assign(code=["020", "120"] * 20))
    assert list(fit.params.index) == ["Intercept", "code[T.120]"]


def test_integer_powers_do_not_overflow(table):
    table["k"] = np.arange(40) * 10_000
    assert ck.ols("y ~ I(k**5)", table).model.exog[-1, 1] == pytest.approx(390_000.0**5)


@pytest.mark.parametrize("method", METHODS)
def test_gaps_types_and_repeated_labels_leave_the_answer_and_the_table_alone(method, table):
    table["flag"] = np.arange(40) % 3 == 0
    expected = method("y ~ .", table[2:]).params
    odd = table.convert_dtypes().set_axis([0, 1] * 20)
    odd["group"] = pd.Categorical(table["group"], list("abcdz"))
    odd.iloc[0, 0], odd.iloc[1, 3] = pd.NA, np.nan
    before = odd.copy()
    result = method("y ~ .", odd)
    pd.testing.assert_series_equal(result.params, expected)
    pd.testing.assert_frame_equal(odd, before)
    assert result.n_dropped == 2 and "2 with missing values dropped" in repr(result)
    assert result.predict(odd).isna().tolist() == [True] * 2 + [False] * 38


def test_losing_most_rows_names_the_column(table):
    with pytest.warns(ck.CoursekitWarning, match="Only 15 of 40.*'age' is missing in 25"):
        ck.ols("y ~ .", table.assign(age=table["age"][:15]))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", ["group", "C(group)"])
def test_predict_refuses_what_it_cannot_encode(method, factor, table):
    result = pickle.loads(pickle.dumps(method(f"y ~ age + {factor}", table)))
    assert len(result.predict({"age": 1, "group": "b"})) == 1
    for rows, message in [
        (table.drop(columns="age"), "no column 'age'"),
        (table.assign(age="1"), "held numbers in the fit"),
        (table.assign(age=np.inf), "infinite"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.predict(rows)


def test_numeric_levels_match_across_types_and_computed_levels_are_checked(table):
    table["k"] = np.arange(40) % 3
    fit = ck.ols("y ~ C(k)", table)
    np.testing.assert_allclose(fit.predict(table.astype({"k": float})), fit.fittedvalues)
    with pytest.raises(ValueError, match="does not know"):
        ck.ols("y ~ C(k + 1)", table).predict({"k": [7]})


@pytest.mark.parametrize("method", METHODS)
def test_names_stay_text_in_html_and_plots(method, table):
    odd = table.rename(columns={"age": "<b>$\\bad$", "y": "<i>$_$"})
    result = method("`<i>$_$` ~ .", odd)
    fit = getattr(result, "fit", result)
    for html in (result._repr_html_(), fit.summary()._repr_html_()):
        assert "<b>$" not in html and "<i>$" not in html and "&lt;b&gt;$" in html
    picture = result.plot() if hasattr(result, "plot") else ck.plots.residuals(fit)
    assert picture._repr_png_().startswith(b"\x89PNG")
