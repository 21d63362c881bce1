import numpy as np
import pytest

import coursekit as ck
from tests.replication import acp
from tests.replication.report import differs


@pytest.mark.parametrize(
    "cell", [("D1", "M1"), ("D1", "M5"), ("D4", "M13"), ("quantitative", "M5")]
)
def test_a_few_cells_at_a_small_size(cell):
    _, published, columns = next(table for table in acp.TABLES if cell in table[1])
    ours = acp.simulate(*cell, runs=300)
    figures = {c: x / 100 for c, x in zip(columns, published[cell], strict=True) if x is not None}
    assert [c for c, x in figures.items() if differs(ours[c], x, acp.RUNS)] == []


@pytest.mark.parametrize("cell", [("D2", "M7"), ("D3", "M1"), ("quantitative", "M22")])
def test_the_quick_route_gives_what_the_public_functions_give(cell):
    for seed in range(10):
        table = ck.simulate.acp_design(*cell, seed=seed)
        labels, plain, adaptive = acp.choices(table.to_numpy()[:, :4], table["y"].to_numpy())
        result = ck.acp("y ~ .", table)
        assert np.array_equal(result.groups, labels + 1)
        assert result.selected == list(table.columns[:4][adaptive])
        assert ck.best_subset("y ~ .", table, "cp").selected == list(table.columns[:4][plain])


def test_a_real_gap_is_flagged():
    assert differs([1] * 60 + [0] * 40, 0.8, 10_000) and not differs(
        [1] * 75 + [0] * 25, 0.8, 10_000
    )
