from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from scipy.stats import chi2

import coursekit as ck
from coursekit._fits.logistic import kernels
from tests.fits.reference import FITS, TABLE, R
from tests.support import binary_table, r_names


def in_r_order(limits, names):
    return limits.set_axis(r_names(limits.index)).loc[list(names)]


@pytest.mark.parametrize("kind", ["logit", "weighted_logit"])
def test_profile_intervals_residuals_and_leverage_agree_with_glm(kind):
    fit, r = FITS[kind](TABLE), R[kind]
    limits = fit.conf_int(method="profile")
    np.testing.assert_allclose(in_r_order(limits, r["coef"]), r["profile"], rtol=1e-5)
    assert limits.axes[1].equals(fit.conf_int().axes[1])
    np.testing.assert_allclose(fit.resid[:8], r["deviance"], rtol=1e-7)
    np.testing.assert_allclose(fit.leverage[:8], r["leverage"], rtol=1e-7)


def test_a_probits_agree_with_glm_too():
    fit, r = ck.lasso("event ~ x + z + g", TABLE, 0, "probit").fit, R["probit"]
    np.testing.assert_allclose(fit.conf_int(0.1, method="profile"), r["profile"], rtol=1e-5)
    np.testing.assert_allclose(fit.resid[:8], r["deviance"], rtol=1e-6)
    np.testing.assert_allclose(fit.leverage[:8], r["leverage"], rtol=1e-6)


@pytest.mark.parametrize("response", ["event", "rare"])
@pytest.mark.parametrize(("kind", "weights"), [("firth", None), ("weighted_firth", "w")])
def test_firths_intervals_agree_with_logistf_and_its_leverage_with_brglm2(kind, weights, response):
    fit, r = ck.logit(f"{response} ~ x + z + g", TABLE, weights, method="firth"), R[kind][response]
    np.testing.assert_allclose(fit.conf_int(method="profile"), r["profile"], rtol=1e-6)
    np.testing.assert_allclose(fit.leverage[:8], r["leverage"], rtol=1e-6)


def rises_at(limits, fit, penalised):
    """The rise in deviance at each limit, by a general-purpose optimiser."""
    X, y, params = fit.model.exog, fit.model.endog, fit.params.to_numpy()

    def deviance(free, j, value):
        eta = X @ np.insert(free, j, value)
        penalty = np.linalg.slogdet((X.T * expit(eta) * expit(-eta)) @ X)[1] if penalised else 0
        return -2 * log_expit((2 * y - 1) * eta).sum() - penalty

    def least(j, value):
        # The penalised likelihood has several narrow maxima here, so the starts come from a grid.
        scaled = np.delete(params, j) * value / params[j]
        grid = [scaled * shares for shares in product(np.linspace(0.94, 1.06, 41), repeat=2)]
        starts = sorted(grid, key=lambda free: deviance(free, j, value))[:8]
        return min(minimize(deviance, b, (j, value), "Nelder-Mead", tol=1e-7).fun for b in starts)

    best = deviance(params[1:], 0, params[0])
    return [least(j, value) - best for j, ends in enumerate(limits.to_numpy()) for value in ends]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["firth", "ml"])
def test_the_limits_are_where_the_deviance_has_risen_enough_under_and_near_separation(method):
    table = TABLE.copy()
    if method == "ml":  # two rows near the boundary change sides, so an estimate just exists
        table.loc[(table["x"] + table["z"] - 3).abs().nsmallest(4).index[2:], "split"] ^= 1
    fit = ck.logit("split ~ x + z", table, method=method)
    rises = rises_at(fit.conf_int(0.01, method="profile"), fit, method == "firth")
    np.testing.assert_allclose(rises, chi2.ppf(0.99, 1), rtol=1e-5)


def test_an_intercept_alone_has_the_binomial_likelihoods_interval():
    chances = expit(ck.logit("event ~ 1", TABLE).conf_int(method="profile").to_numpy()[0])
    events, share = TABLE["event"].sum(), TABLE["event"].mean()
    rises = events * np.log(share / chances) + (160 - events) * np.log((1 - share) / (1 - chances))
    np.testing.assert_allclose(2 * rises, chi2.ppf(0.95, 1))


