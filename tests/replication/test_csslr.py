from functools import partial

import pytest

import coursekit as ck
from tests.replication import csslr
from tests.replication.report import differs


@pytest.mark.parametrize("number", [5, 6])
def test_how_often_each_method_admits_noise_at_a_small_size(number):
    ours = ck.replicate(partial(csslr.experiment, number), 40)
    shares = {method: csslr.published(number, method, "noise")[0] / 100 for method in csslr.METHODS}
    assert [
        m for m, share in shares.items() if differs(ours[f"{m} noise"] > 0, share, csslr.RUNS)
    ] == []
