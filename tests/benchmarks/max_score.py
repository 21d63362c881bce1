"""The box search beside HiGHS on the same exact problems. Both start from the local search."""

import statistics
import warnings
from functools import partial
from itertools import product

import coursekit as ck
from tests.benchmarks.timing import seconds
from tests.support import horowitz

HIGHS_LIMIT = 30


def race(label, solve):
    """The ratio to the quicker of the two programs, and a line about it."""
    warnings.simplefilter("ignore", ck.CoursekitWarning)
    ours, exact = seconds(solve, 3), solve()
    first = solve(solver="mio1", time_limit=HIGHS_LIMIT)
    second = solve(solver="mio2", time_limit=first.seconds)
    assert exact.proven and all(r.score <= exact.score <= r.upper_bound for r in (first, second))
    theirs = min((r.seconds for r in (first, second) if r.proven), default=HIGHS_LIMIT)
    gap = min(first.gap, second.gap)
    ending = f"at its limit of {HIGHS_LIMIT} s, with a gap of {gap}" if gap else f"{theirs:.3g} s"
    return (
        theirs / ours,
        f"{label}: {exact.score} in {ours:.3g} s; HiGHS {ending}; ratio {theirs / ours:,.0f}",
    )


def work_trips():
    for q in (1, 2, 3):
        yield race(
            f"linear, q = {q}", partial(ck.max_score, "Y ~ .", horowitz(), "DCOST", q, alpha=1)
        )[1]


def quadratic():
    warnings.simplefilter("ignore", ck.CoursekitWarning)
    for q in (3, 5):
        rule = ck.max_score(
            "Y ~ .", horowitz(True), "DCOST", q, time_limit=60, alpha=1, standardise=False
        )
        found = rule.path["seconds"][rule.path["score"].idxmax()]
        yield (
            f"q = {q}: {rule.score}, found at {found:.3g} s; upper bound {rule.upper_bound} at "
            f"{rule.seconds:.3g} s"
        )


def designs():
    ratios = []
    for design, q in product(("i", "ii"), (1, 2, 3)):
        table = ck.simulate.max_score_design(design, seed=0)
        ratio, line = race(
            f"({design}), q = {q}",
            partial(ck.max_score, "y ~ .", table, "v1", q, alpha=1),
        )
        ratios.append(ratio)
        yield line
    yield f"geometric mean of the ratios: {statistics.geometric_mean(ratios):,.0f}"


BENCHMARKS = {"work_trips": work_trips, "quadratic": quadratic, "designs": designs}
