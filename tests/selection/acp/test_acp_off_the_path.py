"""ACp with aliased columns, gaps, wide factors and new rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import coursekit as ck
from coursekit._selection.acp.partition import grow
from coursekit._selection.acp.predictors import as_predictor
from tests.selection.overlapping import every_subset, overlapping_table, plain_basis, with_gaps
from tests.support import external

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")
TERMS = ["a", "b", "x", "total", "tv", "web"]


@pytest.mark.parametrize(
    ("terms", "gaps", "keep"),
    [
        (TERMS, [], []),
        (TERMS, [], ["a"]),
        (["x", "total", "tv", "web", "x:web"], [], []),
        (["x", "a", "b", "tv", "web"], ["a", "b", "tv"], []),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_overlapping_terms_against_brute_force(terms, gaps, keep, seed):
    table = with_gaps(overlapping_table(seed), gaps)
    result, backwards = (
        ck.acp("y ~ " + " + ".join(order), table, keep=keep, missing="fill")
        for order in (terms, [*reversed([t for t in terms if ":" not in t]), *terms])
    )
    y, full = table["y"], plain_basis(table, terms)

    def weights(residuals):
        squares = (residuals**2).groupby(result.groups)
        return 1 / squares.transform(lambda s: s.sum() / (len(s) - full.shape[1]))

    w = weights(sm.WLS(y, full, weights(sm.OLS(y, full).fit().resid)).fit().resid)
    scale = sm.WLS(y, full, w).fit().scale
    fits = [
        sm.WLS(y, plain_basis(table, subset), w).fit()
        for subset in every_subset(terms)
        if set(keep) <= set(subset)
    ]
    cp = [fit.ssr / scale - len(y) + 2 * len(fit.params) for fit in fits]
    assert result.groups.max() > 1 and result.path["cp"].min() == pytest.approx(min(cp))
    refit = ck.ols("y ~ " + " + ".join(result.selected), table, weights=w, missing="fill")
    for fitted in (result.predict(table), backwards.predict(table), refit.fittedvalues):
        np.testing.assert_allclose(fitted, fits[np.argmin(cp)].fittedvalues, atol=1e-8)
    np.testing.assert_allclose(result.fit.params, refit.params)


def test_k_is_the_rank_so_copies_may_outnumber_the_rows():
    table = overlapping_table(0, 30)[["x", "y"]]
    table = table.assign(**{f"copy{j}": j * table["x"] for j in range(2, 32)})
    with pytest.raises(ValueError, match="the full model's 2 coefficients"):
        ck.acp("y ~ .", table, min_group=2)
    assert len(ck.acp("y ~ .", table, max_size=2).selected) <= 1


def uneven_table(seed, n):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.normal(size=n), "z": rng.normal(size=n)})
    table["f"], table["k"] = rng.choice(list("abcd"), n), rng.integers(3, size=n)
    spread = (1 + 3 * table["f"].isin(["a", "c"])) * (1 + 2 * (table["k"] == 1))
    table["y"] = table["x"] + 4 * table["z"] + spread * rng.normal(size=n)
    return table


def intervals(result, table):
    frame = result.fit.get_prediction(table).summary_frame()
    return frame["obs_ci_lower"].to_numpy(), frame["obs_ci_upper"].to_numpy()


@pytest.mark.filterwarnings("ignore:The variance groups cannot place")
@pytest.mark.parametrize("gaps", [[], ["z"]])
def test_prediction_intervals_cover_in_every_kind_of_row(gaps):
    covered = []
    for seed in range(6):
        table = with_gaps(uneven_table(seed, 6000), gaps, seed)
        result, new = ck.acp("y ~ .", table[:2000], missing="fill"), table[2000:]
        low, high = intervals(result, new)
        covered.append(new.assign(hit=new["y"].between(low, high), gap=new["z"].isna()))
    rows = pd.concat(covered)
    for kind in ("f", "k", "gap"):
        np.testing.assert_allclose(rows.groupby(kind)["hit"].mean(), 0.95, atol=0.015)


def test_the_fits_own_rows_find_their_groups_again():
    table = with_gaps(uneven_table(0, 1500), ["z", "f"]).pipe(with_gaps, ["k"], 1)
    table["y"] *= 1 + (table["x"] > 0.5)
    result = pickle.loads(pickle.dumps(ck.acp("y ~ .", table, missing="fill")))
    assert {"x", "k", "f"} <= set(result.splits.query("split")["predictor"])
    prediction = result.fit.get_prediction(table[::-1])
    variances = result.variances["variance"][result.groups].to_numpy()[::-1]
    np.testing.assert_allclose(prediction.var_resid, result.fit.scale * variances)


@pytest.mark.filterwarnings("ignore:These rows have levels")
def test_a_row_that_no_split_can_place_takes_the_noisier_side():
    result = ck.acp("y ~ .", uneven_table(0, 1500), alpha=1e-4)
    assert result.selected == ["x", "z"]
    row = pd.DataFrame({"x": [0.0], "z": [0.0], "f": ["a"], "k": [1]})
    noisiest = intervals(result, row)
    for unplaced in (row.assign(f="new"), row.assign(k=7), row.assign(f=None), row[["x", "z"]]):
        with pytest.warns(ck.CoursekitWarning, match="cannot place 1 row by '[fk]'"):
            np.testing.assert_allclose(intervals(result, unplaced), noisiest)


def splits_of_a_wide_factor(sizes, spreads, runs):
    """The share of runs in which the residuals from the levels' means are split."""
    rng, codes = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    predictor, made = as_predictor("f", pd.Categorical(codes)), 0
    for _ in range(runs):
        noise = np.asarray(spreads)[codes] * rng.normal(size=len(codes))
        residuals = noise - (np.bincount(codes, noise) / sizes)[codes]
        made += bool(grow([predictor], residuals, 2 * len(sizes), 0.05, False).children)
    return made / runs


