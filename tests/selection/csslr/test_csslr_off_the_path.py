"""CSSLR with overlapping terms, gaps, and levels that hold one class."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import coursekit as ck
from tests.selection.overlapping import overlapping_table, plain_basis, plain_columns, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")
OPTIONS = {"levels": {"calibration": 0}, "missing": "fill"}


def events(seed, gaps=()):
    return with_gaps(overlapping_table(seed, 900).assign(y=lambda t: t["y"] > 0.5), gaps)


@pytest.mark.parametrize(
    ("terms", "gaps"),
    [
        (["a", "b", "x", "total", "tv", "web"], []),
        (["total", "x", "tv", "web", "x:web"], []),
        (["a", "b", "tv", "web"], ["a", "b", "web"]),
    ],
)
@pytest.mark.parametrize("rules", ["package", "text"])
def test_every_candidate_is_the_model_of_its_terms_in_any_order(terms, gaps, rules):
    table = events(0, gaps)
    result, backwards = (
        ck.csslr("y ~ " + " + ".join(order), table, rules=rules, **OPTIONS)
        for order in (terms, [*reversed([t for t in terms if ":" not in t]), *terms])
    )
    for row in result.path.itertuples():
        basis = plain_basis(table, row.terms)
        if row.failed == ["aliased"]:
            fewer = (plain_basis(table, set(row.terms) - {term}) for term in row.terms)
            assert any(other.shape == basis.shape for other in fewer)
        else:
            assert row.aic == pytest.approx(sm.Logit(table["y"], 30 * basis).fit(disp=0).aic)
    assert {"tv", "web"} <= set(result.path["terms"].iloc[-1]) | set(result.selected)
    assert set(result.selected) == set(backwards.selected)
    numbers = ["coefficient_p", "vif", "aic", "auc_p"]
    np.testing.assert_allclose(result.path[numbers], backwards.path[numbers], rtol=1e-5)
    refit = ck.logit("y ~ " + " + ".join(result.selected), table, missing="fill")
    pd.testing.assert_series_equal(result.params, refit.params, check_names=False)
    np.testing.assert_allclose(result.predict(table), refit.predict(table))


def test_a_shared_level_is_not_the_new_terms_credit():
    table = events(0)
    path = ck.csslr("y ~ tv + web", table, **OPTIONS).path
    row = next(path[path["step"] == 2].itertuples())
    own = (table[row.term] == "yes").to_numpy(float)
    X = np.column_stack([30 * plain_basis(table, row.parent), own])
    fit = sm.Logit(table["y"], X).fit(disp=0)
    covariance = fit.cov_params().to_numpy()
    weights = fit.predict() * (1 - fit.predict())
    vif = covariance[-1, -1] * weights @ (own - np.average(own, weights=weights)) ** 2
    assert row.coefficient_p == pytest.approx(fit.pvalues.iloc[-1], rel=1e-4)
    assert row.vif >= vif**0.5 - 1e-6 and "vif" not in row.failed


def test_an_interaction_beside_its_parts_is_coded_as_logit_codes_it():
    table = events(1)
    path = ck.csslr("y ~ x * web", table, **OPTIONS).path
    for row in path[path["coefficient_p"].notna()].itertuples():
        fit = ck.logit("y ~ " + " + ".join(row.terms), table)
        own = fit.pvalues[fit.pvalues.index.str.replace(r"\[.*\]", "", regex=True) == row.term]
        assert row.coefficient_p == pytest.approx(own.min(), rel=1e-4)
        assert row.vif == pytest.approx(ck.vif(fit, adjusted=True).max(), rel=1e-5)


@pytest.mark.parametrize("small", ["a isle", "z isle"])  # the baseline, or not
@pytest.mark.parametrize("rules", ["package", "text"])
def test_a_level_with_no_event_is_named_and_does_not_cost_its_factor(small, rules):
    table = events(0)[["total", "tv", "y"]]
    table.loc[table.index[~table["y"]][:3], "tv"] = small
    table["leak"] = table["y"] * np.maximum(table["total"] - 1, 0)
    with pytest.warns(ck.CoursekitWarning, match=f"tv = '{small}' has no event.*firth"):
        result = ck.csslr("y ~ .", table, rules=rules, **OPTIONS)
    assert result.selected == ["total", "tv"] and small in repr(result) and small in result.report()
    rest = table[table["tv"] != small]
    limit = sm.Logit(rest["y"], plain_columns(rest, ["total", "tv"])[:, 2:]).fit(disp=0)
    row = result.path[result.path["terms"].map(result.selected.__eq__)].iloc[0]
    assert row["aic"] == pytest.approx(limit.aic + 2)
    np.testing.assert_allclose(result.predict(rest), limit.predict(), atol=1e-7)
    with pytest.warns(ck.CoursekitWarning, match="infinite coefficient of 'tv'"):
        assert result.predict(table[table["tv"] == small]).max() < 1e-8
    assert np.isfinite(ck.logit("y ~ total + tv", table, method="firth").bse).all()


def test_a_dummy_with_one_class_is_tested_by_its_deviance():
    table = events(0)[["total", "y"]].assign(d=lambda t: ~t["y"] & (t.index < 300))
    with pytest.warns(ck.CoursekitWarning, match="has no event"):
        assert ck.csslr("y ~ .", table, **OPTIONS).selected == ["total", "d"]


def test_the_advice_of_errors_and_warnings_works(tmp_path):
    table = events(0, ["total"])[["total", "tv", "y"]]
    with pytest.raises(ValueError, match=r"such as 'tv\[T.none\]'"):
        ck.csslr("y ~ .", table, signs={"tv": "+"}, **OPTIONS)
    with pytest.warns(ck.CoursekitWarning, match="Raise it to go on"):
        ck.csslr("y ~ .", table, max_steps=1, **OPTIONS)
    result = ck.csslr("y ~ .", table, signs={"tv[T.none]": "+", "total": "+"}, **OPTIONS)
    assert result.selected == ["total", "tv"]
    assert "total" not in ck.csslr("y ~ .", table, signs={"total": "-"}, **OPTIONS).selected
    (tmp_path / "old.html").touch()
    assert result.report(tmp_path / "old.html", overwrite=True)


@pytest.mark.parametrize("rare", ["a rare level", "the rare level"])
def test_a_rare_baseline_does_not_hide_a_strong_factor(rare):
    rng = np.random.default_rng(1)
    home, x = np.r_[[rare] * 10, rng.choice(["owner", "rent"], 2990)], rng.normal(size=3000)
    y = rng.logistic(size=3000) < x + np.where(home == "rent", 0.6, -0.6)
    y[:10], x[:10] = [False, True] * 5, 0
    table = pd.DataFrame({"y": y, "x": x, "home": home, "noise": rng.permutation(home)})
    result = ck.csslr("y ~ .", table, levels={"calibration": 0})
    assert result.selected == ["x", "home"]
    if rare < "owner":  # it is the baseline, and no level differs significantly from it
        smaller, larger = ck.logit("y ~ x", table), ck.logit("y ~ x + home", table)
        assert larger.pvalues.filter(like="home").min() > 0.05
        trial = result.path[result.path["terms"].map(["x", "home"].__eq__)].iloc[0]
        assert trial["coefficient_p"] == pytest.approx(
            ck.likelihood_ratio(smaller, larger).pvalue, 1e-6, 0
        )
