import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_expit

import coursekit as ck
from tests.fits.reference import FITS, TABLE, R
from tests.support import assert_like_r, binary_table, dummies


@pytest.mark.parametrize("kind", ["logit", "weighted_logit"])
def test_residuals_and_influence_agree_with_r(kind):
    fit, r = FITS[kind](TABLE, cov="HC1"), R[kind]
    assert (fit.aic, -2 * fit.llnull) == pytest.approx((r["aic"], r["null_deviance"]))
    influence = fit.get_influence()
    for ours, theirs in [
        (fit.resid_dev, "deviance"),
        (fit.resid_pearson, "pearson"),
        (influence.hat_matrix_diag, "leverage"),
        (influence.cooks_distance[0], "cooks"),
    ]:
        np.testing.assert_allclose(ours[:8], r[theirs], rtol=1e-7)


def test_the_way_to_weighted_marginal_effects_that_the_refusal_names():
    fit, repeated = FITS["weighted_logit"](TABLE), TABLE.loc[TABLE.index.repeat(TABLE["w"])]
    ours = np.average(fit.get_margeff(at="all").margeff, axis=0, weights=fit.model.weights)
    np.testing.assert_allclose(ours, FITS["logit"](repeated).get_margeff().margeff)


def test_fractional_weights_need_a_sandwich_and_then_their_scale_is_nothing():
    with pytest.warns(ck.CoursekitWarning, match="not whole numbers.*cov='HC0'"):
        FITS["logit"](TABLE, weights=TABLE["w"] / 1000)
    for unit in (1e-9, 1e9 / 7):
        fit = FITS["logit"](TABLE, weights=TABLE["w"] * unit, cov="HC0")
        assert_like_r(fit.bse, R["weighted_logit"]["se"]["HC0"], 1e-7)


@pytest.mark.parametrize("response", ["event", "rare", "split"])
@pytest.mark.parametrize(("kind", "weights"), [("firth", None), ("weighted_firth", "w")])
def test_firth_agrees_with_brglm2(kind, weights, response):
    fit = ck.logit(f"{response} ~ x + z + g", TABLE, weights, method="firth")
    assert_like_r(fit.params, R[kind][response]["coef"], 1e-6)
    assert_like_r(fit.bse, R[kind][response]["se"], 1e-6)
    assert -2 * fit.llf == pytest.approx(R[kind][response]["deviance"], 1e-6)
    assert "Firth" in repr(fit) and "Firth" in str(fit.summary())
    assert "not be identified" not in str(fit.summary())


def test_firth_adds_a_half_to_each_cell_of_a_table():
    cells = pd.DataFrame({"d": [0, 0, 1], "y": [0, 1, 0], "rows": [7, 3, 5]})
    fit = ck.logit("y ~ d", cells, "rows", method="firth")
    np.testing.assert_allclose(fit.params.cumsum(), np.log([3.5 / 7.5, 0.5 / 5.5]))


@pytest.mark.parametrize(("seed", "n", "p"), [(0, 8, 5), (1, 30, 10), (2, 300, 3), (3, 5000, 2)])
def test_firth_solves_its_equations_under_separation_at_any_scale(seed, n, p):
    table = binary_table(seed, n, p).assign(y=lambda t: t["x0"] > t["x1"])
    fit = ck.logit("y ~ .", table.assign(x0=table["x0"] * 1e-8 + 1e-6), method="firth")
    X, chance = dummies(table, list(table)[:-1]), fit.predict()
    leverage = np.sum(np.linalg.qr(X * np.sqrt(chance * (1 - chance))[:, None])[0] ** 2, axis=1)
    np.testing.assert_allclose((table["y"] - chance + leverage * (0.5 - chance)) @ X, 0, atol=1e-7)


def test_firths_tests_compare_penalised_likelihoods():
    X, y = dummies(TABLE, ["x", "g"]), TABLE["rare"].to_numpy()

    def loss(free):
        eta = X[:, : len(free)] @ free
        information = (X.T * expit(eta) * expit(-eta)) @ X
        return -2 * log_expit((2 * y - 1) * eta).sum() - np.linalg.slogdet(information)[1]

    null, small, large = (minimize(loss, np.zeros(k)).fun for k in (1, 2, 4))
    fits = [ck.logit(f"rare ~ {terms}", TABLE, method="firth") for terms in ("x", "x + g")]
    assert ck.likelihood_ratio(*fits).statistic == pytest.approx(small - large)
    assert ck.anova(fits[1])["statistic"]["g"] == pytest.approx(small - large)
    assert fits[1].llr == pytest.approx(null - large)


def test_the_separation_error_points_to_firth_where_it_exists():
    with pytest.raises(ValueError, match=r"Separation: 'g'.*method='firth'"):
        ck.logit("rare ~ x + g", TABLE)
    with pytest.raises(ValueError, match=r"merge its rare levels\.$"):
        ck.multinomial_logit("g ~ rare", TABLE)
    with pytest.raises(ValueError, match="only cov='classical'"):
        ck.logit("rare ~ x + g", TABLE, cov="HC0", method="firth")
    with pytest.raises(ValueError, match="method must be one of 'ml', 'firth'"):
        ck.logit("rare ~ x", TABLE, method="Firth")
