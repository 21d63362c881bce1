"""Adaptive Cp: best-subset selection under uneven noise."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from coursekit._core.arguments import LEVEL, NAMES, NONE, accepts, one_of, whole
from coursekit._core.messages import warn
from coursekit._core.progress import Progress
from coursekit._design import Design, build_design, independent_columns, triangle
from coursekit._fits.variance import is_exact
from coursekit._selection.acp.partition import (
    Node,
    group_labels,
    grow,
    residuals_of,
    two_pass_variances,
)
from coursekit._selection.acp.predictors import read_predictors
from coursekit._selection.acp.result import AcpSelection
from coursekit._selection.subsets.best import search_subsets


class ExactFitError(ValueError):
    """There is no noise to divide into groups."""


@accepts(
    alpha=LEVEL,
    min_group=whole(1) | NONE,
    qualitative=NAMES,
    quantitative=NAMES,
    centre=one_of("mean", "median"),
)
def acp(
    formula: str,
    data: pd.DataFrame,
    alpha: float = 0.05,
    min_group: int | None = None,
    *,
    qualitative: str | Iterable[str] = (),
    quantitative: str | Iterable[str] = (),
    centre: str = "mean",
    max_size: int | None = None,
    keep: str | Iterable[str] = (),
    time_limit: float | None = None,
    missing: str = "drop",
) -> AcpSelection:
    """Split the rows into groups of even variance, weight them, and choose a subset by Cp.

    The full model's residuals are split again and again, wherever Levene's test is significant
    after a Bonferroni correction. A group's variance is its RSS / (rows - k), with k the full
    model's rank, estimated twice over. The generalised Cp is then the Cp of the rows weighted by
    1 / variance. If nothing splits, this is `best_subset` by Cp.

    Parameters
    ----------
    formula, data, max_size, keep, time_limit
        As in `best_subset`. Splits are on the table's columns, before any transform.
    alpha
        The level of the test at each node.
    min_group
        The fewest rows in a group: more than k, and by default 2k.
    qualitative, quantitative
        Columns to treat so, whatever their type. A qualitative column is split into any two sets
        of its levels (past 16 levels, into the quieter and the noisier); a quantitative one is cut
        at a value. By default factors and columns of up to four values are qualitative.
    centre
        Levene's test measures distances from each group's ``"mean"``, as in the paper. The
        ``"median"`` makes fewer false splits under heavy tails.
    missing
        As in `ols`. The rows whose gaps were filled can form a group of their own.

    Returns
    -------
    a result like that of `best_subset`, with ``groups``, ``variances`` and ``splits``
        ``fit`` is the weighted fit, whose prediction intervals take a new row's variance from its
        group. ``plot()`` draws the tree.

    Examples
    --------
    >>> result = ck.acp("y ~ .", ck.simulate.acp_design("D1", "M5"))
    >>> result.variances[["rule", "rows"]].to_numpy().tolist()
    [['x2 = -1', 72], ['x2 = 1', 72]]

    References
    ----------
    Baek, Karaman and Ahn, Variable Selection for Heteroscedastic Data through Variance Estimation.
    """
    progress = Progress("ACp", time_limit)
    design = build_design(formula, data, missing=missing)
    design.require_intercept("acp")
    full = _full_model(design)
    least = _least_rows(full.shape[1] + 1, min_group)
    predictors = read_predictors(design, data, qualitative, quantitative)
    residuals = residuals_of(full, design.y)
    if is_exact(residuals, design.y):
        raise ExactFitError("The full model fits exactly, so there is no variance to model.")

    tree = grow(predictors, residuals, least, alpha, centre == "median")
    labels = group_labels(tree)
    first, final = two_pass_variances(full, design.y, residuals, labels)
    notes = _notes(design, tree, least)
    if tree.children:
        design = replace(design, weights=1 / final[labels])
    subsets = search_subsets(
        design, "cp", max_size, keep, True, progress, [], time_limit=time_limit
    )

    rules = _full_rules(tree)
    variances = pd.DataFrame(
        {
            "rule": [rules[id(leaf)] for leaf in tree.leaves()],
            "rows": np.bincount(labels),
            "first_pass": first,
            "variance": final,
        },
        index=pd.RangeIndex(1, len(final) + 1, name="group"),
    )
    splits = pd.DataFrame(
        [
            (
                rules[id(node)],
                len(node.rows),
                node.predictor,
                node.pvalue,
                node.level,
                bool(node.children),
            )
            for node in tree.walk()
            if node.tests
        ],
        columns=["node", "rows", "predictor", "pvalue", "level", "split"],
    )
    fields = {**vars(subsets), "_title": "ACp", "_notes": notes + subsets._notes}
    groups = pd.Series(labels + 1, design.index, name="group")
    for node in tree.walk():  # `groups` says the same, and remove_data has then one place to clear
        node.rows = np.empty(0, dtype=int)
    return AcpSelection(**fields, variances=variances, splits=splits, _tree=tree, _groups=groups)


def _full_model(design: Design) -> np.ndarray:
    """As few of the columns as span them all. Which ones they are changes no residual."""
    kept = independent_columns(triangle(design.X, design.y)[:, :-1])[0]
    if len(kept) >= design.n:
        raise ValueError(
            f"Too few rows: acp needs the residuals of the full model, and its {design.p + 1:,} "
            f"coefficients leave none on {design.rows_text()}. Use fewer terms, or a method that "
            "allows p > n, such as forward stepwise or the lasso."
        )
    return design.X[:, kept[1:] - 1]


def _least_rows(k: int, min_group: int | None) -> int:
    if min_group is None:
        return 2 * k
    if min_group <= k:
        raise ValueError(
            f"min_group must be more than the full model's {k} coefficients, since a group's "
            f"variance divides by its rows less {k}."
        )
    return int(min_group)


def _notes(design: Design, tree: Node, least: int) -> list[str]:
    notes = []
    if not tree.tests:
        notes.append(
            f"Too few rows to split: no predictor divides the {design.n} rows into two groups of "
            f"{least} or more, so even noise is assumed, untested. Lower min_group, or use "
            "fewer terms."
        )
    for number, leaf in enumerate(tree.leaves(), 1):
        if np.ptp(design.y[leaf.rows]) == 0:
            notes.append(
                f"The response has no variance in group {number} ({leaf.rule}), so that group's "
                "weight reflects lack of fit, not noise."
            )
    for note in notes:
        warn(note)
    return notes


def _full_rules(tree: Node) -> dict[int, str]:
    rules = {id(tree): tree.rule}
    for node in tree.walk():
        for child in node.children:
            rules[id(child)] = child.rule if node is tree else f"{rules[id(node)]} and {child.rule}"
    return rules
