import numpy as np

import coursekit as ck
from tests.support import correlated_table


def test_a_sampling_weight_does_not_narrow_a_rows_prediction_interval():
    table = correlated_table(0, 6000, 2, [1]).assign(w=[1.0, 40.0] * 3000)
    new = table[2000:]
    fit = ck.adaptive_stepwise("y ~ .", table[:2000], "w").fit
    ends = fit.get_prediction(new).summary_frame()
    covered = (ends["obs_ci_lower"] < new["y"]) & (new["y"] < ends["obs_ci_upper"])
    np.testing.assert_allclose(covered.groupby(new["w"]).mean(), 0.95, atol=0.02)
