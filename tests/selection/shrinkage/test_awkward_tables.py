"""Aliased columns, gaps and the options together, against calculations made without coursekit."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import linprog
from scipy.special import expit

import coursekit as ck
from tests.support import binary_table, correlated_table, external

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
NET = partial(ck.lasso, l1_ratio=0.5)
PENALISED = {"lasso": (ck.lasso, 1.0), "net": (NET, 0.5), "ridge": (ck.ridge, 0.0)}


def aliased_table(seed, n=150, p=4, family="gaussian"):
    """A total, a copy in other units, two factors that share a level, and two rare marks."""
    rng = np.random.default_rng(seed)
    table = correlated_table(seed, n, p, [1, 1, -1])
    offline = rng.random(n) < 0.3
    table = table.assign(
        total=table["x0"] + table["x1"],
        flipped=32 - 1.8 * table["x2"],
        films=np.where(offline, "offline", rng.choice(["no", "yes"], n)),
        backup=np.where(offline, "offline", rng.choice(["no", "yes"], n)),
        rare=np.isin(np.arange(n), [0, 1]),  # these two are copies in the fold without 1 and 6
        scarce=np.isin(np.arange(n), [0, 6]),
        y=table["y"] + offline,
    )
    if family == "gaussian":
        return table
    return table.assign(y=(table["y"] > rng.logistic(size=n)).astype(int))


def assert_optimal(fit, X, y, family, l1_ratio, kept, weights, unit=1.0):
    """`X` is a frame with the fit's columns, and `unit` divides the squared penalty."""
    params = fit.coefficients[["Intercept", *X]].to_numpy()
    X, w = X.to_numpy(float), weights / weights.sum()
    scale = np.sqrt(w @ (X - w @ X) ** 2)
    eta, sign = params[:, :1] + params[:, 1:] @ X.T, 2 * y - 1
    if family == "probit":
        residuals = sign * np.exp(stats.norm.logpdf(eta) - stats.norm.logcdf(sign * eta))
    else:
        residuals = y - (eta if family == "gaussian" else expit(eta))
    slopes = params[:, 1:] * scale
    price = fit.path[["penalty"]].to_numpy() * ~kept / np.mean(~kept)
    pull = (residuals * w) @ ((X - w @ X) / scale) - price * (1 - l1_ratio) * slopes / unit
    price = price * l1_ratio
    gaps = np.where(slopes == 0, np.abs(pull) - price, np.abs(pull - price * np.sign(slopes)))
    tolerance = 1.1e-10 * np.sqrt(w @ (y - w @ y) ** 2)
    assert max(gaps.max(), np.abs(residuals @ w).max()) < tolerance


@pytest.mark.parametrize("family", ["gaussian", "binomial", "probit"])
@pytest.mark.parametrize("name", PENALISED)
@pytest.mark.parametrize("seed", range(6))
def test_the_optimality_conditions_hold_on_aliased_columns(name, family, seed):
    (method, l1_ratio), (n, p) = PENALISED[name], [(150, 4), (60, 90), (1300, 5)][seed % 3]
    table = aliased_table(seed, n, p, family)
    weights = np.random.default_rng(seed).lognormal(size=n) if seed % 2 else None
    keep = ["x2", "films"] if seed >= 3 else []
    fit = method("y ~ .", table, 0.01, family=family, keep=keep, weights=weights)
    X = pd.get_dummies(table.drop(columns="y"), drop_first=True, prefix_sep="[T.")
    X.columns = [f"{name}]" if "[" in name else name for name in X]
    kept = np.array([name.partition("[")[0] in keep for name in X])
    y, weights = table["y"].to_numpy(), np.ones(n) if weights is None else weights
    unit = (
        np.sqrt(np.cov(y, aweights=weights, ddof=0)) if (name, family) == ("net", "gaussian") else 1
    )
    assert_optimal(fit, X, y, family, l1_ratio, kept, weights, unit)
    assert set(keep) <= set(fit.selected)


