import numpy as np
import pandas as pd
import pytest
from scipy import stats

import coursekit as ck
from tests.support import R_VALUES, awkward_table, correlated_table, dummies, plain_rss


@pytest.mark.parametrize(
    ("name", "response", "direction"),
    [
        ("credit", "Balance", "forward"),
        ("hitters", "Salary", "forward"),
        ("hitters", "Salary", "backward"),
    ],
)
@pytest.mark.parametrize("criterion", ["bic", "cp", "adjr2"])
def test_agrees_with_leaps(name, response, direction, criterion):
    r = R_VALUES[name][direction]
    table = pd.get_dummies(ck.load(name), drop_first=True, prefix_sep="")
    result = ck.stepwise(f"{response} ~ .", table, direction, criterion)
    for column in ("rss", "cp", "adjr2"):
        np.testing.assert_allclose(
            result.path.sort_values("size")[column][1:], r[column], rtol=1e-9
        )
    assert set(result.selected) == set(r[f"by_{criterion}"])


@pytest.mark.parametrize(
    "how", [{"direction": "backward", "whole_path": False}, {"direction": "both", "start": "full"}]
)
def test_agrees_with_rs_step(how):
    result = ck.stepwise("Balance ~ .", ck.load("credit"), **how)
    assert sorted(result.selected) == R_VALUES["credit"]["step_aic_from_full"]


def refit_every_step(table, direction, by_pvalue, level=0.2):
    """Stepwise search with a fresh fit of every candidate."""
    terms, n = set(table) - {"y"}, len(table)

    def fit(model):
        X = dummies(table, sorted(model))
        return plain_rss(X, table["y"].to_numpy()), X.shape[1]

    def aic(model):
        rss, k = fit(model)
        return n * np.log(rss) + 2 * k

    def log_p(term):
        (small, j), (large, k) = fit(model - {term}), fit(model | {term})
        return stats.f.logsf((small - large) / (k - j) / (large / (n - k)), k - j, n - k)

    model = set(terms) if direction == "backward" else set()
    visited = [model]
    while True:
        adds = terms - model if direction != "backward" else set()
        drops = model if direction != "forward" else set()
        if not by_pvalue:
            moves = sorted(
                (t for t in adds | drops if aic(model ^ {t}) < aic(model)),
                key=lambda t: aic(model ^ {t}),
            )
        else:
            moves = sorted((t for t in drops if log_p(t) > np.log(level)), key=log_p, reverse=True)
            moves += sorted((t for t in adds if log_p(t) < np.log(level)), key=log_p)
        if not moves:
            return visited
        model = model ^ {moves[0]}
        visited.append(model)


@pytest.mark.parametrize("seed", range(0, 16, 2))  # odd seeds have near ties, by design
@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
@pytest.mark.parametrize("criterion", ["aic", "pvalue"])
def test_equals_refitting_every_candidate(seed, direction, criterion):
    table = awkward_table(seed)
    path = ck.stepwise("y ~ .", table, direction, criterion, whole_path=False, p_enter=0.2).path
    assert path["terms"].map(set).tolist() == refit_every_step(
        table, direction, criterion == "pvalue"
    )


@pytest.mark.parametrize("criterion", ["bic", "pvalue"])
def test_both_takes_back_a_proxy_that_later_terms_replace(criterion):
    table = correlated_table(0, 200, 3, [3, 3], correlation=0.0)
    table["proxy"] = table["x0"] + table["x1"] + 0.5 * table.pop("x2")
    result = ck.stepwise("y ~ .", table, "both", criterion)
    assert result.path["step"].iloc[[1, -1]].tolist() == ["+ proxy", "- proxy"]
    assert result.path["rss"].iloc[-1] == pytest.approx(result.fit.ssr)
    assert result.plot().axes[0].get_xlabel() == "step"


def test_the_whole_path_sees_past_a_step_that_does_not_help():
    table = correlated_table(0, 100, 2, [30, -30], correlation=0.9995)
    assert ck.stepwise("y ~ .", table, criterion="bic", whole_path=False).selected == []
    assert ck.stepwise("y ~ .", table, criterion="bic").selected == ["x0", "x1"]


def test_p_values_too_small_to_store_are_still_ranked():
    table = correlated_table(0, 20_000, 2, [5, 6], correlation=0.0)
    assert ck.stepwise("y ~ .", table, criterion="pvalue").path["step"][1] == "+ x1"


@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
def test_keep_max_size_and_the_hierarchy_of_interactions(direction):
    table = correlated_table(0, 100, 4).assign(
        y=lambda t: t["y"] + 5 * t["x0"] * t["x1"] + t["x0"] + t["x1"]
    )
    result = ck.stepwise("y ~ . + x0:x1", table, direction, keep="x3", max_size=4)
    assert result.selected == ["x0", "x1", "x3", "x0:x1"]
    for terms in result.path["terms"]:
        assert "x3" in terms and len(terms) <= 4
        assert "x0:x1" not in terms or {"x0", "x1"} <= set(terms)


def test_more_columns_than_rows():
    table = correlated_table(0, 40, 100, [4, 0, 0, -4])
    with pytest.warns(ck.CoursekitWarning, match="no further than size 20"):
        path = ck.stepwise("y ~ .", table).path
    assert path["terms"][2] == ["x0", "x3"] and path["cp"].isna().all()
    assert path["rss"][20] == pytest.approx(
        plain_rss(dummies(table, path["terms"][20]), table["y"])
    )
    assert {"x0", "x3"} <= set(ck.stepwise("y ~ .", table, criterion="cv").selected)
    with pytest.raises(ValueError, match="no estimate of the noise"):
        ck.stepwise("y ~ .", table, criterion="cp")
    with pytest.raises(ValueError, match="p > n"):
        ck.stepwise("y ~ .", table, "backward")
    with pytest.warns(ck.CoursekitWarning, match="'copy' duplicates 'x0'"):
        ck.stepwise("y ~ .", table.assign(copy=table["x0"]), max_size=3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"direction": "forwards"}, "direction must be one of"),
        ({"direction": "both", "criterion": "cv"}, "whole path"),
        ({"direction": "both", "whole_path": True}, "whole_path=True needs"),
        ({"direction": "both", "p_enter": 0.2, "p_remove": 0.1}, "at least p_enter"),
        ({"p_enter": 5}, "between 0 and 1"),
        ({"start": "full"}, "start must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.stepwise("Balance ~ .", ck.load("credit"), **arguments)
