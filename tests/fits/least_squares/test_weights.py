import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.anova import anova_lm

import coursekit as ck
from tests.fits.reference import FITS, TABLE, R

LINEAR = ["ols", "wls", "fgls"]
LIMITS = ["obs_ci_lower", "obs_ci_upper"]


@pytest.mark.parametrize("cov", ["classical", "HC3"])
@pytest.mark.parametrize("kind", LINEAR)
def test_influence_agrees_with_r(kind, cov):
    fit, r = FITS[kind](TABLE, cov=cov), R[kind]
    influence = fit.get_influence()
    frame = influence.summary_frame().assign(cov_ratio=influence.cov_ratio)[:8]
    for ours, theirs in [
        ("hat_diag", "leverage"),
        ("cooks_d", "cooks"),
        ("student_resid", "student"),
        ("dffits", "dffits"),
        ("dfb_x", "dfbetas_x"),
        ("cov_ratio", "cov_ratio"),
    ]:
        np.testing.assert_allclose(frame[ours], r[theirs], rtol=1e-8)
    assert fit.outlier_test()["bonf(p)"].min() == pytest.approx(min(1, r["least_bonferroni"]))


def test_a_row_of_leverage_one_has_no_studentised_residual():
    fit = ck.ols("y ~ x + g", TABLE.assign(g=["d", *TABLE["g"][1:]]), "w")
    frame = fit.get_influence().summary_frame()
    assert frame["cooks_d"].isna().tolist() == [True] + [False] * 159
    rest = ck.ols("y ~ x + g", TABLE[1:], "w").outlier_test()
    np.testing.assert_allclose(fit.outlier_test()["unadj_p"][1:], rest["unadj_p"])


@pytest.mark.parametrize("kind", LINEAR)
def test_intervals_sums_of_squares_and_the_variance_test_agree_with_r(kind):
    fit, r = pickle.loads(pickle.dumps(FITS[kind](TABLE))), R[kind]
    for rows in (None, TABLE[:5], TABLE[:7]):  # statsmodels refuses as many weights as columns
        limits = fit.get_prediction(rows).summary_frame()[LIMITS]
        np.testing.assert_allclose(limits[:5], r["interval"], rtol=1e-8)
    np.testing.assert_allclose(anova_lm(fit)["sum_sq"][:-1], r["sequential"])
    assert ck.breusch_pagan(fit, False, form="fitted").statistic == pytest.approx(r["ncv"])


def test_the_short_variance_tests_agree_with_r():
    fit = FITS["ols"](TABLE)
    assert ck.breusch_pagan(fit, form="fitted").statistic == pytest.approx(R["bp_fitted"])
    squares = ck.white(fit, form="squares")
    assert [squares.statistic, squares.df] == pytest.approx(R["white_squares"])
    with pytest.raises(ValueError, match="form must be one of 'full', 'fitted'"):
        ck.breusch_pagan(fit, form="squares")


@pytest.mark.parametrize("kind", ["wls", "fgls"])
def test_prediction_intervals_cover_quiet_and_noisy_rows_alike(kind):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 4, 24_000)
    table = pd.DataFrame({"x": x, "w": np.exp(-2 * x), "y": x + rng.normal(0, 7 * np.exp(x))})
    old, new = table[:8000], table[8000:]
    fit = ck.ols("y ~ x", old, "w") if kind == "wls" else ck.fgls("y ~ x", old)
    limits = fit.get_prediction(new).summary_frame()
    covered = new["y"].between(*(limits[side] for side in LIMITS)).groupby(new["x"] // 1).mean()
    assert covered.between(0.935, 0.965).all()


def test_an_unknown_weight_gives_no_interval_for_an_observation():
    named, unnamed = (ck.ols("y ~ x + z * g", TABLE, w) for w in ("w", TABLE["w"].to_numpy()))
    new, right = TABLE[:5], R["wls"]["interval"]
    for fit, rows in [(named, new.drop(columns="w")), (unnamed, new)]:
        with pytest.warns(ck.CoursekitWarning, match="unknown for 5 new rows"):
            frame = fit.get_prediction(rows).summary_frame()
        assert frame.isna().all().to_dict() == {name: name in LIMITS for name in frame}
        given = fit.get_prediction(rows, weights=new["w"]).summary_frame()
        np.testing.assert_allclose(given[LIMITS], right)
    with pytest.warns(ck.CoursekitWarning, match="unknown for 1 new row.*column 'w'"):
        frame = named.get_prediction(new.assign(w=new["w"][1:])).summary_frame()
    np.testing.assert_allclose(frame[LIMITS], [[np.nan] * 2, *right[1:]])
    with pytest.raises(ValueError, match="positive and finite"):
        named.get_prediction(new.assign(w=-1))
