"""stability and after_selection, by what they promise."""

import pickle
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import coursekit as ck
from tests.support import binary_table, correlated_table


def noise(rng, n=200, p=20, is_uneven=False, slopes=()):
    X = rng.normal(size=(n, p))
    spread = np.exp(0.6 * X[:, -1]) if is_uneven else 1.0
    y = X[:, : len(slopes)] @ np.array(slopes) + spread * rng.normal(size=n)
    return pd.DataFrame(X).add_prefix("x").assign(y=y)


def always(*terms):
    return lambda formula, table: SimpleNamespace(selected=list(terms))


def test_frequency_is_the_share_of_halves_that_chose_a_term():
    seen = []

    def method(formula, half):
        seen.append((result := ck.stepwise(formula, half), half.index))
        return result

    found = ck.stability("y ~ .", correlated_table(0, 101, 5, [1, 0.25]), method, 30)
    assert {len(set(rows)) for _, rows in seen} == {50}
    assert len({tuple(rows) for _, rows in seen}) == 30
    expected = {f"x{j}": np.mean([f"x{j}" in r.selected for r, _ in seen]) for j in range(5)}
    assert found.frequency.to_dict() == pytest.approx(expected) and expected["x0"] == 1
    assert found.frequency.is_monotonic_decreasing and found.plot()._repr_png_()


NUMERIC = ["best_subset", "stepwise", "lasso", "elastic_net", "adaptive_stepwise", "acp"]
BINARY = ["best_subset", "stepwise", "lasso", "adaptive_stepwise", "csslr", "max_score"]


@pytest.mark.parametrize(
    ("make", "method"),
    [(correlated_table, name) for name in NUMERIC] + [(binary_table, name) for name in BINARY],
)
def test_every_selection_method_finds_a_strong_term_through_gaps(make, method):
    table = make(0, 300, 3, [2])
    table.loc[::7, "x1"] = np.nan
    assert ck.stability("y ~ .", table, method, 3, missing="fill").frequency["x0"] == 1
    honest = pickle.loads(pickle.dumps(ck.after_selection("y ~ .", table, method, missing="fill")))
    assert honest.pvalues["x0"] < 1e-3 and honest.fit.nobs == 150 and "x0" in repr(honest)


def test_halves_that_fail_are_counted_and_a_fit_is_no_selection():
    table = correlated_table(0, 60, 3, [1])

    def fragile(formula, half):
        if {0, 1} <= set(half.index):
            raise ValueError("Unlucky.")
        return SimpleNamespace(selected=["x0"])

    with pytest.warns(ck.CoursekitWarning, match="of 80 halves failed.*Unlucky"):
        found = ck.stability("y ~ .", table, fragile, 80)
    assert 8 < found.n_failed < 32 and found.frequency["x0"] == 1
    with pytest.raises(ValueError, match=r"has no \.selected"):
        ck.stability("y ~ .", table, "ols")
    with pytest.raises(ValueError, match=r"this fails.*criterion must be"):
        ck.after_selection("y ~ .", table, partial(ck.stepwise, criterion="best"))


def test_one_split_is_statsmodels_hc3_on_the_rows_that_the_search_never_saw():
    table, seen = correlated_table(0, 120, 4, [1, 1]).assign(g=list("abc") * 40), []

    def method(formula, half):
        seen.extend(half.index)
        return SimpleNamespace(selected=["x0", "x1:g"])

    honest = ck.after_selection("y ~ x0 + x1 * g", table, method)
    theirs = smf.ols("y ~ x0 + x1:g", table.drop(seen)).fit(cov_type="HC3", use_t=True)
    np.testing.assert_allclose(honest.params, theirs.params)
    np.testing.assert_allclose(honest.pvalues, theirs.pvalues)
    np.testing.assert_allclose(honest.conf_int(0.1), theirs.conf_int(0.1))


def test_a_level_that_the_other_half_lacks_gets_no_number_and_changes_no_meaning():
    table = correlated_table(0, 60, 1, [1]).assign(g=["a", *["b", "c"] * 29, "b"])
    for seed in range(4):  # the baseline's one row falls in either half
        with pytest.warns(ck.CoursekitWarning, match="too few rows of a level"):
            honest = ck.after_selection("y ~ .", table, always("x0", "g"), seed=seed)
        assert honest.params.isna().tolist() == [True, False, True, True]
        assert np.isinf(honest.conf_int()[1]).tolist() == [True, False, True, True]


def test_several_splits_combine_as_meinshausen_meier_and_buhlmann_define():
    table, adjusted = correlated_table(1, 200, 6, [0.6, 0.4, 0.2]), []

    def method(formula, half):
        result = ck.stepwise(formula, half)
        fit = ck.ols(f"y ~ {' + '.join(result.selected)}", table.drop(half.index), cov="HC3")
        adjusted.append(fit.pvalues[1:] * len(result.selected))
        return result

    honest = ck.after_selection("y ~ .", table, method, splits=40)
    each, grid = pd.DataFrame(adjusted).fillna(1).clip(upper=1), np.arange(2, 41) / 40
    assert honest.selected[:2] == ["x0", "x1"] and honest.fit is None
    for term in honest.selected:
        quantiles = np.quantile(each[term], grid - 1e-9, method="inverted_cdf")
        expected = min(1, (1 - np.log(0.05)) * np.min(quantiles / grid))
        assert honest.pvalues[term] == pytest.approx(expected)
    # An interval just reaches zero at the level of its own p-value.
    assert honest.conf_int(honest.pvalues["x1"]).loc["x1", 0] == pytest.approx(0, abs=1e-6)


def test_a_significant_term_is_reported_though_few_splits_chose_it():
    def sometimes(formula, half):
        return SimpleNamespace(selected=["x0", "x2"] if {0, 1} <= set(half.index) else ["x1"])

    honest = ck.after_selection("y ~ .", correlated_table(0, 200, 3, [2]), sometimes, splits=40)
    assert honest.frequency["x0"] < 0.5 and honest.selected == ["x0", "x1"]


@pytest.mark.slow
@pytest.mark.parametrize("is_uneven", [False, True])
def test_on_noise_the_split_covers_where_the_refit_does_not(is_uneven):
    def run(rng):
        table = noise(rng, is_uneven=is_uneven)
        counts = {}
        for name, fit in {
            "split": ck.after_selection("y ~ .", table, "stepwise"),
            "refit": ck.stepwise("y ~ .", table).fit,
        }.items():
            ends = fit.conf_int()[1:]
            counts |= {name: ((ends[0] < 0) & (ends[1] > 0)).sum(), f"{name}s": len(ends)}
        return counts

    totals = ck.replicate(run, 150).sum()
    assert abs(totals["split"] / totals["splits"] - 0.95) < 0.03  # three standard errors
    assert totals["refit"] / totals["refits"] < 0.75


@pytest.mark.slow
def test_several_splits_seldom_make_a_false_finding_and_cover_the_true_one():
    def run(rng):
        table = noise(rng, 120, 10, is_uneven=True, slopes=[1.0])
        honest = ck.after_selection("y ~ .", table, "stepwise", splits=8)
        false = honest.pvalues.drop(["Intercept", "x0"]) < 0.05
        low, high = honest.conf_int().loc["x0"]
        return {"false": false.any(), "found": low > 0, "covered": low < 1 < high}

    shares = ck.replicate(run, 60).mean()
    assert shares["false"] <= 0.05 and shares["covered"] >= 0.95 and shares["found"] > 0.8
