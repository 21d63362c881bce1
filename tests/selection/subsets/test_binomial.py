import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import coursekit as ck
from tests.support import binary_table, dummies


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


def test_a_separating_term_is_passed_over_by_name():
    table = binary_table(0, 100, 2, [2]).assign(leak=lambda t: t["y"] * (t["x1"] > 0))
    with pytest.warns(ck.CoursekitWarning, match="Separation.*'leak'"):
        assert "x0" in ck.stepwise("y ~ .", table, family="binomial").selected
    with pytest.raises(ValueError, match="'leak' separates"):
        ck.stepwise("y ~ .", table, family="binomial", keep="leak")
    with pytest.raises(ValueError, match="criterion must be one of"):
        ck.stepwise("y ~ .", table, criterion="cp", family="binomial")
