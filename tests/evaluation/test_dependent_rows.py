"""stability and after_selection with groups and weights."""

from functools import partial, wraps
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import coursekit as ck
from tests.replication.clustered import Study, coverage, schools


@pytest.fixture
def table():
    rows = schools(np.random.default_rng(0), Study(40, is_uneven=True, is_weighted=True))
    return rows.set_axis(np.arange(len(rows)) % 7)  # no result may depend on the index


def watched(function, calls):
    @wraps(function)
    def method(formula, half, **options):
        calls.append((half, options, result := function(formula, half, **options)))
        return result

    return method


def choosing(terms, seen):
    def method(formula, half):
        seen.extend(half["school"])
        return SimpleNamespace(selected=terms)

    return method


@pytest.mark.parametrize("is_binary", [False, True])
def test_whole_clusters_go_to_one_half_and_to_one_inner_fold(table, is_binary):
    calls, family = [], "binomial" if is_binary else "gaussian"
    table["y"] = table["y"] > 0 if is_binary else table["y"]
    method = watched(partial(ck.lasso, family=family, folds=4, penalties=[0.3, 0.1]), calls)
    found = ck.stability("y ~ .", table, method, 6, groups="school", weights="w")
    sizes = table["school"].value_counts()
    assert len({frozenset(half["school"]) for half, _, _ in calls}) == 6
    for half, options, result in calls:
        counts = half["school"].value_counts()
        assert len(counts) == 20 and counts.equals(sizes[counts.index])
        pairs = set(zip(half["school"], options["folds"], strict=True))
        assert len(pairs) == 20 and len(set(options["folds"])) == 4
        alone = half.drop(columns=["school", "w"])
        expected = method.__wrapped__("y ~ .", alone, folds=options["folds"], weights=half["w"])
        pd.testing.assert_frame_equal(result.path, expected.path)
    assert set(found.frequency.index) == set("abcdef") and "in 40 clusters" in repr(found)


def test_a_validation_set_holds_whole_clusters_and_the_users_own_folds_stand(table):
    calls = []
    for options in ({"criterion": "validation"}, {"criterion": "cv", "folds": "school"}):
        method = watched(partial(ck.stepwise, **options), calls)
        ck.stability("y ~ . - w", table, method, 1, groups="school")
    (half, given, _), (_, nothing, _) = calls
    held, kept = (set(half["school"][side]) for side in (given["validation"], ~given["validation"]))
    assert (len(held), len(kept)) == (5, 15) and "folds" not in nothing


@pytest.mark.parametrize("formula", ["y ~ .", "y ~ . - a + I(0.5 * a)", "y~(.)**2", "y ~ a + b"])
def test_named_columns_stay_out_of_the_dot_for_any_method(table, formula):
    def every_term(formula, half):
        return SimpleNamespace(selected=list(ck.ols(formula, half).params.index[1:]))

    named = table.rename(columns={"school": "the . school"})
    found = ck.stability(formula, named, every_term, 1, groups="the . school", weights="w")
    terms = ck.ols(formula, table.drop(columns=["school", "w"])).params.index[1:]
    assert found.frequency.to_dict() == dict.fromkeys(terms, 1.0)


@pytest.mark.parametrize("method", ["lasso", "best_subset", "adaptive_stepwise"])
def test_labels_and_names_agree_when_rows_are_dropped(table, method):
    table = table.assign(y=(table["y"] + 3 * table["a"]).where(np.arange(len(table)) % 50 > 0))
    by_name = ck.after_selection("y ~ .", table, method, groups="school", weights="w")
    groups, weights = table.pop("school").to_numpy(), table.pop("w").to_numpy()
    by_value = ck.after_selection("y ~ .", table, method, groups=groups, weights=1e6 * weights)
    assert "a" in by_name.selected and by_name.fit.model.weights.std() > 0
    pd.testing.assert_frame_equal(by_name.conf_int(), by_value.conf_int())


