"""Runners-up, wide tables, searches that are cut short, and threads."""

import math
from functools import cache, partial
from itertools import chain, count, repeat

import numpy as np
import pytest

import coursekit as ck
from coursekit._core import progress, threads
from coursekit._selection.subsets import best, exact, planning
from tests.selection.subsets.brute import aliased_table, every_model, formula
from tests.support import awkward_table, binary_table, correlated_table


@pytest.mark.parametrize("seed", range(6))
def test_runners_up_equal_brute_force(seed, route):
    table = awkward_table(2 * seed)
    models = every_model(table, list(table.columns.drop("y"))).sort_values(["size", "loss"])
    expected = models.groupby("size").head(4)
    result = ck.best_subset("y ~ .", table, nbest=4)
    assert result.path["terms"].map(frozenset).tolist() == expected["terms"].tolist()
    assert result.path["place"].tolist() == (expected.groupby("size").cumcount() + 1).tolist()
    assert result.selected == ck.best_subset("y ~ .", table).selected

    by_aic = models.loc[(60 * np.log(models["loss"]) + 2 * models["size"]).nsmallest(5).index]
    overall = ck.best_subset("y ~ .", table, "aic", all_sizes=False, nbest=5).path
    assert overall["terms"].map(frozenset).tolist() == by_aic["terms"].tolist()


def test_runners_up_are_plotted_but_not_cross_validated():
    credit = ck.load("credit")
    result = ck.best_subset("Balance ~ .", credit, "cv", nbest=3)
    winners = result.path[result.path["place"] == 1]
    np.testing.assert_allclose(
        winners["cv"], ck.best_subset("Balance ~ .", credit, "cv").path["cv"]
    )
    assert result.path["cv"].count() == len(winners)
    assert result.plot().axes[0].get_xlabel() == "size (slopes)"
    by_bic = ck.best_subset("Balance ~ .", credit, nbest=3)
    runners_up = by_bic.plot().axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(runners_up, by_bic.path.query("place > 1")["bic"])
    overall = ck.best_subset("Balance ~ .", credit, all_sizes=False, nbest=3)
    assert overall.plot().axes[0].get_xlabel() == "place"


def test_more_columns_than_rows_equals_brute_force():
    table = correlated_table(0, 12, 16, [2, -2], 0.8).assign(f=list("abc") * 4)
    models = every_model(table, list(table.columns.drop("y")), max_terms=3)
    result = ck.best_subset("y ~ .", table, max_size=3)
    assert result.proven and result.path["cp"].isna().all()
    np.testing.assert_allclose(result.path["rss"], models.groupby("size")["loss"].min()[:4])
    with pytest.raises(ValueError, match=r"p > n.*give a max_size"):
        ck.best_subset("y ~ .", table)
    with pytest.raises(ValueError, match="no estimate of the noise"):
        ck.best_subset("y ~ .", table, "cp", max_size=3)
    with pytest.raises(ValueError, match="Too few rows"):
        ck.best_subset("y ~ .", table, max_size=11)


@pytest.mark.slow
def test_a_wide_search_proves_the_small_sizes_and_gives_up_on_the_rest(monkeypatch):
    monkeypatch.setattr(planning, "SECOND", 1e8)
    table = correlated_table(0, 60, 400, [2, -2, 2, -2, 2], 0.5)
    with pytest.warns(ck.CoursekitWarning, match="too many models"):
        result = ck.best_subset("y ~ .", table, max_size=6)
    assert not result.proven and (result.path["gap"] > 0).tolist() == [False] * 3 + [True] * 4
    assert result.path["rss"][5] <= ck.ols("y ~ x0 + x1 + x2 + x3 + x4", table).ssr * (1 + 1e-9)


@cache
def known_problem(kind):
    if kind == "aliased":
        table, terms = aliased_table(2)
    else:
        make, p = (binary_table, 7) if kind == "binomial" else (correlated_table, 10)
        table = make(3, 50, p, [1, -1, 0.5], 0.8).assign(f=list("abcab") * 10)
        terms = list(table.columns.drop("y"))
    family = "binomial" if kind == "binomial" else "gaussian"
    return table, terms, family, every_model(table, terms, family).groupby("size")["loss"].min()


