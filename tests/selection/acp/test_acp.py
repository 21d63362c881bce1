import pickle
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import coursekit as ck
from coursekit._selection.acp import kernels
from tests.support import correlated_table, dummies, external

SWEDISH = "log(Payment/Insured) ~ Kilometres + Bonus + " + " + ".join(f"M{i}" for i in range(1, 9))


@pytest.fixture(scope="module")
def cars():
    external("SwedishMotorInsurance.csv")
    table = ck.load("motorins").query("Zone == 1 and Claims > 0")
    return table.assign(**{f"M{i}": table["Make"] == i for i in range(1, 9)})


def test_the_swedish_groups_and_table_7(cars):
    result = ck.acp(SWEDISH, cars, min_group=12)
    assert result.variances["rows"].tolist() == [112, 76, 60, 18, 29]
    assert result.variances["first_pass"].round(3).tolist() == [0.278, 0.842, 0.389, 3.831, 2.494]
    assert result.variances["rule"][2] == "M8 = 0 and Kilometres > 2 and M7 = 0 and Bonus ≤ 4"
    assert result.selected == ["Kilometres", "Bonus", "M2", "M4", "M6"]
    estimates = [6.51142, 0.07907, -0.18400, 0.35718, -0.61290, -0.48920]
    assert result.params.round(5).tolist() == estimates
    # The paper prints .35717, -.61292 and -.48921, so its last digit is not held against us.
    np.testing.assert_allclose(
        result.fit.bse, [0.10081, 0.02632, 0.01761, 0.10607, 0.11378, 0.10607], atol=2e-5
    )


def test_the_swedish_table_8_and_the_default_group_size(cars):
    plain = ck.best_subset(SWEDISH, cars, "cp")
    # R's lm on the public table. The paper prints 0.05841 and -0.60753: they agree to 4 decimals.
    in_r = [6.56981264, 0.05840369, -0.17791541, 0.30369588, -0.6074744, -0.51898765, -0.38121651]
    np.testing.assert_allclose(plain.params, in_r, atol=1e-8)
    assert plain.fit.bse.round(5).tolist() == [
        0.14417,
        0.03252,
        0.02246,
        0.1449,
        0.16223,
        0.1449,
        0.15046,
    ]
    default = ck.acp(SWEDISH, cars)
    assert default.variances["rows"].tolist() == [112, 130, 24, 29]
    assert default.selected == plain.selected


