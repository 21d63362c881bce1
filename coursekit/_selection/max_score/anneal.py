"""A good rule, quickly and without proof, by simulated annealing.

Good rules lie along thin ridges, which a step in a random direction falls off. So a step turns
the rule about a few rows near its boundary, whose margins then stay as they are. Steps move x0's
coefficient too, and the rule is rescaled afterwards.
"""

from __future__ import annotations

import math

import numpy as np

from coursekit._core.jit import kernel
from coursekit._selection.max_score.margin import DELTA
from coursekit._selection.max_score.problem import Problem, list_columns


@kernel
def _score(
    fixed: np.ndarray,
    columns: np.ndarray,
    signs: np.ndarray,
    theta: np.ndarray,
    uses: np.ndarray,
    u: np.ndarray,
) -> int:
    for i in range(len(u)):
        u[i] = fixed[i]
    for j in uses:
        coefficient = theta[j]
        for i in range(len(u)):
            u[i] += coefficient * columns[j, i]
    score = 0
    for i in range(len(u)):
        score += signs[i] * u[i] >= DELTA
    return score


@kernel
def _direction(
    fixed: np.ndarray,
    columns: np.ndarray,
    uses: np.ndarray,
    u: np.ndarray,
    pivots: int,
    frame: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Leave in frame[pivots] a unit vector orthogonal to that many rows; x0 is its last entry."""
    d = len(uses)
    for k in range(pivots + 1):
        if k < pivots:
            draw = rng.random()  # its digits serve as several draws
            row = int(draw * len(u))
            for _ in range(3 + int(math.sqrt(len(u)) / 2)):
                draw = (draw * 997.123) % 1.0
                other = int(draw * len(u))
                row = other if abs(u[other]) < abs(u[row]) else row
            for j in range(d):
                frame[k, j] = columns[uses[j], row]
            frame[k, d] = fixed[row]
        else:
            for j in range(d + 1):
                frame[k, j] = rng.random() - 0.5
        for earlier in range(k):
            overlap = 0.0
            for j in range(d + 1):
                overlap += frame[k, j] * frame[earlier, j]
            for j in range(d + 1):
                frame[k, j] -= overlap * frame[earlier, j]
        square = 1e-12
        for j in range(d + 1):
            square += frame[k, j] ** 2
        scale = 1 / math.sqrt(square)
        for j in range(d + 1):
            frame[k, j] *= scale


@kernel
def anneal(
    problem: Problem,
    side: int,
    theta: np.ndarray,
    terms: np.ndarray,
    heat: float,
    steps: int,
    rng: np.random.Generator,
) -> int:
    """Wander from `theta`, whose q auxiliary `terms` may be swapped; leave the best rule in it."""
    fixed, columns, signs = problem.alphas[side] * problem.x0, problem.columns, problem.signs
    box, starts, n_terms = problem.box[side], problem.starts, len(problem.starts) - 1
    here, trial, u, trial_u = theta.copy(), theta.copy(), np.empty(len(fixed)), np.empty(len(fixed))
    uses, frame = np.empty(len(theta), np.int64), np.empty((9, len(theta) + 1))
    d = list_columns(starts, terms, uses)
    best = score = _score(fixed, columns, signs, here, uses[:d], u)
    for step in range(steps):
        length, slot, old = 1.0, -1, -1
        for j in uses[:d]:
            length, trial[j] = length + here[j] ** 2, here[j]
        reach = math.sqrt(length) * math.exp(-4.5 * rng.random())
        if rng.random() < 0.3 and 0 < len(terms) < n_terms:
            slot, new = int(rng.random() * len(terms)), int(rng.random() * n_terms)
            for term in terms:
                slot = -1 if term == new else slot
        if slot >= 0:
            old, terms[slot] = terms[slot], new
            d = list_columns(starts, terms, uses)
            for j in range(starts[new], starts[new + 1]):
                trial[j] = min(max(reach * (2 * rng.random() - 1), -box[j]), box[j])
        else:
            pivots = int(rng.random() * min(d, len(frame)))
            _direction(fixed, columns, uses[:d], u, pivots, frame, rng)
            scale = max(1 + reach * frame[pivots, d], 1e-3)
            for k in range(d):
                trial[uses[k]] += reach * frame[pivots, k]
                scale = max(scale, abs(trial[uses[k]]) / box[uses[k]])
            for j in uses[:d]:
                trial[j] /= scale
        trial_score = _score(fixed, columns, signs, trial, uses[:d], trial_u)
        temperature = heat * (1.1 - step / steps)
        if trial_score >= score or rng.random() < math.exp((trial_score - score) / temperature):
            score, u, trial_u = trial_score, trial_u, u
            for j in range(starts[old], starts[old + 1] if slot >= 0 else 0):
                here[j] = 0.0
            for j in uses[:d]:
                here[j] = trial[j]
            if score > best:
                best = score
                for j in range(len(theta)):
                    theta[j] = here[j]
        elif slot >= 0:
            terms[slot] = old
            d = list_columns(starts, terms, uses)
    return best
