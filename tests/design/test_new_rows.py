"""Unseen levels, transforms that learn, and a term's coding in other company."""

import pickle
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline

import coursekit as ck
from coursekit._design import build_design


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    g, h = rng.choice(list("abc"), 120, p=[0.5, 0.3, 0.2]), rng.choice(list("uv"), 120)
    x = rng.uniform(1, 6, 120)
    return pd.DataFrame({"x": x, "g": g, "h": h, "y": x * (g == "b") + rng.normal(size=120)})


@pytest.mark.parametrize("terms", ["x + g + h", "x * g + h", "g * h + x", "C(g, Sum) + x:h"])
def test_unseen_levels_are_averaged_over_the_known_with_one_warning(table, terms):
    fit = ck.ols(f"y ~ {terms}", table)
    rows = pd.DataFrame({"x": [2.0, 3.0, 4.0], "g": ["new", "a", "new"], "h": ["u", "v", "w"]})
    with pytest.warns(ck.CoursekitWarning, match="'g' is 'new' in 2 rows") as caught:
        predicted = fit.predict(rows)
    assert len(caught) == 1 and "'h' is 'w' in 1 row" in str(caught[0].message)
    g, h = (table[name].value_counts(normalize=True) for name in "gh")

    def at(x, g, h):
        return fit.predict({"x": x, "g": g, "h": h}).item()

    expected = [
        sum(g[a] * at(2, a, "u") for a in g.index),
        at(3, "a", "v"),
        sum(g[a] * h[b] * at(4, a, b) for a, b in product(g.index, h.index)),
    ]
    np.testing.assert_allclose(predicted, expected)


def test_the_adaptive_search_predicts_an_unseen_level_too(table):
    result = ck.adaptive_stepwise("y ~ x + g", table)
    known = result.predict({"x": [2.0] * 3, "g": list("abc")})
    with pytest.warns(ck.CoursekitWarning, match="'g' is 'new'"):
        predicted = result.predict({"x": 2.0, "g": "new"}).item()
    assert predicted == pytest.approx(known @ table["g"].value_counts(normalize=True).to_numpy())


def test_codes_read_as_text_in_one_file_and_as_numbers_in_another_are_the_same_levels(table):
    codes = table["g"].map({"a": 1, "b": 2, "c": 3})
    fit = ck.ols("y ~ C(g)", table.assign(g=codes.astype(str)))
    np.testing.assert_allclose(fit.predict({"g": codes.astype(float)}), fit.fittedvalues)


@pytest.mark.parametrize(
    "term",
    [
        "I(x - x.mean())",
        "I((x - np.mean(x)) / x.std())",
        "I(x / x.max()):g",
        "I(x > np.percentile(x, 70))",
        "log(x / x.mode()[0])",
        "x.clip(x.quantile(0.2), x.quantile(0.8))",
        "np.where(g == 'b', x - x.min(), 0)",
        "np.digitize(x, np.quantile(x, [0.3, 0.6]))",
        "poly(x, 3) + scale(I(1 / x)) + g",
        "bs(x, df=5)",
        "cr(x, df=4, constraints='center')",
    ],
)
def test_a_rows_prediction_does_not_depend_on_the_rows_beside_it(table, term):
    fit = pickle.loads(pickle.dumps(ck.ols(f"y ~ {term}", table)))
    assert "_learnt" not in repr(fit)
    for rows in ([7], [9, 3], slice(60, None)):
        np.testing.assert_allclose(fit.predict(table.iloc[rows]), fit.fittedvalues.iloc[rows])


def test_a_term_with_a_summary_keeps_the_name_that_it_was_given(table):
    assert build_design("y ~ I(x-x.mean()):g", table).terms == ["I(x-x.mean()):g"]


@pytest.mark.parametrize("term", ["x.rank()", "np.cumsum(x)", "I(x.diff().fillna(0))"])
def test_a_term_that_reads_its_neighbours_fits_but_refuses_other_rows(table, term):
    fit = ck.ols(f"y ~ {term}", table)
    np.testing.assert_allclose(fit.predict(table), fit.fittedvalues)
    with pytest.raises(ValueError, match="depends on the rows around it"):
        fit.predict(table[:5])


def test_a_spline_carries_its_outer_pieces_past_the_range(table):
    x = table["x"].to_numpy()
    knots = np.r_[[x.min()] * 4, np.quantile(x, [1 / 3, 2 / 3]), [x.max()] * 4]
    far = np.array([-1.0, 0.5, 6.5, 9.0])
    expected = BSpline.design_matrix(far, knots, 3, extrapolate=True).toarray()[:, 1:]
    np.testing.assert_allclose(
        build_design("y ~ bs(x, df=5)", table).encode({"x": far})[0], expected
    )


def test_any_subset_of_a_spanning_design_spans_what_its_own_formula_does(table):
    design = build_design("y ~ x * g * h", table)
    spanning = design.spanning()
    np.testing.assert_allclose(spanning.encode(table[:4])[0], spanning.X[:4])
    for names in (*combinations(design.terms, 1), *combinations(design.terms, 2)):
        own = build_design(f"y ~ {' + '.join(names)}", table)
        recoded = spanning.of_terms(names)
        assert recoded.columns == own.columns and np.array_equal(recoded.X, own.X)
        searched = spanning.X[:, np.isin(design.terms, names)[spanning.term_of]]
        ones = np.ones((120, 1))
        ranks = [
            np.linalg.matrix_rank(np.hstack([ones, *X])) for X in ([searched], [searched, own.X])
        ]
        assert ranks == [own.p + 1] * 2
