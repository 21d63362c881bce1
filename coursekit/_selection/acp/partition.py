"""Splitting the rows into groups of even variance, and estimating those variances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import fdtrc

from coursekit._design import triangle
from coursekit._selection.acp import kernels

MOST_BINS = 1_000  # merging takes time in proportion to rows times bins


class Predictor(NamedTuple):
    """Numbers or, when there are `levels`, their codes."""

    name: str
    values: np.ndarray
    levels: list[Any] | None = None


@dataclass
class Node:
    rows: np.ndarray
    rule: str  # what sets it apart from its sibling
    children: tuple[Node, ...] = ()
    predictor: str = ""
    pvalue: float = np.nan
    tests: int = 0

    def walk(self) -> list[Node]:
        """This node and all below it, parents first and left before right."""
        nodes, stack = [], [self]
        while stack:
            nodes.append(stack.pop())
            stack += reversed(nodes[-1].children)
        return nodes

    def leaves(self) -> list[Node]:
        return [node for node in self.walk() if not node.children]


def residuals_of(X: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    R = triangle(X, y, True, weights)
    params = lapack.dtrtrs(R[:-1, :-1], R[:-1, -1])[0]
    return y - params[0] - X @ params[1:]


def grow(
    predictors: list[Predictor], residuals: np.ndarray, least: int, alpha: float, by_median: bool
) -> Node:
    root = Node(np.arange(len(residuals)), "all rows")
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if len(node.rows) >= 2 * least:
            _try_to_split(node, predictors, residuals[node.rows], least, alpha, by_median)
            waiting += node.children
    return root


def _try_to_split(
    node: Node,
    predictors: list[Predictor],
    residuals: np.ndarray,
    least: int,
    alpha: float,
    by_median: bool,
) -> None:
    bin_size = max(least, len(residuals) // MOST_BINS)
    best, winner, where = -1.0, predictors[0], 0.0
    for predictor in predictors:
        values = predictor.values[node.rows]
        if predictor.levels is None:
            order = np.argsort(values)
            statistic, cut, tests = kernels.split_ordered(
                values[order], residuals[order], bin_size, by_median
            )
            cut = values[order[cut - 1]]
        else:
            statistic, cut, tests = kernels.split_levels(values, residuals, least, by_median)
        node.tests += tests
        if statistic > best * (1 + 1e-10) and tests:  # one split can have two names
            best, winner, where = statistic, predictor, cut
    if not node.tests:
        return
    node.predictor, node.pvalue = winner.name, float(fdtrc(1, len(residuals) - 2, best))
    if node.pvalue > alpha / node.tests:
        return
    values = winner.values[node.rows]
    if winner.levels is None:
        right, rules = values > where, [f"{winner.name} {sign} {where:.6g}" for sign in "≤>"]
    else:
        right = (int(where) >> values) & 1 == 1
        sides = (
            ", ".join(str(winner.levels[c]) for c in np.unique(values[s])) for s in (~right, right)
        )
        rules = [f"{winner.name} = {side}" for side in sides]
    node.children = (Node(node.rows[~right], rules[0]), Node(node.rows[right], rules[1]))


def group_labels(root: Node) -> np.ndarray:
    labels = np.empty(len(root.rows), dtype=int)
    for label, leaf in enumerate(root.leaves()):
        labels[leaf.rows] = label
    return labels


def two_pass_variances(
    X: np.ndarray, y: np.ndarray, residuals: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's RSS / (rows - k): from least squares, then from the fit that this weights."""
    df = np.bincount(labels) - X.shape[1] - 1

    def variances(errors: np.ndarray) -> np.ndarray:
        estimates = np.bincount(labels, errors**2) / df
        if estimates.min() <= 1e-16 * estimates.max():
            rows = np.sum(labels == estimates.argmin())
            raise ValueError(
                f"A group has no variance: the model fits its {rows} "
                "rows exactly, so their weight would be infinite. Model those rows apart, or "
                "raise min_group."
            )
        return estimates

    first = variances(residuals)
    return first, variances(residuals_of(X, y, 1 / first[labels]))
