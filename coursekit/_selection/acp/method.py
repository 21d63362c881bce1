"""Adaptive Cp: best-subset selection under uneven noise."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import (
    as_names,
    check_between,
    check_choice,
    check_count,
    suggestion,
    warn,
)
from coursekit._core.progress import Progress
from coursekit._design import Design, build_design, full_rank, triangle
from coursekit._fits.least_squares.result import is_exact
from coursekit._selection.acp.partition import (
    Node,
    Predictor,
    group_labels,
    grow,
    residuals_of,
    two_pass_variances,
)
from coursekit._selection.acp.result import AcpSelection
from coursekit._selection.subsets.best import search_subsets

FEW_VALUES = 4
MOST_LEVELS = 16  # 32,767 splits


class ExactFitError(ValueError):
    """There is no noise to divide into groups."""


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
) -> AcpSelection:
    """Split the rows into groups of even variance, weight them, and choose a subset by Cp.

    The full model's residuals are split again and again, wherever Levene's test is significant
    after a Bonferroni correction. A group's variance is its RSS / (rows - k), with k the full
    model's coefficients, estimated twice over. The generalised Cp is then the Cp of the rows
    weighted by 1 / variance. If nothing splits, this is `best_subset` by Cp.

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
        of its levels, of which it may have 16; a quantitative one is cut at a value. By default
        factors and columns of up to four values are qualitative.
    centre
        Levene's test measures distances from each group's ``"mean"``, as in the paper. The
        ``"median"`` makes fewer false splits under heavy tails.

    Returns
    -------
    a result like that of `best_subset`, with ``groups``, ``variances`` and ``splits``
        ``fit`` is the weighted fit, and ``plot()`` draws the tree.

    Examples
    --------
    >>> result = ck.acp("y ~ .", ck.simulate.acp_design("D1", "M5"))
    >>> result.variances[["rule", "rows"]].to_numpy().tolist()
    [['x2 = -1', 72], ['x2 = 1', 72]]

    References
    ----------
    Baek, Karaman and Ahn, Variable Selection for Heteroscedastic Data through Variance Estimation.
    """
    check_between("alpha", alpha, 0, 1)
    check_choice("centre", centre, ("mean", "median"))
    progress = Progress("ACp", time_limit)
    design, _ = full_rank(build_design(formula, data))
    design.require_intercept("acp")
    least = _least_rows(design, min_group)
    predictors = _predictors(design.variables(data), qualitative, quantitative)
    residuals = residuals_of(design.X, design.y)
    if is_exact(residuals, design.y):
        raise ExactFitError("The full model fits exactly, so there is no variance to model.")

    tree = grow(predictors, residuals, least, alpha, centre == "median")
    labels = group_labels(tree)
    first, final = two_pass_variances(design.X, design.y, residuals, labels)
    notes = _notes(design, tree, least)
    if tree.children:
        design = replace(design, weights=1 / final[labels])
    R = triangle(design.X, design.y, True, design.weights)
    subsets = search_subsets(design, R, "cp", max_size, keep, True, progress, [])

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
                alpha / node.tests,
                bool(node.children),
            )
            for node in tree.walk()
            if node.tests
        ],
        columns=["node", "rows", "predictor", "pvalue", "level", "split"],
    )
    fields = {**vars(subsets), "_title": "ACp", "_notes": notes + subsets._notes}
    groups = pd.Series(labels + 1, design.index, name="group")
    return AcpSelection(**fields, groups=groups, variances=variances, splits=splits, _tree=tree)


def _least_rows(design: Design, min_group: int | None) -> int:
    k = design.p + 1
    if min_group is None:
        return 2 * k
    check_count("min_group", min_group, 1)
    if min_group <= k:
        raise ValueError(
            f"min_group must be more than the full model's {k} coefficients, since a group's "
            f"variance divides by its rows less {k}."
        )
    return int(min_group)


def _predictors(variables: dict[str, Any], qualitative: Any, quantitative: Any) -> list[Predictor]:
    kinds: dict[str, bool] = {}
    for is_qualitative, names in ((True, qualitative), (False, quantitative)):
        for name in as_names(names):
            if name not in variables:
                raise ValueError(
                    f"{name!r} is not a column of the model. {suggestion(name, variables)}"
                )
            if kinds.setdefault(name, is_qualitative) != is_qualitative:
                raise ValueError(f"{name!r} is named as both qualitative and quantitative.")
    return [as_predictor(name, values, kinds.get(name)) for name, values in variables.items()]


def as_predictor(name: str, values: Any, is_qualitative: bool | None = None) -> Predictor:
    if isinstance(values, pd.Categorical):
        if is_qualitative is False:
            if not pd.api.types.is_numeric_dtype(values.categories):
                raise ValueError(f"{name!r} holds labels, so it cannot be quantitative.")
            return Predictor(name, np.asarray(values, dtype=float))
        levels, codes = values.categories.tolist(), values.codes
    else:
        numbers, codes = np.unique(values, return_inverse=True)
        if not (len(numbers) <= FEW_VALUES if is_qualitative is None else is_qualitative):
            return Predictor(name, values)
        levels = [f"{number:.10g}" for number in numbers]
    if len(levels) > MOST_LEVELS:
        raise ValueError(
            f"Too many levels: {name!r} has {len(levels):,}, and the limit is {MOST_LEVELS}, since "
            "every two-way split of them is tested. Merge some, or make it quantitative."
        )
    return Predictor(name, codes.astype(np.int64), levels)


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
