from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import coursekit as ck
from tests.selection.subsets.brute import aliased_table, every_model, formula
from tests.support import binary_table, dummies

METHODS = [partial(method, family="binomial") for method in (ck.best_subset, ck.stepwise)]


def deviance_and_size(table, terms):
    X = dummies(table, sorted(terms))
    return -2 * sm.Logit(table["y"], X).fit(disp=0).llf, X.shape[1] - 1


@pytest.mark.parametrize("direction", ["forward", "backward"])
@pytest.mark.parametrize("seed", range(3))
def test_each_step_is_the_best_that_statsmodels_can_find(direction, seed):
    table = binary_table(seed, 150, 4, [1, 0.5], 0.7).assign(f=list("abc") * 50)
    path = ck.stepwise("y ~ .", table, direction, "bic", "binomial").path
    assert len(path) == 6
    for before, after in zip(path["terms"].map(set), path.iloc[1:].itertuples(), strict=False):
        moves = before if direction == "backward" else set(table) - before - {"y"}
        fits = [deviance_and_size(table, before ^ {term}) for term in moves]
        assert after.bic == pytest.approx(min(d + np.log(150) * (size + 1) for d, size in fits))


def test_p_values_are_likelihood_ratio_tests_and_the_result_is_its_refit():
    cards = ck.load("default")
    result = ck.stepwise("default ~ .", cards, "both", "pvalue", "binomial")
    assert result.path["step"].tolist() == ["start", "+ balance", "+ student"]
    gain = 2 * (result.fit.llf - ck.logit("default ~ balance", cards).llf)
    assert result.path["pvalue"][2] == pytest.approx(stats.chi2.sf(gain, 1))
    np.testing.assert_allclose(result.params, result.fit.params)
    np.testing.assert_allclose(result.predict(cards), result.fit.predict(cards))
    assert result.path["aic"][2] == pytest.approx(result.fit.aic) and result.plot()._repr_png_()


def test_validation_error_is_the_mean_deviance_of_a_search_on_the_other_rows():
    table, held = binary_table(0, 200, 4, [1, 1]), np.arange(200) < 60
    path = ck.stepwise("y ~ .", table, "forward", "validation", "binomial", validation=held).path
    chances = ck.stepwise("y ~ .", table[~held], family="binomial", max_size=2).predict(table[held])
    expected = -2 * stats.bernoulli.logpmf(table["y"][held], chances).mean()
    assert path["validation"][2] == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_a_separating_term_is_passed_over_by_name(method):
    table = binary_table(0, 100, 2, [2]).assign(leak=lambda t: t["y"] * t["x1"].clip(0))
    with pytest.warns(ck.CoursekitWarning, match="Separation or no convergence.*'leak'"):
        assert method("y ~ .", table, criterion="bic").selected == ["x0"]
    with pytest.raises(ValueError, match="'leak' separates"):
        method("y ~ .", table, keep="leak")
    with pytest.raises(ValueError, match="criterion must be one of"):
        method("y ~ .", table, criterion="cp")


@pytest.mark.parametrize("method", [*METHODS, partial(METHODS[1], direction="backward")])
def test_a_level_with_no_event_counts_at_its_limit_and_is_named(method):
    rng = np.random.default_rng(0)
    area = pd.Series(["east"] * 100 + ["west"] * 100 + ["isle"] * 2)
    y = rng.random(202) < area.map({"east": 0.1, "west": 0.9, "isle": 0.0})
    table = pd.DataFrame({"area": area, "noise": rng.normal(size=202), "y": y})
    with pytest.warns(ck.CoursekitWarning, match="area = 'isle' has no event"):
        result = method("y ~ .", table, criterion="bic")
    assert result.selected == ["area"]
    limit, _ = deviance_and_size(table[:200].astype({"y": int}), ["area"])
    assert result.path.set_index("size")["deviance"][2] == pytest.approx(limit)
    with pytest.warns(ck.CoursekitWarning, match="infinite coefficient of 'area'"):
        np.testing.assert_allclose(
            result.predict(table), y.groupby(area).transform("mean"), atol=1e-8
        )


@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6])
def test_best_subset_equals_brute_force_with_factors_weights_and_aliases(seed):
    table, terms = aliased_table(seed, 400)
    table["y"] = (table["y"] > table["y"].median()) * 1
    weights, hierarchy = (np.linspace(0.5, 2, 400) if seed % 2 else None), seed == 4
    models = every_model(table, terms, "binomial", weights, hierarchy=hierarchy)
    best = models.groupby("size")["loss"].min()
    search = partial(METHODS[0], formula(terms), table, weights=weights, hierarchy=hierarchy)
    result = search()
    assert result.proven and result.path["size"].tolist() == list(best.index)
    np.testing.assert_allclose(result.path["deviance"], best, rtol=1e-7)
    assert search(criterion="aic", all_sizes=False).path["aic"].item() == pytest.approx(
        (best + 2 * (best.index + 1)).min()
    )
    refit = ck.logit(formula(result.selected), table, weights=weights)
    pd.testing.assert_series_equal(result.params, refit.params, rtol=1e-5)
    row = result.path.iloc[result._chosen_row]
    assert [row.aic, row.bic] == pytest.approx([result.fit.aic, result.fit.bic])


@pytest.mark.parametrize(("n", "max_size"), [(150, 9), (60, 2)])
def test_runners_up_equal_brute_force(n, max_size):
    table = binary_table(1, n, 8 if max_size > 2 else 31, [0.7, -0.5], 0.6)
    models = every_model(table, list(table)[:-1], "binomial", max_terms=max_size)
    expected = models.sort_values(["size", "loss"]).groupby("size").head(3)
    path = METHODS[0]("y ~ .", table, max_size=max_size, nbest=3).path
    assert path["terms"].map(frozenset).tolist() == expected["terms"].tolist()
