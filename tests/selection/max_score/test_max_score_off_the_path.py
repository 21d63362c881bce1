"""Maximum score with overlapping terms and gaps."""

from itertools import combinations

import numpy as np
import pytest

import coursekit as ck
from tests.selection.overlapping import overlapping_table, plain_columns, with_gaps
from tests.support import binary_table

pytestmark = pytest.mark.filterwarnings("ignore:The answer is on the edge")


def events(seed, n):
    return overlapping_table(seed, n).assign(y=lambda t: t["y"] > 0.5)


def best_score(x0, X, y):
    """Any cell of rules has a corner where d rows tie, and each of those can be won."""
    X = X[:, np.abs(np.diagonal(np.linalg.qr(X, mode="r"))) > 1e-9]
    corners = np.array(list(combinations(range(len(y)), X.shape[1])))
    corners = corners[np.abs(np.linalg.det(X[corners])) > 1e-9]
    index = x0 - np.linalg.solve(X[corners], x0[corners][..., None])[..., 0] @ X.T
    return max((side * index * (2 * y - 1) > -1e-9).sum(axis=1).max() for side in (1, -1))


def without_zeros(X):
    return X[:, X.any(axis=0)]


@pytest.mark.parametrize(
    ("terms", "q"),
    [(["a", "b", "total"], 1), (["a", "b", "total"], 2), (["tv", "web"], 1), (["a", "a:web"], 1)],
)
@pytest.mark.parametrize("seed", range(2))
def test_overlapping_terms_against_brute_force(terms, q, seed):
    table = events(seed, 22)
    if "a:web" in terms:  # every level has a slope, so the baseline's is needed too
        table["y"] = table["x"] + table["a"] * table["web"].map({"no": 4, "none": 1, "yes": -4}) > 0
    x0, y = table["x"].to_numpy(), table["y"].to_numpy(float)
    blocks = (without_zeros(plain_columns(table, s)) for s in combinations(terms, q))
    expected = max(best_score(x0, X, y) for X in blocks)
    for order in (terms, terms[::-1]):
        rule = ck.max_score("y ~ x + " + " + ".join(order), table, q=q, bound=1000)
        assert (rule.score, rule.proven) == (expected, True)
        assert (rule.predict(table) == y).sum() == expected


def test_an_interaction_cannot_cancel_the_column_that_fixes_the_scale():
    table = events(0, 40)
    table["y"] = table["x"] * table["web"].map({"no": 1, "none": -1, "yes": 1}) > 0
    for formula in ("y ~ x + x:web", "y ~ x + a + x:web + a:web"):
        rule = ck.max_score(formula, table, tolerance=0.01)
        assert (rule.score, rule.selected, len(rule.params)) == (40, ["x", "x:web"], 4)


def test_a_total_beside_its_parts_keeps_the_warm_start():
    rule = ck.max_score("y ~ a + x + b + I(x + b)", events(0, 60), warm_start=True, alpha=1)
    assert "only inside the warm-start box" in repr(rule)


def test_gaps_are_filled_inside_each_fold():
    table = with_gaps(events(0, 60)[["a", "b", "y"]], ["a"]).pipe(with_gaps, ["b"], 1)
    folds = np.arange(60) % 3
    table.loc[folds == 0, "b"] += 3  # so that the folds' means differ
    rule = ck.max_score("y ~ .", table, q="cv", folds=folds, missing="fill")
    right = [
        ck.max_score("y ~ .", table[folds != k], missing="fill").predict(table) == table["y"]
        for k in range(3)
    ]
    assert rule.cv["held_out"][1] == pytest.approx(np.choose(folds, right).mean())
    assert (rule.predict(table) == table["y"]).sum() == rule.score and rule.n_dropped == 0
    assert abs(rule.scaled_params["a"]) == 1 and "a[missing]" in rule.params


@pytest.mark.filterwarnings("ignore:.*time limit")
def test_the_advice_of_errors_works():
    table = events(0, 100)[["tv", "x", "y"]].assign(wide=[f"w{i % 40}" for i in range(100)])
    with pytest.raises(ValueError, match="Put a numeric column of many values first"):
        ck.max_score("y ~ .", table)
    with pytest.raises(ValueError, match="Lower q, or use solver='mio1'"):
        ck.max_score("y ~ .", table, "x", solver="boxes")
    assert ck.max_score("y ~ .", table, "x", 0, "boxes").proven
    assert ck.max_score("y ~ .", table, "x", solver="mio1", tolerance=0.4).gap <= 40


def test_a_column_that_would_swamp_the_others_is_refused_unless_it_is_standardised():
    table = binary_table(0, 30, 2, [1, 1])
    huge = table.assign(x1=1e16 * table["x1"])
    with pytest.raises(ValueError, match=r"'x1' has values above 1e\+15"):
        ck.max_score("y ~ .", huge, standardise=False)
    assert ck.max_score("y ~ .", huge).score == ck.max_score("y ~ .", table).score
