import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

import coursekit as ck
from tests.support import R_VALUES


@pytest.fixture
def tied():
    rng = np.random.default_rng(0)
    chance = rng.random(300).round(1)
    return (rng.random(300) < chance).astype(int), chance, rng.integers(1, 5, 300)


def test_auc_agrees_with_proc():
    cards, r = ck.load("default"), R_VALUES["default"]
    fits = (ck.logit(formula, cards) for formula in ("default ~ balance", r["formula"]))
    areas = [ck.judge(cards["default"], fit.predict(cards)).auc for fit in fits]
    assert areas == pytest.approx(r["delong_against_balance_only"]["auc"], rel=1e-9)


def test_agrees_with_scikit_learn_under_ties_and_weights(tied):
    y, chance, w = tied
    ours = ck.judge(y, chance, 0.3, weights=w)
    assert ours.auc == pytest.approx(metrics.roc_auc_score(y, chance, sample_weight=w))
    assert ours.brier == pytest.approx(metrics.brier_score_loss(y, chance, sample_weight=w))
    assert ours.error_rate == pytest.approx(
        metrics.zero_one_loss(y, chance >= 0.3, sample_weight=w)
    )
    np.testing.assert_allclose(
        ours.confusion, metrics.confusion_matrix(y, chance >= 0.3, sample_weight=w)
    )
    alarms, caught, cutoffs = metrics.roc_curve(y, chance, sample_weight=w, drop_intermediate=False)
    np.testing.assert_allclose(ours.roc, np.column_stack([cutoffs, alarms, caught]))
    np.testing.assert_allclose(ours.lift, ck.judge(y.repeat(w), chance.repeat(w)).lift)
    assert ours.plot()._repr_png_()


def test_lift_and_calibration_on_a_case_worked_by_hand():
    result = ck.judge([1, 1, 1, 0, 1, 0, 0, 0], np.linspace(0.9, 0.2, 8), groups=2)
    assert result.lift["lift"].tolist() == [1.5, 1]
    np.testing.assert_allclose(
        result.calibration[["predicted", "observed"]], [[0.35, 0.25], [0.75, 0.75]]
    )
    wilson = stats.binomtest(1, 4).proportion_ci(method="wilson")
    np.testing.assert_allclose(result.calibration.loc[0, ["low", "high"]], wilson, rtol=1e-6)


def test_one_prediction_for_all_has_no_skill_whatever_the_row_order():
    result = ck.judge([1] * 3 + [0] * 7, [0.3] * 10)
    assert result.auc == 0.5 and len(result.calibration) == 1
    np.testing.assert_allclose(result.lift["lift"], 1)


def test_series_are_matched_by_label_and_gaps_are_counted(tied):
    y, chance = pd.Series(tied[0]), pd.Series(tied[1])
    expected = ck.judge(y[1:], chance[1:])
    chance[0] = np.nan
    result = ck.judge(y.map({0: "<a>", 1: "<b>"}), chance.sample(frac=1, random_state=0))
    assert (result.auc, result.n_dropped, result.event) == (expected.auc, 1, "<b>")
    assert "is &lt;b&gt;" in result._repr_html_()
    pd.testing.assert_frame_equal(result.calibration, expected.calibration)
    assert (
        ck.judge(y[1:].to_numpy(), chance[1:][::-1]).auc
        == ck.judge(tied[0][1:], tied[1][:0:-1]).auc
    )


@pytest.mark.parametrize(
    ("outcome", "chance", "message"),
    [
        ([1, 1], [0.2, 0.4], "one class only"),
        ([0, 1, 2], [0.2, 0.4, 0.5], "3 labels"),
        ([0, 1], [0.2, 1.4], "from 0 to 1"),
        ([0, 1], ["No", "Yes"], "outcome first"),
        ([0, 1], [0.2], "one value for each"),
        ([0, 1], [[0.2, 0.8], [0.4, 0.6]], "one column"),
        ([0, 1], [np.nan, np.nan], "Too few rows"),
    ],
)
def test_bad_input(outcome, chance, message):
    with pytest.raises(ValueError, match=message):
        ck.judge(outcome, chance)


def test_the_best_cutoff_is_the_cheapest_of_all(tied):
    y, chance, w = tied
    cutoffs = [*np.unique(chance), np.inf]
    costs = {c: np.average(np.where(chance >= c, 1 - y, 4 * y), weights=w) for c in cutoffs}
    result = ck.judge(y, chance, weights=w)
    assert result.costs(miss=4, false_alarm=1).to_dict() == pytest.approx(costs)
    assert result.best_cutoff(4, 1) == min(costs, key=costs.get)


def test_weighted_calibration_intervals_cover_under_case_control_sampling():
    def covered(rng):
        table = pd.DataFrame({"y": rng.random(20_000) < 0.01, "chance": 0.01})
        sample = ck.case_control(table, "y", 40, seed=rng)
        row = ck.judge(sample["y"], sample["chance"], weights=sample["weight"]).calibration.iloc[0]
        return row["low"] < 0.01 < row["high"], row["high"] - row["low"]

    coverage, width = ck.replicate(covered, 100).mean()
    assert coverage >= 0.9 and width < 0.004  # 200 events alone give a width of 0.0028


@pytest.mark.parametrize("cutoff", [0, 0.3, 0.5, 1, np.inf])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_rates_agree_with_scikit_learn_and_ks_with_scipy(tied, cutoff, is_weighted):
    y, chance, w = tied
    w = w if is_weighted else np.ones_like(w)
    ours = ck.judge(y, chance, cutoff, weights=w / 7 if is_weighted else None)
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(
        y, chance >= cutoff, sample_weight=w, zero_division=np.nan
    )
    np.testing.assert_allclose(
        [ours.specificity, ours.sensitivity, ours.precision, ours.f1],
        [*recall, precision[1], f1[1]],
    )
    classes = (chance[y == side].repeat(w[y == side]) for side in (0, 1))
    assert ours.ks == pytest.approx(stats.ks_2samp(*classes).statistic)
    assert f"KS distance: {ours.ks:.3f}" in repr(ours) and "nan" not in repr(ours)
