import json
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._fits.logistic import kernels
from coursekit._fits.logistic.newton import NewtonFitter
from coursekit._selection.csslr import models
from tests.support import ROOT, binary_table, external

CASES = json.loads((ROOT / "tests/reference/csslr.json").read_text())
COLUMNS = {
    "Coefficient p-value": "coefficient_p",
    "AIC": "aic",
    "BIC": "bic",
    "AUC": "auc",
    "AUC-test p-value": "auc_p",
    "MSE": "brier",
    "MSE-test p-value": "brier_p",
}
ANY_CALIBRATION = {"calibration": 0}


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']}-{case['preset']}")
def test_agrees_with_the_authors_package(case):
    result = ck.csslr("y ~ .", pd.read_csv(external(f"csslr/{case['file']}")), case["preset"])
    assert (result.leading, result.equivalent) == (case["leading"], case["selected"])
    assert result.path.groupby("step").size().tolist() == case["models_tried_per_step"]
    for theirs in case["some_candidates"]:
        terms = theirs["Model"].removeprefix("y ~ ").split(" + ")
        ours = result.path[result.path["terms"].map(terms.__eq__)].iloc[0].copy()
        if len(terms) == 1:  # the package may flip a noise variable's AUC
            ours["auc"] = max(ours["auc"], 1 - ours["auc"])
        for label, column in COLUMNS.items():
            if label.endswith("p-value"):  # as z, which glm gives to about 4 digits
                assert np.log(ours[column]) == pytest.approx(
                    np.log(theirs[label]), rel=1e-3, abs=1e-6
                )
            else:
                assert ours[column] == pytest.approx(theirs[label], rel=1e-7)


@pytest.mark.parametrize("rules", ["package", "text"])
def test_the_record_agrees_with_the_public_functions_for_whole_factors(rules):
    loans = ck.load("german_credit")
    y, result = loans["creditability"], ck.csslr("creditability ~ .", loans, "2a", rules=rules)
    for row in result.path[20::37].itertuples():
        parent, fit = (
            ck.logit("creditability ~ " + " + ".join(t), loans) for t in (row.parent, row.terms)
        )
        old, new = parent.predict(), fit.predict()
        wald = fit.pvalues.drop(parent.params.index).min()
        coefficient = wald if rules == "package" else ck.likelihood_ratio(parent, fit).pvalue
        vif = ck.vif(fit, adjusted=rules == "package").max()
        expected = [
            coefficient,
            fit.aic,
            fit.bic,
            vif,
            ck.spiegelhalter(y, new).pvalue,
            ck.redelmeier(y, old, new).pvalue,
        ]
        assert [
            row.coefficient_p,
            row.aic,
            row.bic,
            row.vif,
            row.calibration_p,
            row.brier_p,
        ] == pytest.approx(expected, rel=1e-4)
        assert [row.auc, row.auc_p] == pytest.approx(
            [ck.judge(y, new).auc, ck.delong(y, old, new).pvalue], rel=1e-6
        )
        assert ("bic" in row.failed) == (rules == "package" and fit.bic >= parent.bic)
    np.testing.assert_allclose(result.params, result.fit.params, rtol=1e-7)
    np.testing.assert_allclose(result.predict(loans), result.fit.predict())
    assert result.equivalent[: len(result.leading)] == result.leading


def proxy_table():
    """The proxy is the best single term, and useless once both its parts are in."""
    table = binary_table(0, 3000, 3, [1.5, 1.5], correlation=0.0)
    return table.assign(proxy=table["x0"] + table["x1"] + 0.8 * table.pop("x2"))