@pytest.mark.parametrize(
    ("method", "family"),
    [(method, "gaussian") for method in (ck.lasso, NET, ck.ridge, ck.pcr, ck.pls)]
    + [(partial(method, family="binomial"), "binomial") for method in (ck.lasso, ck.ridge)],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_aliased_columns_changes_nothing(method, family, seed):
    table, folds = aliased_table(seed, family=family), np.arange(150) % 5
    first = method("y ~ .", table, folds=folds)
    second = method("y ~ .", table.iloc[:, ::-1], folds=folds)
    assert set(first.selected) == set(second.selected)
    pd.testing.assert_frame_equal(
        first.path, second.path, rtol=1e-6 if family == "gaussian" else 1e-3
    )
    np.testing.assert_allclose(second.params[first.params.index], first.params, atol=1e-7)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_copies_share_a_slope_equally_unless_one_is_kept(family):
    table = aliased_table(0, family=family)
    shared = ck.lasso("y ~ x0 + x2 + flipped", table, 0.02, family).params
    alone = ck.lasso("y ~ x0 + x2", table, 0.02, family).params["x2"]
    assert [shared["x2"], -1.8 * shared["flipped"]] == pytest.approx([alone / 2] * 2)
    assert ck.lasso("y ~ x2 + flipped", table, 0.02, family, keep="flipped").selected == ["flipped"]


def test_with_no_penalty_aliased_slopes_are_the_limit_of_the_path():
    table = aliased_table(0)[["x0", "x1", "x3", "total", "y"]]
    X, fitted = table.drop(columns="y"), ck.ols("y ~ .", table).fittedvalues
    Z, target = stats.zscore(X.to_numpy()), (fitted - fitted.mean()).to_numpy()
    both = linprog(np.ones(8), A_eq=Z.T @ np.hstack([Z, -Z]), b_eq=Z.T @ target).x
    for method, least in [(ck.lasso, both[:4] - both[4:]), (ck.ridge, np.linalg.pinv(Z) @ target)]:
        for order in (table, table.iloc[:, ::-1]):
            with pytest.warns(ck.CoursekitWarning, match="many slopes fit equally well"):
                fit = method("y ~ .", order, 0)
            np.testing.assert_allclose(fit.params[X.columns] * X.std(ddof=0), least, atol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_rounding_selects_nothing(seed):
    table = correlated_table(seed, 40, 8, correlation=0.8)
    table["y"] = 0.3 * table["x1"] + 0.7 * table["x3"]  # so the other slopes end at exactly zero
    assert ck.lasso("y ~ .", table, 0).selected == ["x1", "x3"]
    balanced = pd.DataFrame({"a": [1, 1, -1, -1] * 5, "b": [1, -1] * 10}).assign(y=lambda t: t["a"])
    for fit in (ck.ridge("y ~ .", balanced, seed + 1), ck.pls("y ~ .", balanced, 1)):
        assert fit.selected == ["a", "b"]


def test_pcr_says_when_it_cuts_between_equal_components():
    balanced = pd.DataFrame({"a": [1, 1, -1, -1] * 5, "b": [1, -1] * 10, "y": range(20)})
    with pytest.warns(ck.CoursekitWarning, match="Components 1 and 2 carry the same variance"):
        ck.pcr("y ~ .", balanced, 1)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("formula", ["y ~ x0 + x1 + total + films + backup", "y ~ x3 * films + x0"])
def test_the_refit_is_the_plain_fit_of_the_selected_terms(family, weighted, formula):
    table = aliased_table(1, 400)
    table["y"] += 3 * table["x3"] * (table["films"] == "yes")
    table["y"] = table["y"] if family == "gaussian" else table["y"] > table["x2"] * 3
    given = {"weights": np.exp(table["x2"] / 3)} if weighted else {}
    plain = ck.ols if family == "gaussian" else ck.logit
    for penalty in (0.1, 0.05, 0.001):
        result = ck.lasso(formula, table, penalty, family, **given)
        expected = plain("y ~ 1 + " + " + ".join(result.selected), table, **given)
        pd.testing.assert_series_equal(result.fit.params, expected.params)


def gappy_table(family):
    rng = np.random.default_rng(0)
    table = (correlated_table if family == "gaussian" else binary_table)(0, 120, 3, [1, -1])
    table["x0"] = table["x0"].mask((table["x0"] > 0.5) & (rng.random(120) < 0.6))
    return table.assign(x2=np.exp(table["x2"]), g=rng.choice(["a", "b", None], 120))


def filled_by_hand(table, training):
    return table.assign(
        x0=table["x0"].fillna(training["x0"].mean()),
        gap=table["x0"].isna(),
        x2=np.log(table["x2"]),
        b=table["g"] == "b",
        g=table["g"].isna(),
    )


@pytest.mark.parametrize(
    ("method", "family"),
    [(method, "gaussian") for method in (ck.lasso, ck.ridge, ck.pcr, ck.pls)]
    + [(partial(NET, keep="x1", family="binomial"), "binomial")]
    + [(partial(ck.ridge, keep="x1", family="binomial"), "binomial")],
)
def test_fills_are_learnt_inside_each_fold_and_reach_new_rows(method, family):
    table, folds, formula = gappy_table(family), np.arange(120) % 3, "y ~ x0 + x1 + log(x2) + g"
    path = method(formula, table, folds=folds, missing="fill").path
    row = path.iloc[[len(path) // 2]].to_dict("records")[0]
    setting, errors = next(iter(row.values())), []
    for fold in range(3):
        training, held = table[folds != fold], table[folds == fold]
        by_hand = method("y ~ .", filled_by_hand(training, training), setting)
        expected = by_hand.predict(filled_by_hand(held, training))
        ours = method(formula, training, setting, missing="fill").predict(held)
        np.testing.assert_allclose(ours, expected, atol=1e-8)
        is_numeric = family == "gaussian"
        errors.extend(
            (held["y"] - expected) ** 2
            if is_numeric
            else -2 * stats.bernoulli.logpmf(held["y"], expected)
        )
    assert row["cv"] == pytest.approx(np.mean(errors), rel=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "probit"])
@pytest.mark.parametrize("method", [ck.lasso, NET, ck.ridge])
def test_a_whole_weight_is_so_many_copies_of_the_row(method, family):
    table = gappy_table(family).assign(w=np.arange(120) % 4 + 1, fold=np.arange(120) % 3)
    repeated = table.loc[table.index.repeat(table["w"])].reset_index(drop=True)
    fit = partial(method, "y ~ x0 * x1 + log(x2) + g", family=family, keep="g")
    weighted = fit(table.assign(w=table["w"] * 1e-9), weights="w", folds=table["fold"])
    plain = fit(repeated, folds=repeated["fold"])
    pd.testing.assert_frame_equal(weighted.path, plain.path, rtol=1e-4)
    np.testing.assert_allclose(weighted.predict(table), plain.predict(table), atol=1e-8)


@pytest.mark.parametrize("method", [ck.lasso, ck.ridge])
@pytest.mark.parametrize("level", ["a", "z"])
def test_a_kept_level_with_no_event_is_predicted_to_have_none(method, level):
    table = binary_table(0, 200, 3, [1]).assign(g=["m", "n"] * 100)
    table.loc[:4, ["g", "y"]] = level, 0
    with pytest.warns(ck.CoursekitWarning, match=r"no finite estimate.*'g\[T\.") as caught:
        fit = method("y ~ .", table, family="binomial", keep="g")
    assert "No convergence" not in str(caught[0].message) and "Not penalised: 'g'" in repr(fit)
    assert fit.predict(table[:5]).max() < 1e-7


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_response_that_cannot_be_squared_is_refused(unit):
    with pytest.raises(ValueError, match="Rescale it"):
        ck.lasso("y ~ .", correlated_table(0, 40, 3).assign(y=lambda t: t["y"] * unit))


@pytest.mark.slow
def test_ames_with_its_gaps_gets_one_short_warning_and_a_good_fit():
    homes = pd.read_csv(external("real/ames.csv")).drop(columns=["Order", "PID"])
    held = np.arange(len(homes)) % 4 == 0
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = ck.lasso("log(SalePrice) ~ .", homes[~held], missing="fill")
    assert len(caught) == 1 and len(str(caught[0].message)) < 400
    truth = np.log(homes["SalePrice"][held])
    assert np.mean((truth - fit.predict(homes[held])).to_numpy() ** 2) < 0.15 * truth.var()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"l1_ratio": 1.5}, "l1_ratio must be one number from 0"),
        ({"l1_ratio": [0.5, 1]}, "l1_ratio must be one number from 0"),
        ({"keep": "x9"}, "keep names 'x9'"),
        ({"keep": ["x0", "x1", "x2"]}, "nothing is left to penalise"),
        ({"keep": "x0", "family": "binomial"}, "Separation: 'x0'.*keep leaves its terms"),
        ({"penalty": 0, "family": "probit"}, "Separation: 'x0'.*a penalty above 0"),
        ({"weights": np.arange(40)}, "weights must be positive"),
        ({"missing": "mean"}, "missing must be one of"),
    ],
)
def test_bad_options(arguments, message):
    table = correlated_table(0, 40, 3).assign(y=lambda t: t["x0"] > 0)
    with pytest.raises(ValueError, match=message):
        ck.lasso("y ~ .", table, **arguments)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("weighted", [False, True])
