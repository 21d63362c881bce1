import pickle

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._evaluation.bootstrap import Refitter
from tests.support import binary_table


def uneven(rng, n=200, growth=1.0):
    x = rng.uniform(0.2, 3, n)
    return pd.DataFrame({"x": x, "y": 1 + 2 * x + x ** (2 * growth) * rng.normal(size=n)})


def panel(rng, clusters=60, size=5):
    firm = np.repeat(np.arange(clusters), size)
    x, noise = (rng.normal(size=clusters)[firm] + 0.5 * rng.normal(size=len(firm)) for _ in "xe")
    return pd.DataFrame({"firm": firm, "x": x, "y": 1 + 2 * x + noise})


@pytest.fixture(scope="module")
def table():
    return uneven(np.random.default_rng(0), 400)


@pytest.mark.parametrize(
    "method",
    [
        lambda t: ck.ols("y ~ x0 + I(x1**2)", t, "w"),
        lambda t: ck.ols("y ~ x0 + x1 - 1", t),
        lambda t: ck.fgls("x2 ~ x0 + x1", t),
        lambda t: ck.logit("y ~ x0 + x1", t, "w", "HC0"),
        lambda t: ck.logit("y ~ x0 + x1", t, method="firth"),
    ],
)
def test_a_draw_is_the_public_function_on_the_resampled_table(method):
    rng = np.random.default_rng(0)
    table = binary_table(0, 80, 3, [1, 1]).assign(w=rng.uniform(1, 3, 80))
    rows = rng.integers(80, size=80)
    draws, fates = Refitter(method(table)).on_rows(np.bincount(rows, minlength=80)[None])
    np.testing.assert_allclose(draws[0], method(table.iloc[rows]).params, rtol=1e-6)
    assert fates.tolist() == [0]


@pytest.mark.parametrize("weights", [None, "x"])
@pytest.mark.parametrize(
    ("kind", "cov"), [("pairs", "HC2"), ("wild", "HC2"), ("residual", "classical")]
)
def test_each_kind_agrees_with_its_formula(table, kind, cov, weights):
    found = ck.bootstrap(ck.ols("y ~ x", table, weights), kind, 4000)
    np.testing.assert_allclose(found.bse, ck.ols("y ~ x", table, weights, cov).bse, rtol=0.05)


@pytest.mark.parametrize("kind", ["pairs", "wild", "residual"])
def test_clusters_agree_with_the_clustered_sandwich(kind):
    firms = panel(np.random.default_rng(0), 300).sample(frac=1, random_state=0)
    firms.loc[firms["firm"] == 7, "x"] = np.nan
    fit, robust = ck.ols("y ~ x", firms), ck.ols("y ~ x", firms, cov="cluster", groups="firm")
    found = ck.bootstrap(fit, kind, groups="firm")
    assert robust.bse["x"] > 1.6 * fit.bse["x"]
    np.testing.assert_allclose(found.bse, robust.bse, rtol=0.1)
    for same in (ck.bootstrap(robust, kind), ck.bootstrap(fit, kind, groups=firms["firm"])):
        pd.testing.assert_frame_equal(same.draws, found.draws)


def test_a_logit_agrees_with_its_errors_also_when_weights_count_rows():
    rows = binary_table(0, 1500, 1, [1]).round()
    counted = rows.value_counts().reset_index()
    for fit in (ck.logit("y ~ x0", rows), ck.logit("y ~ x0", counted, "count")):
        np.testing.assert_allclose(ck.bootstrap(fit, n=600).bse, fit.bse, rtol=0.1)


def coverage(make_fit, runs=400, **options):
    def covers(rng):
        low, high = ck.bootstrap(make_fit(rng), n=400, **options).conf_int().loc["x"]
        return low < 2 < high

    return ck.replicate(covers, runs)["value"].mean()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pairs", "wild", "residual"])
@pytest.mark.parametrize("growth", [0.0, 1.5])
def test_coverage_and_where_the_residual_bootstrap_loses_it(kind, growth):
    share = coverage(lambda rng: ck.ols("y ~ x", uneven(rng, growth=growth)), kind=kind)
    # Three standard errors of 400 runs are 0.033.
    assert share < 0.9 if kind == "residual" and growth else abs(share - 0.95) < 0.035


@pytest.mark.slow
def test_clustered_rows_are_covered_only_by_drawing_clusters():
    def fit(rng):
        return ck.ols("y ~ x", panel(rng))

    assert coverage(fit, 100) < 0.85 and abs(coverage(fit, groups="firm") - 0.95) < 0.035


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pairs", "wild", "residual"])
def test_feasible_gls_errors_match_its_true_spread(kind):
    fits = [ck.fgls("y ~ x", uneven(np.random.default_rng(seed))) for seed in range(200)]
    errors = [ck.bootstrap(fit, kind, 100).bse["x"] for fit in fits[:12]]
    assert np.mean(errors) == pytest.approx(np.std([fit.params["x"] for fit in fits]), rel=0.2)


def test_resamples_that_lose_a_level_or_separate_are_counted(table):
    rare = table.assign(g=["rare"] * 2 + ["usual"] * 398)
    with pytest.warns(ck.CoursekitWarning, match="resamples lost a level"):
        found = ck.bootstrap(ck.ols("y ~ x + g", rare))
    assert found.n_failed / 2000 == pytest.approx(np.exp(-2), abs=0.025)
    assert len(found.draws) == 2000 - found.n_failed and np.isfinite(found.draws).all(axis=None)

    nearly = pd.DataFrame({"x": range(20), "y": [0] * 9 + [1, 0] + [1] * 9})
    with pytest.warns(ck.CoursekitWarning, match="separated the classes.*firth"):
        found = ck.bootstrap(ck.logit("y ~ x", nearly), n=400)
    both_drawn = 1 - 2 * 0.95**20 + 0.9**20
    assert found.n_failed / 400 == pytest.approx(1 - both_drawn, abs=0.075)
    assert ck.bootstrap(ck.logit("y ~ x", nearly, method="firth"), n=30).n_failed == 0