@pytest.mark.parametrize("rules", ["package", "text"])
def test_trimming_decides(rules):
    def search(**levels):
        return ck.csslr(
            "y ~ .", proxy_table(), rules=rules, levels=ANY_CALIBRATION | levels, max_vif=99
        )

    trimmed = search()
    assert trimmed.standings["terms"][0] == ["proxy"] and ["x0", "x1"] in trimmed.equivalent
    assert trimmed.trims["term"].tolist() == ["proxy"]
    assert search(trim_auc=1, trim_brier=1, trim_coefficient=1).equivalent == [
        ["x0", "x1", "proxy"]
    ]
    if rules == "text":  # the package lets the untrimmed model lead
        assert (
            trimmed.leading == [["x0", "x1"]]
            and "trimmed (no support)" in trimmed.why("proxy").reason
        )


@pytest.mark.parametrize("rules", ["package", "text"])
def test_the_sign_check_decides_for_a_new_term_and_for_an_old_one(rules):
    table = binary_table(0, 3000, 2, [2, -1], correlation=0.0)
    options = {"rules": rules, "levels": ANY_CALIBRATION, "max_vif": 99}
    assert ck.csslr("y ~ .", table, **options).selected == ["x0", "x1"]
    signed = ck.csslr("y ~ .", table, signs={"x1": "+"}, **options)
    assert signed.selected == ["x0"] and signed.why("x1").reason.endswith(
        "rejected: its slope has the wrong sign."
    )

    table = proxy_table()
    table["y"] = table["x0"] + table["x1"] - 0.15 * table["proxy"] > 0.5 * np.random.default_rng(
        0
    ).logistic(size=3000)
    assert ck.csslr("y ~ .", table, **options).params["proxy"] < 0
    signed = ck.csslr("y ~ .", table, signs={"proxy": 1}, **options)
    assert signed.equivalent == [["x0", "x1"]] and "wrong sign" in signed.trims["reason"].tolist()


def test_the_vif_limit_decides_and_the_two_rules_read_it_differently():
    table = binary_table(
        0, 4000, 2, [3, -2], correlation=0.95
    )  # a VIF near 10, whose root is near 3
    sizes = {
        (rules, limit): len(
            ck.csslr("y ~ .", table, rules=rules, max_vif=limit, levels=ANY_CALIBRATION).selected
        )
        for rules, limit in [("package", 5), ("package", 2), ("text", 5), ("text", 20)]
    }
    assert list(sizes.values()) == [2, 1, 1, 2]


def test_near_twins_end_as_equivalent_models_up_to_the_limit():
    table = binary_table(0, 1000, 2, [1.5, 1.5], correlation=0.0)
    twins = table["x0"].to_numpy()[:, None] + 0.01 * np.random.default_rng(0).normal(size=(1000, 5))
    table = table.drop(columns="x0").join(pd.DataFrame(twins).add_prefix("twin"))
    options = {"levels": ANY_CALIBRATION | {"equivalent_auc": 1e-4, "equivalent_brier": 1e-4}}
    result = ck.csslr("y ~ .", table, **options)
    assert sorted(result.equivalent) == [["x1", f"twin{i}"] for i in range(5)]
    assert "in an equivalent one" in result.why(result.equivalent[-1][1]).reason
    capped = ck.csslr("y ~ .", table, max_models=3, **options)
    assert len(capped.equivalent) == 3 and "over max_models" in capped.standings["status"].tolist()


def test_candidates_with_no_fit_are_rejected_by_reason_and_the_search_goes_on():
    table = binary_table(0, 600, 2, [2, 2], correlation=0.0)
    leak = table["y"] * np.maximum(table["x0"] - 1, 0)
    awkward = table.assign(
        flat=1.0, leak=leak, x2=2 * table["x0"], z=0.01 * table["y"] - table["x1"]
    )
    result = ck.csslr("y ~ .", awkward, levels=ANY_CALIBRATION)
    failed = {term: set(rows["failed"].explode()) for term, rows in result.path.groupby("term")}
    assert failed["flat"] >= {"aliased"} and failed["leak"] == {"separation"}
    assert "aliased" in failed["x2"] | failed["x0"] and "separation" in failed["z"] | failed["x1"]
    assert result.selected == ["x0", "x1"] and "separates the classes" in result.why("leak").reason


