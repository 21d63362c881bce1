import pickle
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import coursekit as ck
from tests.support import correlated_table


def messy_table(seed, n=160):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"a": rng.normal(size=n), "b": rng.exponential(size=n) + 3, "c": rng.normal(size=n)}
    )
    table["d"], table["f"] = (rng.random(n) < 0.3) * 1.0, rng.choice(list("uvw"), n)
    signal = 2 * table["a"] * table["d"] + table["b"] * (table["f"] == "u") / 2 + table["c"] ** 2
    table["y"] = signal + (1 + table["d"]) * rng.normal(size=n)
    if seed % 2:
        table["y"] = (table["y"] > 2.5).astype(int)
    table.loc[rng.random(n) < 0.2, "c"] = np.nan
    table.loc[rng.random(n) < 0.15, "f"] = None
    return table


def stored_products(table):
    base = {name: table[name] for name in "ab"}
    base |= {
        "c": table["c"].fillna(table["c"].mean()),
        "c[missing]": table["c"].isna(),
        "d": table["d"],
    }
    base |= {
        f"f[{level}]": table["f"].fillna("missing") == level for level in ["u", "v", "w", "missing"]
    }
    base = {name: values.to_numpy(float) for name, values in base.items()}
    pairs = combinations_with_replacement(base, 2)
    return pd.DataFrame(
        base | {f"{a}^2" if a == b else f"{a}:{b}": base[a] * base[b] for a, b in pairs}
    )


def plain_step(products, y, w, model, se):
    """Each candidate's gain and t, by the definitions, from stored columns."""
    X, root = np.column_stack([np.ones(len(y)), products[model]]), np.sqrt(w)[:, None]
    both = np.column_stack([y, products])
    left = both - X @ np.linalg.lstsq(root * X, root * both)[0]
    rows, e = {}, left[:, 0]
    for name, z in zip(products, left[:, 1:].T, strict=True):
        if w @ z**2 > 1e-15:
            after = e - z * (w @ (z * e)) / (w @ z**2)
            pooled, conservative = (w @ e**2) / w.sum() * (w**2 @ z**2), w**2 @ (z * e) ** 2
            V = {
                "pooled": pooled,
                "conservative": conservative,
                "sandwich": w**2 @ (z * after) ** 2,
                "guarded": max((w**2 @ e**2) / w.sum() * (w @ z**2), conservative),
            }[se]
            rows[name] = (w @ e**2 - w @ after**2, w @ (z * e) / np.sqrt(V), w @ after**2)
    return pd.DataFrame(rows, ["gain", "t", "rss"]).T


