"""Splitting the rows into groups of even variance, and estimating those variances."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack
from scipy.special import fdtrc

from coursekit._design import triangle
from coursekit._selection.acp.predictors import Predictor
from coursekit._selection.acp.splits import Split, best_split


@dataclass
class Node:
    rows: np.ndarray
    rule: str  # what sets it apart from its sibling
    children: tuple[Node, ...] = ()
    predictor: str = ""
    pvalue: float = np.nan
    level: float = np.nan
    tests: int = 0
    # What a new row needs, to find its way to a child.
    column: str = ""
    marks_gaps: bool = False
    cut: float = np.nan
    side_of: dict[Hashable, int] = field(default_factory=dict)
    noisier: int = 0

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
    splits = [best_split(each, node.rows, residuals, least, by_median) for each in predictors]
    splits = [split for split in splits if split.tests]
    node.tests = sum(split.tests for split in splits)
    if not splits:
        return
    pvalues = fdtrc(1, len(residuals) - 2, [split.statistic for split in splits])
    levels = alpha / node.tests * np.array([split.share for split in splits])
    # A wide factor's statistic is large by chance, and must not hide one that passes its level.
    passing = np.flatnonzero(pvalues <= levels)
    best, *rivals = passing if len(passing) else range(len(splits))
    for rival in rivals:
        if splits[rival].statistic > splits[best].statistic * (1 + 1e-10):  # it may be the same
            best = rival
    node.predictor = splits[best].predictor.name
    node.pvalue, node.level = float(pvalues[best]), float(levels[best])
    if len(passing):
        _divide(node, splits[best], residuals)


def _divide(node: Node, split: Split, residuals: np.ndarray) -> None:
    predictor = split.predictor
    values = predictor.values[node.rows]
    if predictor.levels is None:
        node.cut = float(split.where)
        right = values > node.cut
        rules = [f"{predictor.name} {sign} {node.cut:.6g}" for sign in "≤>"]
    else:
        right, levels, rules = np.isin(values, split.where), list(predictor.levels), []
        for side in (0, 1):
            present = [levels[code] for code in np.unique(values[right == side])]
            node.side_of.update(dict.fromkeys(present, side))
            names = ", ".join(predictor.levels[level] for level in present)
            rules.append(f"{predictor.name} = {names}")
    node.column, node.marks_gaps = predictor.column, predictor.marks_gaps
    node.noisier = int(np.mean(residuals[right] ** 2) > np.mean(residuals[~right] ** 2))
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
