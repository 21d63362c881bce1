"""The search over 67,160 candidates, in units of one product X' diag(v) X."""

from functools import partial

import numpy as np

import coursekit as ck
from tests.benchmarks.timing import alone, seconds


def landing(rows):
    """The simulated accounts, with a soft landing to make up about 40 steps."""
    table = ck.simulate.accounts(rows)
    return partial(
        ck.adaptive_stepwise, "bankrupt ~ .", table, "weight", landing="soft", landing_steps=35
    )


def forty_effects(rows):
    """The same columns and weights, with 40 products strong enough to pass."""
    table, rng = ck.simulate.accounts(rows), np.random.default_rng(0)
    normal = table[[f"x{j}" for j in range(112, 249, 3)]].to_numpy()
    table["bankrupt"] = 0.2 * np.sum(normal[:, :40] * normal[:, 1:41], axis=1) + rng.normal(
        size=rows
    )
    return partial(ck.adaptive_stepwise, "bankrupt ~ .", table, "weight")


def measure(problem, rows):
    X, v = np.random.default_rng(0).normal(size=(rows, 365)), np.linspace(-1, 1, rows)
    unit = seconds(lambda: X.T @ (v[:, None] * X), 9)
    X = v = None
    call, results = problem(rows), []
    return unit, seconds(lambda: results.append(call()), 1, warm=False), len(results[0].path) - 1


def products():
    for problem, rows in [(landing, 15_272), (forty_effects, 15_272), (forty_effects, 152_720)]:
        (unit, ours, steps), memory = alone(measure, problem, rows)
        yield (
            f"{problem.__name__}, {rows:,} rows, {steps} steps: {ours:.3g} s, or {ours / unit:.0f} "
            f"products of {unit:.3g} s; {memory}"
        )


BENCHMARKS = {"products": products}