def plain_partition(table, e, rows, least, centre):
    """The paper's section 4, with scipy's test. Untied values only."""

    def pvalue(a, b):
        return stats.levene(e[a], e[b], center=centre).pvalue

    options, tests = [], 0
    for name in table.columns.drop("y"):
        values = table[name].to_numpy()[rows]
        if table[name].nunique() <= 5:
            first, *others = np.unique(values)
            for size in range(len(others)):
                for company in combinations(others, size):
                    left = np.isin(values, [first, *company])
                    if min(left.sum(), (~left).sum()) >= least:
                        options.append((rows[left], rows[~left]))
                        tests += 1
        elif len(rows) >= 2 * least:
            bins = [
                part[::-1] for part in np.array_split(rows[np.argsort(-values)], len(rows) // least)
            ][::-1]
            tests += len(bins) - 1
            while len(bins) > 2:
                i = np.argmax([pvalue(a, b) for a, b in pairwise(bins)])
                bins[i : i + 2] = [np.concatenate(bins[i : i + 2])]
            options.append(tuple(bins))
    best = min(options, key=lambda pair: pvalue(*pair), default=None)
    if best is None or pvalue(*best) > 0.05 / tests:
        return [sorted(rows)]
    return [group for side in best for group in plain_partition(table, e, side, least, centre)]


def mixed_table(seed, n=300):
    rng = np.random.default_rng(seed)
    table = correlated_table(seed, n, 2).assign(
        f=rng.choice(list("abcde"), n), g=rng.integers(3, size=n)
    )
    spread = (1 + 3 * (table["x0"] > 0.3)) * (1 + 2 * table["f"].isin(["a", "d"]))
    return table.assign(y=table["x1"] + (table["f"] == "b") + spread * table["y"])


@pytest.mark.parametrize("centre", ["mean", "median"])
@pytest.mark.parametrize("seed", range(4))
def test_equals_the_papers_steps_done_plainly(seed, centre):
    table, terms = mixed_table(seed), ["x0", "x1", "f", "g"]
    X, y, k = dummies(table, terms), table["y"].to_numpy(), 8
    e = sm.OLS(y, X).fit().resid
    result = ck.acp("y ~ .", table, centre=centre)
    groups = plain_partition(table, e, np.arange(300), 2 * k, centre)
    assert (
        len(groups) > 2
        and [list(rows) for rows in result.groups.groupby(result.groups).groups.values()] == groups
    )

    def weights(residuals):
        return 1 / pd.Series(residuals**2).groupby(result.groups).transform(
            lambda s: s.sum() / (len(s) - k)
        )

    w = weights(sm.WLS(y, X, weights(e)).fit().resid)
    full, gcp = sm.WLS(y, X, w).fit(), {}
    for subset in (s for size in range(4) for s in combinations(terms, size)):
        fit = sm.WLS(y, dummies(table, subset), w).fit()
        f, _, r = full.compare_f_test(fit)
        gcp[subset] = r * f + len(fit.params) - r
    gcp[tuple(terms)] = k
    assert tuple(result.selected) == min(gcp, key=gcp.get)
    row = result.path.loc[result.path["cp"].idxmin()]
    assert [row["cp"], row["aic"]] == pytest.approx([min(gcp.values()), result.fit.aic])
    np.testing.assert_allclose(result.fit.model.weights, w)
    np.testing.assert_allclose(result.predict(table), result.fit.fittedvalues)


def test_the_compiled_tail_agrees_with_scipy():
    for df in (3, 18, 200, 50_000):
        for statistic in (0.0, 1e-6, 0.4, 2.9, 3.1, 40.0, np.inf):
            assert kernels.f_tail(statistic, df) == pytest.approx(
                stats.f.sf(statistic, 1, df), rel=1e-8
            )


def test_when_nothing_splits_it_is_plain_cp():
    table = correlated_table(0, 200, 4, [1, 0.2])
    result = ck.acp("y ~ .", table, alpha=1e-6)
    assert set(result.groups) == {1} and "plain Cp" in repr(result) and result.plot()._repr_png_()
    assert result.path.equals(ck.best_subset("y ~ .", table, "cp").path)


def test_row_order_units_and_names_change_nothing_and_ties_stay_together():
    table = mixed_table(0).round({"x0": 1})
    changed = table.sample(frac=1, random_state=0).assign(
        x0=lambda t: 1e6 * t["x0"] + 5, y=lambda t: t["y"] / 1e6
    )
    first = ck.acp("y ~ .", table)
    second = pickle.loads(pickle.dumps(ck.acp("y ~ .", changed.rename(columns={"x0": "$<b>_$"}))))
    assert first.groups.equals(second.groups.sort_index()) and second.plot()._repr_png_()
    np.testing.assert_allclose(first.path["cp"], second.path["cp"])
    for label, rule in first.variances["rule"].items():
        for cut in (part for part in rule.split(" and ") if part.startswith("x0")):
            assert table[first.groups == label].eval(cut.replace("≤", "<=")).all()


def test_the_user_can_say_which_columns_are_qualitative():
    table = correlated_table(0, 600, 1).assign(
        k=np.arange(600) % 6, y=lambda t: t["y"] * (1 + 5 * (t["k"] % 2))
    )
    assert ck.acp("y ~ k", table, 1e-4, qualitative="k").variances["rule"].tolist() == [
        "k = 0, 2, 4",
        "k = 1, 3, 5",
    ]
    assert all(
        "=" not in rule for rule in ck.acp("y ~ C(k)", table, quantitative="k").variances["rule"]
    )


def test_groups_without_variance_and_too_few_rows():
    table = correlated_table(0, 80, 1).assign(
        f=["a", "b"] * 40, y=lambda t: t["y"] * (t["f"] == "a")
    )
    with pytest.raises(ValueError, match="A group has no variance: the model fits its 40 rows"):
        ck.acp("y ~ f", table)
    with pytest.warns(ck.CoursekitWarning, match="no variance in group"):
        ck.acp("y ~ .", table)
    with pytest.warns(ck.CoursekitWarning, match="Too few rows to split"):
        ck.acp("y ~ .", correlated_table(0, 15, 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": 5}, "between 0 and 1"),
        ({"min_group": 8}, "more than the full model's 8"),
        ({"qualitative": "x9"}, "not a column"),
        ({"quantitative": "f"}, "holds labels"),
        ({"quantitative": "g", "qualitative": "g"}, "both"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.acp("y ~ .", mixed_table(0), **arguments)


@pytest.mark.parametrize("errors", [f"M{i}" for i in range(1, 24)])
def test_each_error_model_has_its_stated_spread(errors):
    tables = [ck.simulate.acp_design("D3", errors, seed=seed) for seed in range(60)]
    noise = np.array([t["y"] - 1 - t["x2"] - t["x4"] - t["x5"] for t in tables])
    variances = tables[0].attrs["variances"]
    t3, t8, t14, t20 = (stats.t(df, scale=(1 - 2 / df) ** 0.5) for df in (3, 8, 14, 20))
    heavy = {
        "M14": [t3],
        "M15": [t20, t3],
        "M16": [t20, t8, t3],
        "M17": [t20, t14, t8, t3],
        "M18": [t20, t3] * 2,
        "M19": [stats.laplace(scale=0.5**0.5)],
        "M23": [t20, t3],
    }
    shapes = heavy.get(errors, [stats.norm] * len(variances))
    for block, variance, shape in zip(
        np.hsplit(noise, len(variances)), variances, shapes, strict=True
    ):
        assert stats.kstest(block.ravel() / variance**0.5, shape.cdf).statistic < 0.03


def test_the_bonferroni_count_is_every_split_of_every_predictor():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"four": list("abcd") * 30, "two": list("uuv") * 40})
    table = table.assign(x=rng.normal(size=120), y=rng.normal(size=120))
    splits = ck.acp("y ~ .", table, alpha=0.05, min_group=20).splits
    # Four levels split in 7 ways and two in 1; six bins of 20 rows have 5 edges.
    assert splits["level"][0] == pytest.approx(0.05 / (7 + 1 + 5))


def test_a_split_is_made_just_when_its_pvalue_meets_the_corrected_level():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"four": list("abcd") * 30, "y": rng.normal(size=120)})
    table.loc[table["four"] == "a", "y"] *= 2
    pvalue = ck.acp("y ~ four", table).splits["pvalue"][0]
    made = [ck.acp("y ~ four", table, 7 * pvalue * k).splits["split"][0] for k in (0.99, 1.01)]
    assert made == [False, True]
