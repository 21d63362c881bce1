from functools import partial

import pytest

import coursekit as ck
from tests.replication import max_score
from tests.replication.report import differs


@pytest.mark.parametrize("key", [("Table 2", "i", 10), ("Table 8", "ii", 10)])
def test_a_few_cells_at_a_small_size(key):
    methods, theirs = ["q = 1", "q = 2", "logit cv"], max_score.published(key)
    ours = ck.replicate(partial(max_score.experiment, *key[1:], methods), 25)
    cells = [(method, m) for method in methods for m in ("v2 chosen", "score in", "score out")]
    assert [c for c in cells if differs(ours[": ".join(c)], theirs.loc[c], max_score.RUNS)] == []


def test_a_warm_start_never_beats_a_cold_one():
    ours = ck.replicate(partial(max_score.starts, "boxes", (1,), max_score.PROGRAM_SECONDS), 10)
    assert (ours["cold 1 score"] - ours["warm 1 score"]).between(0, 3).all()