@pytest.mark.filterwarnings("ignore:The leverage is 1")  # unguarded, a cell of one row can enter
@pytest.mark.parametrize("se", ["guarded", "conservative", "pooled", "sandwich"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_equals_a_plain_search_over_stored_products(se, weighted, seed):
    table, landing = messy_table(seed), ["soft", "greedy"][seed // 2]
    products, y = stored_products(table), table["y"].to_numpy(float)
    w = np.random.default_rng(seed).choice([1.0, 2.0, 9.0], len(y)) if weighted else np.ones(len(y))
    result = ck.adaptive_stepwise(
        "y ~ .", table, w if weighted else None, se=se, landing=landing, landing_steps=3
    )
    assert result.n_candidates == products.shape[1] == 54 and result.selected
    model, stage = [], "search"
    for row in result.path[1:].itertuples():
        options = plain_step(products, y, w, model, se)
        passing = options[options["t"].abs() > np.sqrt(2 * np.log(54 / (len(model) + 1)))]
        stage = landing if passing.empty else stage
        merit = {"search": passing["gain"], "greedy": options["gain"], "soft": options["t"].abs()}[
            stage
        ]
        assert (row.stage, row.term) == (stage, merit.index[merit >= merit.max() * (1 - 1e-9)][0])
        assert [row.t, row.rss] == pytest.approx(
            options.loc[row.term, ["t", "rss"]].tolist(), rel=1e-7
        )
        model.append(row.term)
    assert len(model) == len(result.selected) + 3
    X = np.column_stack([np.ones(len(y)), products[result.selected]])
    np.testing.assert_allclose(result.params, np.linalg.solve(X.T * w @ X, X.T * w @ y), rtol=1e-7)
    np.testing.assert_allclose(result.predict(table, clip=False), X @ result.params, atol=1e-10)
    np.testing.assert_allclose(result.fit.predict(table), X @ result.params, atol=1e-8)


def test_the_caravan_values():
    customers = ck.load("caravan")[1000:]
    guarded = {
        "MKOOPKLA:PPERSAUT": 10.1474,
        "PWAPART:APERSAUT": 4.7974,
        "MRELGE:MINKGEM": 5.2078,
        "MOPLLAAG:MKOOPKLA": -3.8577,
    }
    paper = guarded | {"MOPLLAAG:MKOOPKLA": -3.8604, "MBERBOER:MINK4575": -3.902}
    for se, expected in [("guarded", guarded), ("conservative", paper)]:
        path = ck.adaptive_stepwise("Purchase ~ .", customers, se=se).path[1:]
        assert list(zip(path["term"], path["t"].round(4), strict=True)) == list(expected.items())


def test_the_papers_sparse_cell():
    table = pd.DataFrame({"x": [0] * 15_000 + [1] * 2, "y": [0] * 14_500 + [1] * 502})
    t = {
        se: ck.adaptive_stepwise("y ~ x", table, se=se, keep="x").path["t"][1]
        for se in ("pooled", "sandwich", "conservative")
    }
    assert (round(t["pooled"], 2), round(t["sandwich"], -1), round(t["conservative"], 2)) == (
        7.6,
        660,
        1.41,
    )


@pytest.mark.parametrize("seed", range(3))
def test_on_sparse_rare_event_noise_the_guard_takes_nothing_and_equation_22_dozens(seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack(
        [rng.normal(size=(5000, 20)), rng.random((5000, 30)) < np.linspace(0.02, 0.2, 30)]
    )
    table = pd.DataFrame(X).assign(y=rng.random(5000) < 0.03)
    assert ck.adaptive_stepwise("y ~ .", table).selected == []
    with pytest.warns(ck.CoursekitWarning, match="cut off at max_steps=24"):
        assert (
            len(ck.adaptive_stepwise("y ~ .", table, se="conservative", max_steps=24).selected)
            == 24
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The search was cut off")
def test_on_case_control_samples_the_guard_finds_the_causes_and_takes_no_pure_noise():
    strays = 0
    for seed in range(6):
        sample = ck.simulate.accounts(columns=30, seed=seed)
        result = ck.adaptive_stepwise("bankrupt ~ .", sample, "weight")
        assert set(result.selected[:5]) == set(sample.attrs["terms"])
        strays += len(result.selected) - 5
        noise = sample.filter(regex="^(x|bankrupt|weight)")
        assert ck.adaptive_stepwise("bankrupt ~ .", noise, "weight").selected == []
    paper = ck.adaptive_stepwise("bankrupt ~ .", noise, "weight", se="conservative", max_steps=3)
    assert len(paper.selected) == 3
    # After five terms the bar is lower, and even an exactly normal t would pass it this often.
    p = result.n_candidates
    assert strays <= 6 * p * 2 * stats.norm.sf(ck.threshold("adaptive", p, 6))


def test_thresholds_match_the_paper():
    assert round(ck.threshold("ric", 67_000, q=9), 2) == 4.71
    assert round(ck.threshold("bonferroni", 67_000), 2) == 4.95
    assert ck.threshold("stepup", 67_000, 10) == pytest.approx(
        stats.norm.isf(0.05 * 10 / 67_000 / 2)
    )
    assert round(2 * 67_000 * stats.norm.sf(ck.threshold("minimax", 67_000)), 3) == 0.475
    assert round(2 * stats.norm.sf(ck.threshold("aic", 5)), 2) == 0.16
    path = ck.adaptive_stepwise("y ~ .", messy_table(0), threshold="bic").path
    np.testing.assert_allclose(path["threshold"][1:], np.sqrt(np.log(160)))


def test_without_products_the_pooled_search_takes_forward_stepwises_steps():
    table = correlated_table(0, 200, 12, [1, 0.5, 0.4, 0.3])
    ours = ck.adaptive_stepwise("y ~ .", table, interactions=False, threshold=1e-6, se="pooled")
    assert ours.selected == ck.stepwise("y ~ .", table).path["step"].str[2:].tolist()[1:]


def test_a_column_far_from_zero_is_not_lost_to_rounding():
    table = correlated_table(0, 200, 3, [0, 1])
    result = ck.adaptive_stepwise("y ~ .", table.assign(x1=table["x1"] + 1e8), interactions=False)
    assert result.selected[0] == "x1"


@pytest.mark.parametrize("seed", [0, 1])
def test_row_order_units_and_the_weights_scale_change_nothing(seed):
    table = messy_table(seed).assign(w=np.arange(160) % 3 + 1.0)
    changed = table.sample(frac=1, random_state=0).assign(
        a=lambda t: t["a"] * 1e9, b=lambda t: t["b"] / 1e9, w=lambda t: t["w"] * 50
    )
    first, second = (ck.adaptive_stepwise("y ~ .", t, "w") for t in (table, changed))
    np.testing.assert_allclose(first.path["t"], second.path["t"])
    np.testing.assert_allclose(
        first.predict(table), second.predict(changed).sort_index(), atol=1e-9
    )


def test_new_rows_may_have_gaps_anywhere_and_new_levels():
    table = messy_table(0)
    keep = ["f", "c:a", "c[missing]", "log(b)^2"]
    result = ck.adaptive_stepwise("y ~ a + c + f + log(b)", table, keep=keep, threshold=99)
    result = pickle.loads(pickle.dumps(result))
    assert result.selected == ["f[v]", "f[w]", "f[missing]", "a:c", "c[missing]", "log(b)^2"]
    row = [1, 0, 0, 1, table["a"].mean() * table["c"].mean(), 1, np.log(table["b"]).mean() ** 2]
    with pytest.warns(ck.CoursekitWarning, match="empty in the new row"):
        assert result.predict(dict.fromkeys("abcf")).item() == pytest.approx(result.params @ row)
    shares = table["f"].value_counts(normalize=True)
    average = sum(share * result.predict(table.assign(f=level)) for level, share in shares.items())
    with pytest.warns(ck.CoursekitWarning, match="levels that the fit never saw"):
        np.testing.assert_allclose(result.predict(table.assign(f="z")), average)
    with pytest.raises(ValueError, match="infinite"):
        result.predict(table.assign(a=np.inf))


def test_validation_error_is_that_of_the_clipped_weighted_predictions():
    training, other = (
        messy_table(s).assign(w=np.arange(160) % 4 + 1, y=lambda t: t["y"].map({0: "no", 1: "yes"}))
        for s in (1, 3)
    )
    other.loc[0, "y"] = None
    result = ck.adaptive_stepwise("y ~ .", training, "w", landing="soft", validation=other)
    assert result.predict(other, clip=False).max() > 1 == result.predict(other).max()
    squares = ((other["y"] == "yes") - result.predict(other)) ** 2
    assert result.path["validation"][len(result.selected)] == pytest.approx(
        np.average(squares[1:], weights=other["w"][1:])
    )
    assert result.plot()._repr_png_() and "y = yes" in result._repr_html_()


def test_empty_and_constant_columns_are_named_and_only_a_missing_response_drops_a_row():
    table = messy_table(0).assign(y=lambda t: t["y"][1:])
    with pytest.warns(ck.CoursekitWarning) as caught:
        result = ck.adaptive_stepwise("y ~ .", table.assign(void=np.nan, same="s"))
    assert [str(w.message) for w in caught] == [
        "Left out, having no values: 'void'.",
        "Left out, having one value only: 'same'.",
    ]
    assert result.n_dropped == 1 and result.path.equals(
        ck.adaptive_stepwise("y ~ .", table[1:]).path
    )


@pytest.mark.parametrize(
    ("formula", "arguments", "message"),
    [
        ("y ~ .", {"weights": [0] + [1] * 159}, "weights must be positive"),
        ("y ~ .", {"se": "HC3"}, "se must be one of"),
        ("y ~ .", {"threshold": -1}, "above 0"),
        ("y ~ .", {"landing": "hard"}, "landing must be"),
        ("y ~ .", {"keep": "a:e"}, "not a candidate"),
        ("y ~ .", {"keep": "a:b", "interactions": False}, "not a candidate"),
        ("y ~ .", {"keep": ["d", "d^2"]}, "already span"),
        ("y ~ .", {"validation": pd.DataFrame({"a": [1]})}, "no column 'y'"),
        ("y ~ a * b", {}, "a candidate already"),
        ("f ~ .", {}, "3 labels"),
    ],
)
def test_bad_arguments(formula, arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.adaptive_stepwise(formula, messy_table(0), **arguments)


def test_too_many_candidates():
    with pytest.raises(
        ValueError, match=r"Too many candidates.*2,001 base columns.*limit is 2,000"
    ):
        ck.adaptive_stepwise(
            "y ~ .", pd.DataFrame(np.eye(5, 2001) + np.arange(5)[:, None]).assign(y=range(5))
        )


def test_case_control_weights_restore_the_population():
    cards = ck.load("default")
    sample = ck.case_control(cards, "default", 10, seed=1)
    assert (sample["default"] == "Yes").sum() == 333 and sample.index.is_monotonic_increasing
    assert np.average(sample["default"] == "Yes", weights=sample["weight"]) == pytest.approx(0.0333)
    assert np.average(sample["balance"], weights=sample["weight"]) == pytest.approx(
        cards["balance"].mean(), rel=0.06
    )
    with pytest.raises(ValueError, match="already has a column named 'weight'"):
        ck.case_control(sample, "default")


def test_simulated_accounts_have_the_papers_shape_and_their_causes_are_found():
    full = ck.simulate.accounts()
    assert full.shape == (15_272, 257) and full.isna().any().sum() == 110
    assert np.average(full["bankrupt"], weights=full["weight"]) == pytest.approx(0.0008, rel=0.2)
    assert (
        ck.adaptive_stepwise("bankrupt ~ .", full[:3000], "weight", threshold=99).n_candidates
        == 67_160
    )
    narrow = ck.simulate.accounts(60_000, 12, one_in=10, rate=0.003)
    assert set(ck.adaptive_stepwise("bankrupt ~ .", narrow, "weight").selected[:5]) == set(
        narrow.attrs["terms"]
    )
