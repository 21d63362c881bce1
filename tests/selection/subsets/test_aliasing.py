"""Aliasing belongs to a model, so no search may lose a column to it beforehand."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.selection.subsets.brute import aliased_table, every_model, formula, parts
from tests.support import external

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")


def assert_is_its_refit(result, table, **options):
    refit = ck.ols(formula(result.selected), table, **options)
    pd.testing.assert_series_equal(result.params, refit.params, rtol=1e-6)
    pd.testing.assert_series_equal(result.fit.params, refit.params, rtol=1e-6)
    np.testing.assert_allclose(result.predict(table), refit.fittedvalues, atol=1e-7)
    row = result.path.iloc[result._chosen_row]
    assert [row["size"], row.rss, row.aic] == pytest.approx([refit.df_model, refit.ssr, refit.aic])


@pytest.mark.parametrize("seed", range(12))
def test_best_subset_equals_brute_force(seed, route):
    table, terms = aliased_table(seed)
    weights = np.random.default_rng(seed).uniform(0.1, 5, len(table)) if seed % 2 else None
    hierarchy, keep = seed % 4 > 1, terms[2:3] if seed % 5 == 0 else []
    models = every_model(table, terms, weights=weights, hierarchy=hierarchy)
    full = models.iloc[-1]
    best = models[models["terms"].map(set(keep).issubset)].groupby("size")["loss"].min()
    options = {"keep": keep, "weights": weights, "hierarchy": hierarchy}

    result = ck.best_subset(formula(terms), table, **options)
    assert result.proven and result.gap == 0 and result.path["size"].tolist() == list(best.index)
    np.testing.assert_allclose(result.path["rss"], best, rtol=1e-7)
    named = models.set_index("terms").loc[result.path["terms"].map(frozenset)]
    np.testing.assert_allclose(named[["size", "loss"]], result.path[["size", "rss"]], rtol=1e-7)
    assert_is_its_refit(result, table, weights=weights)

    cp = best / (full["loss"] / (70 - full["size"] - 1)) - 70 + 2 * (best.index + 1)
    winner = ck.best_subset(formula(terms), table, "cp", all_sizes=False, **options)
    assert winner.path["cp"].item() == pytest.approx(cp.min())


@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
@pytest.mark.parametrize("seed", range(9))
def test_each_step_is_the_best_and_the_order_of_columns_does_not_matter(seed, direction):
    table, terms = aliased_table(seed)
    models = every_model(table, terms, hierarchy=True)
    aic = dict(zip(models["terms"], 70 * np.log(models["loss"]) + 2 * models["size"], strict=True))
    size = dict(zip(models["terms"], models["size"], strict=True))
    result = ck.stepwise(formula(terms), table, direction)
    path = result.path["terms"].map(frozenset).tolist()
    assert result.path["size"].tolist() == [size[model] for model in path]
    for before, after in pairwise(path):
        moves = [before - {t} if after < before else before | {t} for t in terms]
        rivals = [aic[m] for m in moves if m in aic and size[m] != size[before]]
        assert size[after] == size[before] or aic[after] <= min(rivals, default=np.inf) + 1e-7
    assert_is_its_refit(result, table)
    mirrored = ck.stepwise(formula(terms[::-1]), table, direction)
    np.testing.assert_allclose(mirrored.path["rss"], result.path["rss"])
    assert all(parts(term, terms) <= model for model in path for term in model)


@pytest.fixture
def homes():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 900, (200, 2)), columns=["lower", "upper"])
    table["total"] = table["lower"] + table["upper"]
    return table.assign(y=100 * table["total"] + rng.normal(0, 9000, 200))


@pytest.mark.parametrize("method", [ck.best_subset, ck.stepwise])
def test_a_total_can_be_chosen_or_kept(homes, method):
    result = method("y ~ .", homes, criterion="cv", max_size=1)
    assert result.selected == ["total"] and "reproduce 'total'" in repr(result)
    assert method("y ~ .", homes, keep="total").path["terms"][0] == ["total"]
    assert method("y ~ .", homes, keep=list(homes)[:3]).path["size"].tolist() == [2]


def test_a_backward_walk_first_drops_the_weakest_of_the_terms_that_add_nothing(homes):
    for table in (homes, homes.iloc[:, ::-1]):
        path = ck.stepwise("y ~ .", table, "backward", "pvalue").path
        assert path["size"].tolist() == [2, 2, 1] and path["terms"][2] == ["total"]


@pytest.mark.parametrize("method", [ck.best_subset, ck.stepwise])
def test_a_difference_of_large_numbers_is_aliased_despite_its_rounding_error(method):
    rng = np.random.default_rng(0)
    start, length = 1.7e9 + rng.uniform(0, 1e7, 80), rng.uniform(0, 100, 80)
    table = pd.DataFrame({"start": start, "end": start + length, "length": length})
    table["y"] = start / 1e6 + rng.normal(size=80)
    assert ck.ols("y ~ .", table).df_model == method("y ~ .", table).path["size"].max() == 2


@pytest.mark.parametrize("method", [ck.best_subset, ck.stepwise])
@pytest.mark.parametrize("seed", [0, 3])
def test_folds_settle_their_own_aliasing_fills_and_weights(method, seed):
    table, terms = aliased_table(seed)
    table.loc[::9, ["a", "b", "total"]] = np.nan
    table["w"], held = np.linspace(1, 9, 70), np.arange(70) % 4 == 0
    options = {"weights": "w", "missing": "fill"}
    path = method(formula(terms), table, criterion="validation", validation=held, **options).path
    inner = method(formula(terms), table[~held], **options).path
    shared = path.merge(inner, on="size", suffixes=("", "_inner"))
    assert len(shared) > 3
    for row in shared.itertuples():
        fit = ck.ols(formula(row.terms_inner), table[~held], **options)
        errors = (table["y"] - fit.predict(table))[held] ** 2
        assert row.validation == pytest.approx(np.average(errors, weights=table["w"][held]))


def test_ames_best_pair_holds_the_living_area():
    ames = ck.read_table(external("real/ames.csv")).select_dtypes("number").dropna()
    result = ck.best_subset("SalePrice ~ .", ames, max_size=2)
    assert result.selected == ["Overall Qual", "Gr Liv Area"] and result.proven
    assert result.path["r2"][2] == pytest.approx(0.736, abs=5e-4)
