"""The bootstrap of least squares, beside R's boot with lm."""

import pytest

import coursekit as ck
from tests.benchmarks.timing import has_r, in_r, seconds, versus
from tests.support import correlated_table


def boot():
    if not has_r("boot"):
        pytest.skip("needs R's boot")
    table = correlated_table(0, 1000, 10, [1, 1])
    call = "boot(d, function(rows, i) coef(lm(y ~ ., rows[i, ])), 2000)"
    theirs, errors = in_r("boot", table, call, "apply(result$t, 2, sd)")
    assert list(ck.bootstrap(ck.ols("y ~ .", table)).bse) == pytest.approx(errors, rel=0.1)
    ours = seconds(lambda: ck.bootstrap(ck.ols("y ~ .", table)))
    yield versus("2,000 resamples of 1,000 rows by 10 columns", ours, "boot with lm", theirs)


BENCHMARKS = {"boot": boot}