def test_a_seed_fixes_the_draws_and_a_longer_run_begins_with_a_shorter(table):
    fit = ck.ols("y ~ x", table)
    short, long = (ck.bootstrap(fit, n=n, seed=3).draws for n in (130, 450))
    pd.testing.assert_frame_equal(short, long[:130], check_exact=True)
    assert not short.equals(ck.bootstrap(fit, n=130).draws)


def test_units_carry_through_however_ill_scaled(table):
    plain = ck.bootstrap(ck.ols("y ~ x", table), n=200)
    moved = ck.bootstrap(ck.ols("y ~ x", table.assign(x=1e9 + 1e3 * table["x"])), n=200)
    np.testing.assert_allclose(1e3 * moved.draws["x"], plain.draws["x"], rtol=1e-6)


def test_what_would_mislead_is_refused_or_warned_of(table):
    firms = panel(np.random.default_rng(0))
    for fit, options, message in [
        (ck.stepwise("y ~ x", table), {}, "use ck.stability"),
        (ck.logit("I(y > 4) ~ x", table), {"kind": "wild"}, "kind='pairs'"),
        (ck.ols("y ~ x", firms[1:]), {"kind": "residual", "groups": "firm"}, "of one size"),
        (ck.ols("y ~ x + C(firm)", firms[::2]), {}, "Too few resamples.*kind='wild'"),
        (ck.ols("y ~ x", table), {"groups": "frim"}, "no column 'frim'"),
    ]:
        with pytest.raises(ValueError, match=message):
            ck.bootstrap(fit, n=50, **options)
    with pytest.warns(ck.CoursekitWarning, match="ignore that search"):
        ck.bootstrap(ck.stepwise("y ~ x", table).fit, n=50)
    with pytest.warns(ck.CoursekitWarning, match="HAC"):
        ck.bootstrap(ck.ols("y ~ x", table, cov="HAC", lags=2), n=50)


def test_names_stay_text_and_a_saved_fit_carries_no_other_column(table):
    fit = ck.ols("y ~ `<b>$x^$`", table.rename(columns={"x": "<b>$x^$"}).assign(id="private"))
    assert b"private" not in pickle.dumps(fit)
    found = pickle.loads(pickle.dumps(ck.bootstrap(fit, n=50)))
    assert "&lt;b&gt;$x" in found._repr_html_() and found.plot()._repr_png_()


def firms_with_effects(firms=30, size=8):
    rng = np.random.default_rng(0)
    table = panel(rng, firms, size).assign(z=rng.normal(size=firms * size))
    table["w"] = rng.uniform(1, 3, len(table))
    table["b"] = table["z"] + rng.logistic(size=len(table)) > 0
    table.loc[::size, "b"], table.loc[1::size, "b"] = True, False  # or a logit has no estimate
    return table


@pytest.mark.filterwarnings("ignore:A level or column of")
@pytest.mark.parametrize(
    ("method", "shared"),
    [
        (lambda t: ck.ols("y ~ x + z + C(firm)", t, "w"), ["x", "z"]),
        (lambda t: ck.ols("y ~ 0 + C(firm) + x", t.assign(x=1e9 * t["x"])), ["x"]),
        (lambda t: ck.ols("y ~ x + z * C(firm)", t), ["x"]),
        (lambda t: ck.fgls("y ~ x + C(firm)", t), ["x"]),
        (lambda t: ck.logit("b ~ z + C(firm)", t), ["z"]),
        (lambda t: ck.logit("b ~ z + C(firm)", t, "w", "HC0"), ["z"]),
        (lambda t: ck.logit("b ~ z + C(firm)", t, method="firth"), ["z"]),
    ],
)
def test_with_firm_effects_a_draw_is_the_fit_of_the_drawn_firms(method, shared):
    table = firms_with_effects()
    found = ck.bootstrap(method(table), n=2, groups="firm", seed=1)
    rng = np.random.default_rng(np.random.SeedSequence(1, spawn_key=(0,)))  # see replicate
    for draw, firms in enumerate(rng.integers(30, size=(2, 30))):
        copies = [table[table["firm"] == firm].assign(firm=i) for i, firm in enumerate(firms)]
        expected = method(pd.concat(copies, ignore_index=True)).params[shared]
        pd.testing.assert_series_equal(
            found.draws.loc[draw].dropna(), expected, check_names=False, rtol=1e-6, atol=0
        )


def test_firm_effects_give_the_within_estimators_spread_and_no_warning():
    table = firms_with_effects(40)
    x, y = (table[c].to_numpy().reshape(40, 8) for c in "xy")
    x, y = (values - values.mean(axis=1, keepdims=True) for values in (x, y))
    drawn = np.random.default_rng(0).integers(40, size=(5000, 40))
    slopes = (x * y).sum(axis=1)[drawn].sum(axis=1) / (x * x).sum(axis=1)[drawn].sum(axis=1)
    found = ck.bootstrap(ck.ols("y ~ x + C(firm)", table), groups="firm")
    assert found.bse.dropna().to_dict() == pytest.approx({"x": slopes.std()}, rel=0.06)
    assert found.n_failed == 0 and "single cluster" in repr(found) and found.plot()._repr_png_()
    with pytest.raises(ValueError, match="Every coefficient rests on a single cluster"):
        ck.bootstrap(ck.ols("y ~ C(firm)", table), groups="firm")
