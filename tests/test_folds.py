"""Every way of giving folds, in every function that takes them."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn import model_selection as sk
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.preprocessing import StandardScaler

import coursekit as ck
from coursekit._core.folds import fold_masks
from coursekit._design import build_design
from tests.support import binary_table, correlated_table

SITE = np.random.default_rng(0).permutation(60) % 5
NUMBERS, CLASSES = correlated_table(0, 60, 3, [1, 1]), binary_table(0, 60, 3, [2, 1])
ERRORS = {
    "best_subset": lambda t, **k: ck.best_subset("y ~ .", t, "cv", **k).path["cv"],
    "stepwise": lambda t, **k: ck.stepwise("y ~ .", t, criterion="cv", **k).path["cv"],
    **{
        name: lambda t, name=name, **k: getattr(ck, name)("y ~ .", t, **k).path[["cv", "cv_se"]]
        for name in ("ridge", "lasso", "pcr", "pls")
    },
    "compare": lambda t, **k: ck.compare("y ~ .", t, "ols", **k).table["error"],
    "max_score": lambda t, **k: ck.max_score("y ~ .", t, q="cv", max_q=1, **k).cv,
}


def masks(table, folds, seed=0):
    design = build_design("y ~ x0", table, kind="either")
    return [np.flatnonzero(held).tolist() for held in fold_masks(design, folds, seed)]


@pytest.mark.filterwarnings("ignore:The answer is on the edge")
@pytest.mark.parametrize("name", ERRORS)
def test_a_column_or_lists_of_rows_give_what_labels_give(name):
    table = (CLASSES if name == "max_score" else NUMBERS).set_axis(SITE)  # an index that repeats
    table.iloc[[3, 17], 1] = np.nan  # positions count the rows that are dropped
    expected = ERRORS[name](table, folds=SITE)
    pairs = list(sk.PredefinedSplit(SITE).split())
    for found in (
        ERRORS[name](table.assign(**{"the site": SITE}), folds="the site"),
        ERRORS[name](table, folds=pairs),
        ERRORS[name](table, folds=[test.tolist() for _, test in pairs]),
    ):
        np.testing.assert_allclose(found, expected)


def test_other_spellings_of_the_same_folds():
    held = [np.flatnonzero(fold == SITE) for fold in range(5)]
    for folds in (
        np.array(held),
        dict(enumerate(held)),
        [fold == SITE for fold in range(5)],
        sk.PredefinedSplit(SITE).split(),
        sk.PredefinedSplit(SITE),
        pd.Series([(label, "a") for label in SITE]),
        [str(label) for label in SITE],
    ):
        assert masks(NUMBERS, folds) == [rows.tolist() for rows in held]


@pytest.mark.parametrize(("count", "seed"), [(2, 0), (7, 1), (10, 2)])
def test_random_folds_are_scikit_learns(count, seed):
    flipped = CLASSES.assign(y=1 - CLASSES["y"])
    for table in (NUMBERS, CLASSES, flipped):
        kind = sk.KFold if table is NUMBERS else sk.StratifiedKFold
        theirs = kind(count, shuffle=True, random_state=seed).split(table, table["y"])
        assert masks(table, count, seed) == [test.tolist() for _, test in theirs]


def test_hundreds_of_values_make_ten_folds_that_share_the_events():
    person = np.arange(900) // 3
    table = correlated_table(0, 900, 1).assign(person=person, y=person < 20)
    folds = masks(table, "person")
    assert [len(set(person[rows])) for rows in folds] == [30] * 10
    assert [table["y"][rows].sum() for rows in folds] == [6] * 10
    assert folds != masks(table, "person", seed=1)
    assert len(masks(table[:300], "person")) == 100 and len(masks(table, person)) == 300


def test_repeated_folds_agree_with_scikit_learn_and_do_not_shrink_the_error():
    split = sk.RepeatedKFold(n_splits=4, n_repeats=9, random_state=0)
    last = ck.pcr("y ~ .", NUMBERS, folds=split).path.iloc[-1]
    X, y = NUMBERS.drop(columns="y"), NUMBERS["y"]
    theirs = -sk.cross_val_score(
        LinearRegression(), X, y, cv=split, scoring="neg_mean_squared_error"
    )
    assert [last["cv"], last["cv_se"]] == pytest.approx([theirs.mean(), theirs.std() / 3**0.5])
    with pytest.raises(ValueError, match="hold each row out once"):
        ck.compare("y ~ .", NUMBERS, "ols", folds=split)


def test_leave_one_out_with_three_events_agrees_with_scikit_learn():
    table = CLASSES[:30].assign(y=np.isin(np.arange(30), [2, 11, 12]))
    X, y, losses = table.drop(columns="y").to_numpy(), table["y"].to_numpy(), []
    for train, test in sk.LeaveOneOut().split(X):
        Z = StandardScaler().fit(X[train]).transform(X)
        model = LogisticRegression(C=1 / (29 * 0.1), tol=1e-10).fit(Z[train], y[train])
        losses.append(-2 * model.predict_log_proba(Z[test])[0, int(y[test[0]])])
    path = ck.ridge("y ~ .", table, family="binomial", penalties=[0.1], folds=30).path
    assert path["cv"].item() == pytest.approx(np.mean(losses), rel=1e-5)
    assert max(y[rows].sum() for rows in masks(table, 10)) == 1
    with pytest.raises(ValueError, match="one class only"):
        masks(table.assign(y=np.arange(30) == 2), 30)


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        ("sight", "Did you mean 'site'"),
        (["site", "x1"], "one value for each"),
        (np.column_stack([SITE, SITE + 5]), "several folds"),
        (pd.DataFrame({"a": SITE, "b": SITE}), "one value for each"),
        (list(sk.TimeSeriesSplit(3).split(SITE)), "all the rows that it does not test"),
        (sk.GroupKFold(3), "column of groups"),
        ([range(1, 31), range(31, 61)], "from 0 to 59"),
        ([[0.5, 1], [2, 3]], "positions"),
        ([[0, 1], 2], "positions"),
        ([range(30)], "only one fold"),
        (iter([]), "read only once"),
        (np.array(3), "one value for each"),
        (2.5, "whole number"),
        (None, "whole number"),
    ],
)
def test_folds_that_cannot_be_used_are_refused_by_name(folds, message):
    with pytest.raises(ValueError, match=message) as caught:
        masks(NUMBERS.assign(site=SITE), folds)
    assert "folds" in str(caught.value)


def test_compare_keeps_a_columns_rows_together_inside_each_method_and_in_its_errors():
    table, seen = NUMBERS.assign(site=SITE, w=1.0), []

    def tuned(formula, rows, folds=3):
        seen.append(pd.Series(folds).groupby(rows["site"].to_numpy()).nunique().max())
        return ck.ols(formula, rows)

    methods = {"tuned": tuned, "plain": lambda f, t: ck.ols(f, t), "named": partial(ck.ols)}
    found = ck.compare("y ~ .", table, methods, folds="site", weights="w")
    theirs = sk.cross_val_predict(
        LinearRegression(), NUMBERS.drop(columns="y"), NUMBERS["y"], cv=sk.PredefinedSplit(SITE)
    )
    np.testing.assert_allclose(found.predictions[list(methods)].T, [theirs] * 3)
    by_site = ((NUMBERS["y"] - theirs) ** 2).groupby(SITE).mean()
    assert seen == [1] * 5 and found.table.loc["plain", "se"] == pytest.approx(by_site.sem())
