"""Chen and Lee's smaller box, from the rules that agree with a logit on every row."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog

from coursekit._design.aliasing import independent_columns, upper_triangle
from coursekit._fits.logistic.kernels import ALIASED
from coursekit._fits.logistic.newton import NewtonFitter
from coursekit._selection.max_score.problem import Problem

_ENLARGEMENT = 1.5


def warm_box(problem: Problem, side: int) -> np.ndarray | None:
    """The new half widths, or None where no rule in the box agrees with the logit."""
    columns = np.vstack([problem.columns, problem.x0])
    independent = independent_columns(upper_triangle(columns.T))[0]
    if len(independent) >= len(problem.x0):
        return None
    logit = NewtonFitter(columns, (problem.signs > 0) * 1.0).fit(independent)
    if logit.status == ALIASED:  # under separation the signs are still what they should be
        return None
    calls = np.sign(logit.eta)
    A, b = -(problem.columns * calls).T, calls * problem.alphas[side] * problem.x0
    bounds = np.column_stack([-problem.box[side], problem.box[side]])
    for j, direction in enumerate(np.eye(len(bounds))):
        for end, sense in enumerate((1, -1)):
            solution = linprog(sense * direction, A, b, bounds=bounds)
            if solution.status != 0:
                return None
            bounds[j, end] = solution.x[j] - sense * 1e-9
    return np.minimum(problem.box[side], _ENLARGEMENT * np.abs(bounds).max(axis=1))