def test_the_errors_are_those_of_leaving_out_each_cluster(table):
    seen = []
    honest = ck.after_selection(
        "y ~ .", table, choosing(["a", "b"], seen), groups="school", weights="w"
    )

    def fit(rows):
        return sm.WLS(rows["y"], sm.add_constant(rows[["a", "b"]]), rows["w"]).fit().params

    rest = table[~table["school"].isin(seen)]
    moves = np.array([fit(rest[rest["school"] != s]) - fit(rest) for s in set(rest["school"])])
    reach = stats.t.ppf(0.975, 19) * np.sqrt(19 / 20 * np.sum(moves**2, axis=0))
    expected = np.column_stack([fit(rest) - reach, fit(rest) + reach])
    np.testing.assert_allclose(honest.conf_int(), expected)
    np.testing.assert_allclose(honest.fit.conf_int(), expected)


def test_a_logits_errors_are_one_newton_step_without_each_cluster(table):
    seen, table = [], table.assign(y=1.0 * (table["y"] > 0))
    honest = ck.after_selection("y ~ .", table, choosing(["a"], seen), groups="school", weights="w")

    def model(rows):
        X = sm.add_constant(rows[["a"]])
        return sm.GLM(rows["y"], X, sm.families.Binomial(), var_weights=rows["w"])

    rest = table[~table["school"].isin(seen)]
    params = model(rest).fit(tol=1e-13).params.to_numpy()
    others = [model(rest[rest["school"] != s]) for s in set(rest["school"])]
    moves = np.array([np.linalg.solve(m.hessian(params, 1), m.score(params, 1)) for m in others])
    errors = np.sqrt(19 / 20 * np.sum(moves**2, axis=0))
    np.testing.assert_allclose(honest.pvalues, 2 * stats.t.sf(abs(params / errors), 19), rtol=1e-6)


def test_weights_alone_give_weighted_hc3(table):
    seen, table = [], table.assign(school=np.arange(len(table)))
    honest = ck.after_selection("y ~ a + b", table, choosing(["b"], seen), weights="w")
    rest = table[~table["school"].isin(seen)]
    root = np.sqrt(rest[["w"]].to_numpy())
    theirs = sm.OLS(rest["y"] * root[:, 0], sm.add_constant(rest[["b"]]) * root)
    np.testing.assert_allclose(honest.conf_int(), theirs.fit(cov_type="HC3", use_t=True).conf_int())


def test_what_rests_on_one_cluster_gets_no_interval(table):
    method = choosing(["a", "C(school)"], [])
    with pytest.warns(ck.CoursekitWarning, match="too few clusters with a level"):
        honest = ck.after_selection("y ~ a + C(school)", table, method, groups="school")
    assert list(honest.params.dropna().index) == ["a"]
    assert np.isfinite(honest.conf_int().loc["a"]).all()


def test_what_cannot_be_honest_is_refused(table):
    separated = table.assign(y=table["a"] > 0)
    for rows, method, options, message in [
        (table, "stepwise", {"groups": table["school"] % 3}, "only 3 clusters"),
        (table, "stepwise", {"groups": "skool"}, "groups must name.*'school'"),
        (table, "stepwise", {"groups": table["school"].replace(3, np.nan)}, "groups has missing"),
        (table, "acp", {"weights": "w"}, "acp takes no weights"),
        (separated, choosing(["a"], []), {"groups": "school"}, "separates the classes"),
    ]:
        with pytest.raises(ValueError, match=message):
            ck.after_selection("y ~ a + b", rows, method, **options)


@pytest.mark.slow
def test_intervals_cover_on_clustered_rows_only_with_groups():
    study = Study(40, is_uneven=True)
    # The standard error of 300 runs is about 0.007.
    assert 0.93 < coverage(study, 300, "school").share < 0.97
    assert coverage(study, 30, None).share < 0.7
