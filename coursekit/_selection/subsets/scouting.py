"""Looking for good models ahead of the proof. The better they are, the more it can rule out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from coursekit._selection.subsets import swaps
from coursekit._selection.subsets.binomial import BinomialProblem
from coursekit._selection.subsets.leaders import Leaders
from coursekit._selection.subsets.planning import PER_FAMILY, SECOND
from coursekit._selection.subsets.problem import GaussianProblem, Step
from coursekit._selection.subsets.walk import Walk

_STRIDE = 12  # the sizes that one expedition covers
_PATIENCE = 40  # fruitless sweeps over all the sizes, before the scouts give up


def scout_binomial(problem: BinomialProblem, leaders: Leaders, walk: Walk) -> Iterator[float]:
    """Least squares suggests an order at once, and a logistic walk then does better."""
    for step in walk.steps(problem.linear):
        leaders.offer(problem.step(step.members))
        yield SECOND / 100
        if _past_any_winner(problem, leaders, step.size):
            break
    for step in walk.steps(problem):
        leaders.offer(problem.step(step.members))
        yield SECOND
        if _past_any_winner(problem, leaders, step.size):
            break


def _past_any_winner(problem: BinomialProblem, leaders: Leaders, size: int) -> bool:
    linear = problem.linear
    if np.isinf(leaders.limit[-1]) or linear.whole.size >= linear.n / 2:
        return False
    return bool(np.all(leaders.limit[size:] <= problem.step(linear.whole.members).loss))


def scout_gaussian(
    problem: GaussianProblem, leaders: Leaders, walk: Walk, path: list[Step]
) -> Iterator[float]:
    """Swap columns at every size, then again from models with some terms struck out at random.

    It yields the work done, after each expedition.
    """
    rng, idle, sweep = np.random.default_rng(0), 0, 0
    while idle < _PATIENCE:
        before = leaders.changes
        known = {step.size: step for step in [*path, *reversed(leaders.models())]}
        contested = np.flatnonzero(leaders.limit > problem.whole.loss)
        sizes = sorted(size for size in known if size <= contested.max(initial=0))
        offset = rng.integers(min(_STRIDE, len(sizes))) if sweep else 0
        for size in sizes[offset::_STRIDE]:
            reach = min(_STRIDE, sizes[-1] - size)
            yield _expedition(problem, leaders, walk, known[size], reach, rng if sweep else None)
        idle, sweep = (idle + 1 if leaders.changes == before else 0), sweep + 1


def _expedition(
    problem: GaussianProblem,
    leaders: Leaders,
    walk: Walk,
    origin: Step,
    reach: int,
    rng: np.random.Generator | None,
) -> float:
    """Only terms of one column are swapped, and none that the hierarchy ties to another."""
    movable = (problem.widths == 1) & ~walk.keep
    if walk.margins is not None:
        movable &= ~(origin.members @ walk.margins) & ~(walk.margins @ ~origin.members)
    fixed, terms = origin.members & ~movable, movable.nonzero()[0]
    fixed_size = problem.size(fixed)
    vectors = problem.vectors_given(fixed)[np.append(problem.starts[terms], -1)]
    lengths = np.linalg.norm(vectors[:-1], axis=1, keepdims=True)
    vectors[:-1] /= np.where(lengths > 1e-9, lengths, np.inf)

    start, here = origin.members[terms].nonzero()[0], origin.size - fixed_size
    top, bottom = min(here + reach, len(terms)), max(0, here - _STRIDE // 2)
    start = start[:top]
    if rng and here:
        struck = rng.integers(1, len(start) + 1)
        strangers = rng.choice(len(terms), (struck + 1) // 2, replace=False)
        start = np.union1d(rng.permutation(start)[struck:], strangers)
    route = np.concatenate([np.arange(here, top), np.arange(top, bottom, -1)])
    models, rss = np.zeros((top + 1, top + 1), dtype=int), np.full(top + 1, np.inf)
    swaps.explore(vectors, start, route, models, rss)
    # The tolerance spares a fresh fit of models that are known already.
    for size in np.flatnonzero(rss * (1 + 1e-9) < leaders.limit[fixed_size:][: top + 1]).tolist():
        members = fixed.copy()
        members[terms[models[size, :size]]] = True
        leaders.propose(members, rss[size], fixed_size + size)
    return PER_FAMILY / 4 + 8.0 * len(route) * len(vectors) * (3 * top + vectors.shape[1])
