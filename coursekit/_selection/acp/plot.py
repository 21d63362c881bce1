"""The variance tree, drawn from left to right so that long rules have room."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from coursekit._core.style import BLUE, GREY, figure, literal
from coursekit._selection.acp.partition import Node


def variance_tree(root: Node, table: pd.DataFrame) -> Figure:
    nodes, leaves = root.walk(), root.leaves()
    depth, height = {id(nodes[0]): 0}, {id(leaf): float(i) for i, leaf in enumerate(leaves)}
    for node in nodes:
        depth.update({id(child): depth[id(node)] + 1 for child in node.children})
    for node in reversed(nodes):
        if node.children:
            height[id(node)] = sum(height[id(child)] for child in node.children) / 2
    levels = max(depth.values()) + 1

    size = min(12.0, max(2.4, 0.9 + 0.45 * len(leaves)))
    picture, (tree, bars) = figure(2, height=size, width_ratios=[5, 2], sharey=True)
    font = min(10.0, max(6.0, 42 / levels))
    for node in nodes:
        x, y = depth[id(node)], height[id(node)]
        tree.plot([x, x + 1 if node.children else levels], [y, y], color=GREY, linewidth=1)
        label = literal(
            node.rule,
            max(10, int(620 / font / (levels if node.children else levels / (levels - x)))),
        )
        tree.annotate(label, (x, y), (3, 3), textcoords="offset points", fontsize=font)
        if node.children:
            tree.plot(
                [x + 1] * 2, [height[id(child)] for child in node.children], color=GREY, linewidth=1
            )
            evidence = f"p = {node.pvalue:.1g}"
            tree.annotate(
                evidence,
                (x, y),
                (3, -3),
                textcoords="offset points",
                va="top",
                fontsize=0.85 * font,
                color=GREY,
            )
    tree.set(xlim=(0, levels), ylim=(len(leaves) - 0.5, -0.6))
    tree.set_axis_off()

    bars.barh(range(len(leaves)), table["variance"], 0.6, color=BLUE)
    bars.set_yticks(range(len(leaves)), [f"{rows:,} rows" for rows in table["rows"]])
    bars.tick_params(labelleft=True, labelsize=9)
    bars.locator_params(axis="x", nbins=3)
    bars.set_xlabel("variance")
    return picture