@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize("route", ["trees"], indirect=True)
@pytest.mark.parametrize("all_sizes", [True, False])
@pytest.mark.parametrize("kind", ["plain", "aliased", "binomial"])
@pytest.mark.slow
def test_the_gap_is_a_true_bound_wherever_a_search_is_cut(monkeypatch, route, kind, all_sizes):
    table, terms, family, least = known_problem(kind)
    loss, gaps = "rss" if family == "gaussian" else "deviance", []
    for rounds in (2**i - 1 for i in count()):
        clock = count()
        monkeypatch.setattr(
            progress.Progress,
            "expired",
            lambda _, share, c=clock, r=rounds: next(c) >= r * share**9,
        )
        result = ck.best_subset(formula(terms), table, "aic", all_sizes=all_sizes, family=family)
        gaps.append(result.gap)
        assert result.proven == (result.gap == 0)
        if result.proven:
            break
        path = result.path
        assert (path["gap"] <= result.gap).all()
        assert (path[loss] * (1 - path["gap"]) <= least[path["size"]].values * (1 + 1e-9)).all()
        if kind == "plain":  # no model's AIC is lower by more than the gap allows
            ours = 50 * np.log(path[loss] * (1 - result.gap)) + 2 * path["size"]
            assert ours.min() <= (50 * np.log(least) + 2 * least.index).min() + 1e-7
    assert gaps[0] > 0


def test_a_search_with_no_time_limit_warns_and_at_last_ends(monkeypatch):
    clock = count(step=10)
    monkeypatch.setattr(progress.Progress, "seconds", property(lambda _: next(clock)))
    monkeypatch.setattr(best, "_END_AFTER", 100)
    monkeypatch.setattr(best, "_WARN_AFTER", 1)
    table = correlated_table(0, 200, 100)
    with pytest.warns(ck.CoursekitWarning) as caught:
        assert 0 < ck.best_subset("y ~ .", table).gap < 1
    first, last = (str(warning.message) for warning in caught)
    assert "could take days" in first and "time limit of an hour" in last
    assert ck.best_subset("y ~ .", table.iloc[:, -26:], time_limit=math.inf).proven


def test_a_long_pause_to_compile_brings_no_warning(monkeypatch):
    clock = chain([0], repeat(90))
    monkeypatch.setattr(progress.Progress, "seconds", property(lambda _: next(clock)))
    assert ck.best_subset("y ~ .", correlated_table(0, 200, 20)).proven


@pytest.mark.slow
def test_the_answer_is_the_same_on_any_number_of_threads(monkeypatch):
    table = correlated_table(0, 200, 42, correlation=0.7).assign(total=lambda t: t["x0"] + t["x1"])
    paths = []
    for cores in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda cores=cores: cores)
        paths.append(ck.best_subset("y ~ .", table, nbest=2).path)
    assert paths[0].equals(paths[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nbest": 0}, "nbest must be a whole number"),
        ({"nbest": 1001}, "the limit is 1,000"),
        ({"hierarchy": "strong"}, "hierarchy must be"),
        ({"family": "poisson"}, "family must be one of"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.best_subset("Balance ~ .", ck.load("credit"), **arguments)


@pytest.mark.parametrize("all_sizes", [True, False])
@pytest.mark.parametrize(("seed", "correlation"), [(0, 0.0), (1, 0.6), (2, 0.97), (3, -0.8)])
def test_the_bounds_of_large_families_lose_no_model(monkeypatch, seed, correlation, all_sizes):
    """Brute force in NumPy cannot reach the sizes at which they start, but a listing can."""
    table = correlated_table(seed, 80, 19, [0.4, -0.4] * 2, correlation).assign(f=list("abcd") * 20)
    search = partial(ck.best_subset, "y ~ .", table, "aic", 9, all_sizes=all_sizes, nbest=3)
    monkeypatch.setattr(exact, "scout_gaussian", lambda *_: iter(()))
    monkeypatch.setattr(planning, "PER_FAMILY", 1)
    by_tree = search().path
    monkeypatch.setattr(planning, "PER_FAMILY", 1e30)
    assert by_tree["terms"].equals(search().path["terms"])


@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.slow
def test_the_last_of_the_time_narrows_the_gaps_and_they_stay_true(monkeypatch):
    table = correlated_table(0, 100, 44, correlation=0.9)
    least, gaps = ck.best_subset("y ~ .", table).path["rss"], []
    for rounds in (0, 4, 12):
        clock = count()
        monkeypatch.setattr(
            progress.Progress,
            "expired",
            lambda _, share, c=clock, r=rounds: share < 1 or next(c) >= r,
        )
        path = ck.best_subset("y ~ .", table).path
        assert (path["rss"] * (1 - path["gap"]) <= least * (1 + 1e-9)).all()
        gaps.append(path["gap"].max())
    assert gaps[0] > gaps[1] > gaps[2]
