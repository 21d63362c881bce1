import numpy as np
import pytest
from scipy import stats

import coursekit as ck
from coursekit._selection.csslr.kernels import sorting_order
from tests.support import R_VALUES


def test_delong_agrees_with_proc():
    cards, r = ck.load("default"), R_VALUES["default"]
    first, second = (ck.logit(f, cards).predict(cards) for f in ("default ~ balance", r["formula"]))
    test, expected = ck.delong(cards["default"], first, second), r["delong_against_balance_only"]
    assert [*test.values, test.statistic, test.pvalue] == pytest.approx(
        [*expected["auc"], expected["z"], expected["pvalue"]], rel=1e-7
    )


@pytest.fixture
def tied():
    rng = np.random.default_rng(0)
    a, b = rng.uniform(0.1, 0.9, (2, 80)).round(1)
    return (rng.random(80) < a).astype(int), a, b


def test_delong_under_ties_equals_its_definition_over_all_pairs(tied):
    y, a, b = tied
    wins = [np.sign(np.subtract.outer(s[y == 1], s[y == 0])) / 2 for s in (a, -b)]
    gap = wins[0] - wins[1]
    variance = stats.sem(gap.mean(axis=0)) ** 2 + stats.sem(gap.mean(axis=1)) ** 2
    assert ck.delong(y, a, -b).statistic == pytest.approx(gap.mean() / variance**0.5)


def test_the_brier_tests_equal_their_formulas(tied):
    y, a, b = tied
    z = (np.sum((y - a) ** 2) - np.sum(a * (1 - a))) / np.sum(a * (1 - a) * (1 - 2 * a) ** 2) ** 0.5
    assert ck.spiegelhalter(y, a).statistic == pytest.approx(z)
    z = np.sum((y - a) ** 2 - (y - b) ** 2) / np.sum((a - b) ** 2 * (a + b) * (2 - a - b)) ** 0.5
    test = ck.redelmeier(y, a, b)
    assert (test.statistic, test.pvalue) == pytest.approx((z, 2 * stats.norm.sf(abs(z))))


def test_no_difference_and_no_variance_gives_a_p_of_one(tied):
    y, a, _ = tied
    assert ck.delong(y, a, 3 * a).pvalue == ck.redelmeier(y, a, a).pvalue == 1
    assert ck.spiegelhalter(y, [0.5] * 80).pvalue == 1
    assert ck.delong(y, y, 0 * a).pvalue == 0


def test_a_gap_in_either_prediction_drops_the_row_from_both(tied):
    y, a, b = tied
    a[0] = b[1] = np.nan
    for test in (ck.delong, ck.redelmeier):
        assert test(y, a, b).values == test(y[2:], a[2:], b[2:]).values
        assert "2 rows with missing values" in repr(test(y, a, b))


def test_the_likelihood_ratio_needs_nested_fits_on_the_same_rows():
    loans = ck.load("german_credit")
    small, large, other = (ck.logit(f"creditability ~ {t}", loans) for t in ("1", "housing", "job"))
    test = ck.likelihood_ratio(small, large)
    g = stats.chi2_contingency(
        loans.groupby(["housing", "creditability"]).size().unstack(), lambda_="log-likelihood"
    )
    assert (test.statistic, test.pvalue, test.df) == pytest.approx((g.statistic, g.pvalue, 2))
    for fits, message in [
        ((large, small), "nested"),
        ((large, other), "nested"),
        ((ck.logit("creditability ~ 1", loans[1:]), large), "differ in their rows"),
        ((ck.ols("age_in_years ~ 1", loans), large), "of one kind"),
    ]:
        with pytest.raises(ValueError, match=message):
            ck.likelihood_ratio(*fits)


@pytest.mark.parametrize("spread", [0, 1e-15, 1e-11, 1e-9, 1, 1e300])
def test_the_quick_sort_orders_scores_however_close(spread):
    rng = np.random.default_rng(0)
    scores = rng.choice([-1.0, -0.0, 0.0, 1.0], 3000) + spread * rng.normal(size=3000)
    order = sorting_order(scores)
    assert sorted(order) == list(range(3000)) and (scores[order] == np.sort(scores)).all()