def test_unpenalised_powers_of_a_year_fit_as_those_of_a_centred_one_do(family, weighted):
    rng = np.random.default_rng(0)
    centred = pd.DataFrame({"t": rng.integers(-3, 4, 600), "x": rng.normal(size=600)})
    mean = centred["x"] + 0.5 * centred["t"] - 0.2 * centred["t"] ** 2 + 0.08 * centred["t"] ** 3
    noisy = mean + rng.logistic(size=600)
    centred["y"] = noisy > 0 if family == "binomial" else noisy
    years, powers = centred.assign(t=centred["t"] + 2020), ["t", "I(t**2)", "I(t**3)"]
    formula, weights = (
        f"y ~ x + {' + '.join(powers)}",
        rng.integers(1, 4, 600) if weighted else None,
    )
    lasso = partial(ck.lasso, formula, family=family, weights=weights)

    plain = (ck.logit if family == "binomial" else ck.ols)(formula, centred, weights=weights)
    np.testing.assert_allclose(lasso(years, 0).predict(years), plain.predict(centred), atol=1e-5)
    found, expected = (lasso(table, keep=powers, folds=3) for table in (years, centred))
    np.testing.assert_allclose(found.predict(years), expected.predict(centred), atol=1e-5)
    np.testing.assert_allclose(found.path["cv"], expected.path["cv"], rtol=1e-5)