def test_a_well_predicted_outlier_changes_no_profile_interval():
    table = binary_table(0, 300, 2, [1, 1])
    far = pd.concat([table, pd.DataFrame([[1e9, 0, 1]], columns=table.columns)])
    found, expected = (ck.logit("y ~ .", t).conf_int(method="profile") for t in (far, table))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_what_a_profile_refuses(monkeypatch):
    fit = ck.logit("event ~ x", TABLE)
    with pytest.raises(ValueError, match="method must be one of 'wald', 'profile'"):
        fit.conf_int(method="Profile")
    with pytest.raises(ValueError, match="alpha must be a number between 0 and 1"):
        fit.conf_int(95, method="profile")
    monkeypatch.setattr(kernels, "_MOST_STEPS", 0)
    monkeypatch.setattr(kernels, "newton", kernels.newton.py_func)
    with pytest.raises(ValueError, match=r"could not be followed .* 'Intercept'"):
        fit.conf_int(method="profile")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["logit", "weighted_logit"])
def test_the_picture_shows_rs_residuals_and_rings_the_greatest_cooks_distance(kind):
    fit = FITS[kind](TABLE)
    _, influence = ck.plots.residuals(fit).axes
    points = influence.lines[0].get_xydata()[:8]
    np.testing.assert_allclose(points.T, [R[kind]["leverage"], R[kind]["standard"]], rtol=1e-6)
    assert influence.get_title().endswith(f"row {fit.get_influence().cooks_distance[0].argmax()}")


def binned(fit):
    """The bins inside the band and those outside it, each as (chance, residual)."""
    return [line.get_xydata() for line in ck.plots.residuals(fit).axes[0].lines[1:]]


def test_binned_residuals_expose_a_missing_square_and_pass_the_true_model():
    rng = np.random.default_rng(0)
    x = rng.normal(size=4000)
    table = pd.DataFrame({"x": x, "y": rng.logistic(size=4000) < x + x**2 - 1})
    assert len(binned(ck.logit("y ~ x", table))[1]) > 20
    assert len(binned(ck.logit("y ~ x + I(x**2)", table))[1]) <= 6  # of 40, where 2 are expected


def test_equal_chances_share_a_bin_and_names_stay_text():
    table = TABLE.sort_values("event").rename(columns={"event": "$a_^$"})
    fit = ck.logit("`$a_^$` ~ g", table)
    inside, outside = binned(fit)
    shares = np.sort(table.groupby("g")["$a_^$"].mean())
    np.testing.assert_allclose(inside, np.column_stack([shares, np.zeros(3)]), atol=1e-9)
    assert not len(outside) and ck.plots.residuals(fit)._repr_png_()
    with pytest.raises(ValueError, match="a least-squares fit or a logit"):
        ck.plots.residuals(ck.multinomial_logit("g ~ x", TABLE))


def test_a_profile_is_followed_where_another_coefficient_has_no_information_left():
    table = pd.DataFrame(
        {
            "y": [0, 0, 1, 0, 1, 0, 0, 1, 1, 1, 0, 0],
            "x": np.array([12, 74, 169, 47, 90, 98, 93, 72, 207, 155, 48, 0]) / 12,
            "g": [1, 1, 1, 0, 1, 1, 0, 1, 0, 1, 1, 0],
            "t": [3, 2, 0, 2, 2, -1, -2, 2, 2, 0, 3, 2],
        }
    )
    fit = ck.logit("y ~ x + g + t", table)
    signed = fit.model.exog * (2 * table[["y"]].to_numpy() - 1)
    for j, limits in enumerate(fit.conf_int(method="profile").to_numpy()):
        for limit in limits:
            best = minimize(
                lambda free, j, limit: -2 * log_expit(signed @ np.insert(free, j, limit)).sum(),
                np.zeros(3),
                (j, limit),
                tol=1e-9,
            )
            assert best.fun + 2 * fit.llf == pytest.approx(chi2.ppf(0.95, 1), rel=1e-4)
