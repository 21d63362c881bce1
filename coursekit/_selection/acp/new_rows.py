"""Finding the group, and so the variance, of a new row."""

from __future__ import annotations

import numpy as np
import pandas as pd

from coursekit._core.messages import counted, full_listing, warn
from coursekit._design import Design, columns
from coursekit._selection.acp.partition import Node


def new_weights(
    design: Design, tree: Node, variances: np.ndarray, data: pd.DataFrame
) -> np.ndarray:
    """Send each row down the tree. Where a split cannot place it, it takes the noisier side."""
    table = columns.as_table(data)
    given = {node.column for node in tree.walk() if node.children} & design.variables_in(table)
    variables = design.new_variables(table, given)
    rows_at = {id(tree): np.arange(len(table))}
    is_guessed, to_blame = np.zeros(len(table), dtype=bool), []
    for node in (node for node in tree.walk() if node.children):
        rows = rows_at[id(node)]
        sides = np.full(len(rows), np.nan)
        if node.column in given:
            values = (
                design.missing_in(table, node.column) * 1.0
                if node.marks_gaps
                else variables[node.column]
            )
            sides = _sides(node, values[rows])
        if (unknown := np.isnan(sides)).any():
            sides[unknown], is_guessed[rows[unknown]] = node.noisier, True
            to_blame.append(node.column)
        rows_at |= {id(child): rows[sides == side] for side, child in enumerate(node.children)}
    if to_blame:
        warn(
            f"The variance groups cannot place {counted(int(is_guessed.sum()), 'row')} by "
            f"{full_listing(dict.fromkeys(to_blame))}: the value is absent, or new to that split. "
            "Such a row takes the noisier side, so its prediction interval may be too wide."
        )
    weights = np.empty(len(table))
    for leaf, variance in zip(tree.leaves(), variances, strict=True):
        weights[rows_at[id(leaf)]] = 1 / variance
    return weights


def _sides(node: Node, values: np.ndarray | pd.Categorical) -> np.ndarray:
    """0 for left, 1 for right, and NaN where the split does not say."""
    if node.side_of:
        return np.array([node.side_of.get(value, np.nan) for value in values], dtype=float)
    numbers = np.asarray(values, dtype=float)
    return np.where(np.isnan(numbers), np.nan, numbers > node.cut)
