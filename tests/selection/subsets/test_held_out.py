from functools import partial

import numpy as np
import pytest

import coursekit as ck
from tests.support import correlated_table

METHODS = [ck.best_subset, ck.stepwise, partial(ck.stepwise, direction="backward")]


def errors_by_size(method, table, held):
    path = method("y ~ .", table[~held]).path.sort_values("size")
    fits = (ck.ols("y ~ " + " + ".join(["1", *terms]), table[~held]) for terms in path["terms"])
    return [np.mean((table["y"][held] - fit.predict(table[held])) ** 2) for fit in fits]


@pytest.mark.parametrize("method", METHODS)
def test_the_search_is_repeated_inside_every_fold(method):
    table, folds = correlated_table(0, 60, 6, [0.5, 0.5]), np.arange(60) % 4
    errors = np.array([errors_by_size(method, table, folds == fold) for fold in range(4)])
    result = method("y ~ .", table, criterion="cv", folds=folds)
    path = result.path.sort_values("size")
    np.testing.assert_allclose(path["cv"], errors.mean(axis=0))
    np.testing.assert_allclose(path["cv_se"], errors.std(axis=0, ddof=1) / 2)
    assert len(result.selected) == errors.mean(axis=0).argmin()
    single = method("y ~ .", table, criterion="validation", validation=folds == 0)
    np.testing.assert_allclose(single.path.sort_values("size")["validation"], errors[0])


@pytest.mark.parametrize("method", METHODS)
def test_a_level_that_vanishes_from_a_fold_does_no_harm(method):
    table = correlated_table(0, 41, 3, [2]).assign(f=[*"bc" * 20, "a"], rare=np.arange(41) == 3)
    result = method("y ~ .", table, criterion="cv")
    assert "x0" in result.selected and result.path["cv"].max() < 2 * table["y"].var()


@pytest.mark.parametrize("criterion", ["cv", "validation"])
def test_the_seed_fixes_the_split(criterion):
    table = correlated_table(0, 60, 4)
    a, b, c = (ck.best_subset("y ~ .", table, criterion, seed=s).path[criterion] for s in (1, 1, 2))
    assert a.equals(b) and not a.equals(c)


def test_fold_labels_follow_their_rows_when_rows_are_dropped():
    table, folds = correlated_table(0, 60, 4), np.arange(60) % 5
    table.loc[:6, "x0"] = np.nan
    with pytest.warns(ck.CoursekitWarning, match="53 of 60 rows"):
        whole = ck.best_subset("y ~ .", table, "cv", folds=folds).path
    assert whole.equals(ck.best_subset("y ~ .", table[7:], "cv", folds=folds[7:]).path)


@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize("rare", ["a", "z"])  # the baseline, or not
def test_a_held_out_level_is_predicted_as_a_new_one_would_be(rare):
    table = correlated_table(0, 41, 1, [2]).assign(f=[rare, *"bccd" * 10])
    table["y"] += 5 * (table["f"] == "d")
    held = np.arange(41) < 9
    path = ck.best_subset("y ~ .", table, "validation", validation=held).path
    errors = table["y"][held] - ck.ols("y ~ .", table[~held]).predict(table[held])
    assert path["validation"].iloc[-1] == pytest.approx(np.mean(errors**2))