@pytest.mark.slow
@pytest.mark.parametrize(
    "sizes",
    [[40] * 17, [30] * 28, [1, 2, 3, 5, 10, 40, 150] * 4, [5] * 60],
    ids=["17 levels", "28 levels", "unequal", "tiny"],
)
def test_a_wide_factor_splits_even_noise_no_more_often_than_alpha(sizes):
    assert splits_of_a_wide_factor(sizes, [1] * len(sizes), 1000) <= 0.05


def test_a_wide_factor_is_split_when_its_levels_differ():
    assert splits_of_a_wide_factor([30] * 28, [1, 1.5] * 14, 100) >= 0.9


def wide_table(spread):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"area": np.arange(1400) % 28, "x": rng.normal(size=1400)})
    table["d"] = rng.integers(2, size=1400)
    return table.assign(y=table["x"] + spread(table) * rng.normal(size=1400))


def test_a_wide_factors_noisy_levels_are_found_and_predicted():
    table = wide_table(lambda t: 1 + 2 * (t["area"] % 4 == 1))
    result = ck.acp("y ~ x + C(area)", table)
    assert result.variances["rule"][2] == "area = 1, 5, 9, 13, 17, 21, 25"
    low, high = intervals(result, pd.DataFrame({"x": 0.0, "area": [0, 1]}))
    np.testing.assert_allclose(high - low, [2 * 1.96, 6 * 1.96], rtol=0.1)


def test_a_wide_factor_costs_other_predictors_only_its_cuts():
    splits = ck.acp("y ~ d + C(area)", wide_table(lambda t: 1 + 0.3 * t["d"])).splits
    # 25 of the 27 cuts leave min_group rows on each side.
    assert splits.loc[0, ["predictor", "split"]].tolist() == ["d", True]
    assert splits["level"][0] == pytest.approx(0.05 / (25 + 1))


def test_the_neighbourhoods_of_ames():
    houses = pd.read_csv(external("real/ames.csv"))
    result = ck.acp("SalePrice ~ `Gr Liv Area` + Neighborhood", houses)
    assert houses["Neighborhood"].nunique() == 28 and result.plot()._repr_png_()
    assert "Neighborhood" in result.splits.query("split")["predictor"].tolist()


def test_the_advice_of_each_error_works():
    table = wide_table(lambda t: 1).assign(name=lambda t: t["area"].map("a{}".format))
    for wrong, advice in [
        ({"quantitative": "name"}, "Leave it out of quantitative"),
        ({"qualitative": "x"}, "Leave it out of qualitative"),
    ]:
        with pytest.raises(ValueError, match=advice):
            ck.acp("y ~ x + name", table, **wrong)
    assert ck.acp("y ~ x + name", table).selected == ["x"]

    few = overlapping_table(0, 5)[["a", "b", "x", "y"]].assign(c=[1, 0, 0, 2, 0])
    with pytest.raises(ValueError, match="forward stepwise or the lasso"):
        ck.acp("y ~ .", few)
    assert len(ck.stepwise("y ~ .", few, max_size=2).path) == 3

    exact = table[:120].assign(d=np.arange(120) < 20, y=lambda t: t["y"] * ~t["d"])
    with pytest.raises(ValueError, match="raise min_group"):
        ck.acp("y ~ d * x", exact)
    assert ck.acp("y ~ d * x", exact, min_group=21).proven
    with pytest.warns(ck.CoursekitWarning, match="Lower min_group"):
        ck.acp("y ~ x", table[:7])
    assert len(ck.acp("y ~ x", table[:7], min_group=3).splits)
