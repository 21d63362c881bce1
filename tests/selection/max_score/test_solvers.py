"""Each solver alone, with no local search to hand it the answer."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import coursekit as ck
from coursekit._selection.max_score import box_solver, margin
from coursekit._selection.max_score.contest import Contest
from coursekit._selection.max_score.problem import Problem, centred, margins
from coursekit._selection.max_score.programs import solve_by_program


def small_problem(seed):
    """By turns continuous, on a coarse grid with many ties, and with repeated rows."""
    rng = np.random.default_rng(seed)
    n, q = int(rng.integers(10, 22)), int(seed % 5 > 0) + int(seed % 5 > 2)
    X = rng.integers(-2, 3, (n, 4)).astype(float) if seed % 3 == 1 else rng.normal(size=(n, 4))
    if seed % 3 == 2:
        X = X[rng.integers(n // 2, size=n)]
    signs = np.where(X @ rng.normal(size=4) + 2 * rng.normal(size=n) > 0, 1.0, -1.0)
    starts = np.array([1, 2, 4] if seed % 7 == 0 and q == 1 else [1, 2, 3, 4])
    columns = np.ascontiguousarray(np.vstack([np.ones(n), X[:, 1:].T]))
    box = np.tile(rng.choice([0.7, 3.0, 10.0], 4), (2, 1))
    return Problem(X[:, 0].copy(), columns, signs, starts, np.array([1.0, -1.0]), box, q)


def enumerated(problem):
    """Every cell of the arrangement has a corner: step off each corner in every direction."""
    best = 0
    for alpha, subset in product(
        problem.alphas, combinations(range(len(problem.starts) - 1), problem.q)
    ):
        uses = [0, *(j for t in subset for j in range(*problem.starts[t : t + 2]))]
        A, box, d = problem.columns[uses].T, problem.box[0, uses], len(uses)
        normals = np.vstack([A, np.eye(d), -np.eye(d)])
        offsets = np.concatenate([alpha * problem.x0, box, box])
        corners = np.array(list(combinations(range(len(normals)), d)))
        corners = corners[np.abs(np.linalg.det(normals[corners])) > 1e-9]
        for nudge in product((-1e-5, 1e-5), repeat=d):
            points = np.linalg.solve(normals[corners], (nudge - offsets[corners])[..., None])[
                ..., 0
            ]
            points = points[np.all(np.abs(points) <= box, axis=1)]
            wins = problem.signs * (alpha * problem.x0 + points @ A.T) > 1e-9
            best = max(best, wins.sum(axis=1).max(initial=0))
    return best


def solved(problem, solver, gap=0, keep_going=lambda share: True):
    contest = Contest(problem, gap, lambda: 0.0)
    if solver == "boxes":
        box_solver.solve_by_boxes(contest, keep_going, 0)
    else:
        solve_by_program(contest, keep_going, solver)
    return contest


@pytest.fixture(autouse=True)
def no_local_search(monkeypatch):
    monkeypatch.setattr(box_solver, "wander", lambda problem, rule, *rest: (rule.side, rule.theta))


@pytest.mark.parametrize("seed", range(45))
def test_both_programs_agree_with_enumeration(seed):
    problem = small_problem(seed)
    optimum = enumerated(problem)
    for solver in ("mio1", "mio2"):
        contest = solved(problem, solver)
        assert (contest.rule.score, contest.upper_bound) == (optimum, optimum)
        assert min(bound for *_, bound in contest.history) >= optimum


@pytest.mark.parametrize("seed", range(150))
def test_the_box_search_agrees_with_enumeration_and_no_bound_is_too_low(seed, monkeypatch):
    monkeypatch.setattr(box_solver, "_FIRST_WORK", 50)  # so that it pauses often
    problem = small_problem(seed)
    optimum = enumerated(problem)
    contest = solved(problem, "boxes")
    assert (contest.rule.score, contest.upper_bound) == (optimum, optimum)
    assert min(bound for *_, bound in contest.history) >= optimum
    rule, _ = centred(problem, contest.rule)
    assert np.sum(margins(problem, rule.side, rule.theta) > 1e-6) == optimum
    assert np.all(np.abs(rule.theta) < problem.box[0])

    loose = solved(problem, "boxes", gap=2)
    assert loose.rule.score <= optimum <= loose.upper_bound <= loose.rule.score + 2
    turns = iter(range(seed % 9))
    assert (
        solved(problem, "boxes", keep_going=lambda share: next(turns, None) is not None).upper_bound
        >= optimum
    )


@pytest.mark.parametrize("seed", range(4))
def test_larger_problems_where_boxes_are_halved_many_times(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(90, 3)).round(seed)
    signs = np.where(X.sum(axis=1) + 2 * rng.normal(size=90) > 0, 1.0, -1.0)
    columns = np.ascontiguousarray(np.vstack([np.ones(90), X[:, 1:].T]))
    problem = Problem(
        X[:, 0].copy(), columns, signs, np.arange(1, 4), np.ones(1), np.full((1, 3), 10.0), 2
    )
    contest = solved(problem, "boxes")
    assert contest.rule.score == contest.upper_bound == enumerated(problem)


@pytest.mark.parametrize("seed", range(30))
def test_the_compiled_linear_program_agrees_with_highs(seed):
    rng = np.random.default_rng(seed)
    m, d = rng.integers(1, 30), rng.integers(1, 7)
    A, g, half = (
        rng.normal(size=(m, d)).round(seed % 3),
        rng.normal(1, size=m),
        rng.uniform(0.1, 3, d),
    )
    bounds = [*zip(-half, half, strict=True), (None, None)]
    expected = -linprog([0] * d + [-1], np.column_stack([-A, np.ones(m)]), g, bounds=bounds).fun
    lp = margin.new_simplex(int(d))
    status = margin.widest_margin(A, g, np.ones(m, dtype=np.int64), half, margin.DELTA, lp)
    assert status == (margin.FEASIBLE if expected > 0 else margin.CONFLICT)
    assert expected < 0 or lp.point[d] == pytest.approx(expected)


def in_large_units():
    rng = np.random.default_rng(4)
    X = rng.normal(size=(16, 3))
    y = X @ [1, 1, -1] + 1.5 * rng.normal(size=16) > 0
    return pd.DataFrame(X * [1, 1e7, 1e7]).add_prefix("x").assign(y=y)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The answer is on the edge")
@pytest.mark.parametrize("solver", ["mio1", "mio2"])
def test_a_program_that_rounding_stalls_is_finished_or_says_so(solver, monkeypatch):
    table = in_large_units()
    # The same rules, in units that HiGHS can handle and with room for any slope.
    small = table.assign(x1=table["x1"] / 1e5, x2=table["x2"] / 1e5)
    best = ck.max_score("y ~ .", small, solver=solver, standardise=False)
    rule = ck.max_score("y ~ .", table, solver=solver, standardise=False)
    assert rule.proven and rule.score == best.score == (rule.predict(table) == table["y"]).sum()
    assert "took over" in repr(rule) and "took over" not in repr(best)
    monkeypatch.setattr("coursekit._selection.max_score.task.MOST_DIMENSIONS", 1)
    with pytest.warns(ck.CoursekitWarning, match="without a proof.*standardise=True"):
        assert not ck.max_score("y ~ .", table, solver=solver, standardise=False).proven