def test_no_convergence_is_a_reason_too(monkeypatch):
    monkeypatch.setattr(kernels, "_MOST_STEPS", 4)
    monkeypatch.setattr(kernels, "newton", kernels.newton.py_func)
    result = ck.csslr("y ~ .", ck.simulate.csslr_design(3, p=6)[["strong1", "y"]])
    assert result.path["failed"].tolist() == [["no convergence"]] and result.leading == [[]]
    assert result.plot()._repr_png_() and "did not converge" in result.report()


@pytest.mark.parametrize("rules", ["package", "text"])
def test_no_model_is_fitted_twice_even_when_its_rows_are_forgotten(rules, monkeypatch):
    table, fits, fit = ck.simulate.csslr_design(4), Counter(), NewtonFitter.fit
    roomy = ck.csslr("y ~ .", table, rules=rules)
    monkeypatch.setattr(models, "_CACHE_BYTES", 0)
    monkeypatch.setattr(
        NewtonFitter,
        "fit",
        lambda self, uses, start=None: fits.update([tuple(uses)]) or fit(self, uses, start),
    )
    pd.testing.assert_frame_equal(ck.csslr("y ~ .", table, rules=rules).path, roomy.path)
    assert len(fits) > 100 and set(fits.values()) == {1}


@pytest.mark.filterwarnings("ignore:Only 680 of 1,000 rows")
def test_gaps_row_order_and_units_change_nothing():
    table = ck.simulate.csslr_design(4)
    gappy = (table * ([1e6, -1e-6] * 10 + [1])).sample(frac=1, random_state=0).iloc[:, ::-1]
    gappy.loc[:49, "noise01"] = gappy.loc[:49, "noise01"] * np.nan
    kept = gappy.dropna().index
    first, second = ck.csslr("y ~ .", table.loc[kept.sort_values()]), ck.csslr("y ~ .", gappy)
    assert second.n_dropped == 1000 - len(kept) > 0
    assert list(map(sorted, first.equivalent)) == list(map(sorted, second.equivalent))
    np.testing.assert_allclose(first.path[["aic", "auc"]], second.path[["aic", "auc"]])


def test_the_step_limit_is_reported():
    with pytest.warns(ck.CoursekitWarning, match="max_steps"):
        assert len(ck.csslr("y ~ .", ck.simulate.csslr_design(4), max_steps=2).selected) == 2


def test_the_report_is_whole_self_contained_and_keeps_names_as_text(tmp_path):
    table = ck.simulate.csslr_design(5, p=6).rename(columns={"weak1": "<script>$", "y": "<i>"})
    result = pickle.loads(pickle.dumps(ck.csslr("`<i>` ~ .", table, "2a", {"<script>$": "-"})))
    page = result.report(tmp_path / "model.html")
    assert (tmp_path / "model.html").read_text(encoding="utf-8") == page
    assert "<script>" not in page + result.why("<script>$")._repr_html_() and "http" not in page
    assert all(f"{aic:,.0f}" in page for aic in result.path["aic"]) and "data:image/png" in page
    with pytest.raises(ValueError, match="overwrite=True"):
        result.report(tmp_path / "model.html")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"signs": {"age_in_yeras": "+"}}, "Did you mean 'age_in_years'"),
        ({"signs": {"age_in_years": "up"}}, "must be '\\+', '-'"),
        ({"signs": {"housing": "+"}}, r"no one sign.*housing\[T.own\]"),
        ({"signs": ["+"]}, "must be a dict"),
        ({"levels": {"auc": 5}}, "from 0 to 1"),
        ({"levels": {"auc": -0.1}}, "from 0 to 1"),
        ({"levels": {"AUC": 0.1}}, "Did you mean 'auc'"),
        ({"preset": "3a"}, "preset must be"),
        ({"max_vif": 0.5}, "above 1"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.csslr("creditability ~ .", ck.load("german_credit"), **arguments)
