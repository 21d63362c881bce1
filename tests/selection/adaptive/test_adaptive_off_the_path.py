"""The adaptive search with overlapping terms, dropped rows and kept transforms."""

import numpy as np
import pytest

import coursekit as ck
from tests.selection.overlapping import overlapping_table, plain_basis, with_gaps


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_overlapping_columns_changes_nothing(seed, weighted):
    table = with_gaps(overlapping_table(seed), ["x", "tv"])
    weights = 1.0 + np.arange(len(table)) % 5 if weighted else None
    first, second = (
        ck.adaptive_stepwise("y ~ .", t, weights) for t in (table, table.iloc[:, ::-1])
    )
    assert first.selected[0] == "total" and first.n_candidates == second.n_candidates
    np.testing.assert_allclose(first.path["t"].abs(), second.path["t"].abs())
    np.testing.assert_allclose(first.predict(table), second.fit.fittedvalues, atol=1e-9)


def test_kept_factors_may_share_a_level():
    table = overlapping_table(0)
    result = ck.adaptive_stepwise("y ~ .", table, keep=["tv", "web"], threshold=99)
    basis = plain_basis(table, ["tv", "web"])
    np.testing.assert_allclose(result.predict(table), basis @ (basis.T @ table["y"]))


@pytest.mark.parametrize("term", ["poly(a, 3)", "bs(a, df=4)", "C(k)", "np.exp(a)"])
def test_a_kept_transform_is_kept_whole(term):
    table = overlapping_table(0).assign(k=np.arange(400) % 3)
    result = ck.adaptive_stepwise(f"y ~ b + {term}", table, keep=term, threshold=99)
    np.testing.assert_allclose(
        result.predict(table[:9]), ck.ols(f"y ~ {term}", table).predict()[:9]
    )


@pytest.mark.filterwarnings("ignore:Only .* rows")
@pytest.mark.filterwarnings("ignore:The model needs .* empty in all")
def test_dropping_is_the_search_on_the_complete_rows():
    table, new = (with_gaps(overlapping_table(s), ["total", "tv"]).assign(w=2.0) for s in (0, 1))
    dropped = ck.adaptive_stepwise("y ~ .", table, "w", validation=new, missing="drop")
    complete = ck.adaptive_stepwise("y ~ .", table.dropna(), "w", validation=new.dropna())
    assert dropped.path.equals(complete.path) and dropped.n_dropped == table["tv"].isna().sum()
    assert dropped.predict(new).isna().equals(new["tv"].isna())
    with pytest.raises(ValueError, match='Pass missing="fill"'):
        ck.adaptive_stepwise("y ~ .", table, "w", validation=new[new["tv"].isna()], missing="drop")
    filled = ck.adaptive_stepwise("y ~ .", table, "w", validation=new[new["tv"].isna()])
    assert filled.path["validation"].notna().all()


def test_the_advice_on_products_in_the_formula_works():
    table = overlapping_table(0)
    for product in ("a:x", "x:web"):
        with pytest.raises(ValueError, match="name it in keep"):
            ck.adaptive_stepwise(f"y ~ a + x + web + {product}", table)
        result = ck.adaptive_stepwise("y ~ a + x + web", table, keep=product, threshold=99)
        np.testing.assert_allclose(result.predict(table), ck.ols(f"y ~ {product}", table).predict())
