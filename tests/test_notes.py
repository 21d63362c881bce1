"""A note that is the only record of some terms or rows leaves a way to every one of them."""

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from coursekit._core.messages import full_listing, warn
from tests.support import correlated_table

TABLE = correlated_table(0, 300, 2, [2, 1])
NAMES = [f"extra{i}" for i in range(20)]


def warned(call):
    with pytest.warns(ck.CoursekitWarning) as caught:
        call()
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("method", [ck.ols, ck.ridge, ck.stepwise])
@pytest.mark.parametrize(
    "column", [1.0, TABLE["x0"], TABLE["x0"].mask(TABLE.index < 99)], ids=["one", "copy", "missing"]
)
def test_every_column_is_named(method, column):
    said = warned(lambda: method("y ~ .", TABLE.assign(**dict.fromkeys(NAMES, column))))
    assert all(repr(name) in said for name in NAMES)


def test_every_prediction_that_cannot_be_trusted_is_named():
    pure = np.arange(300) < 20
    table = TABLE.assign(y=(np.arange(300) % 2 == 0) | pure, pure=pure)
    with pytest.warns(ck.CoursekitWarning, match="Separation"):
        model = ck.stepwise("y ~ pure", table, family="binomial")
    assert f"20 rows ({', '.join(map(str, range(20)))})" in warned(lambda: model.predict(table))


def test_a_list_that_is_cut_says_how_to_see_the_rest():
    table = TABLE.join(pd.DataFrame(1.0, TABLE.index, [f"c{i}" for i in range(120)]))
    said = warned(lambda: ck.ridge("y ~ .", table))
    assert "'c99' and 20 more" in said and 'set_option("display.max_seq_items", None)' in said
    with pd.option_context("display.max_seq_items", None):
        assert "'c119' are left out" in warned(lambda: ck.ridge("y ~ .", table))


def test_of_equally_common_warnings_a_comparison_keeps_the_first_in_every_run():
    def noisy(formula, table):
        for name in [*NAMES, NAMES[-1]]:
            warn(name)
        return ck.ols(formula, table)

    found = ck.compare("y ~ .", TABLE, {"noisy": noisy})
    assert found.notes == ["noisy: extra0 (In 5 of 5 folds.)"]


def test_a_list_that_is_kept_short_gives_way_to_the_users_own_limit():
    assert full_listing(range(9), most=4).startswith("0, 1, 2, 3 and 5 more (to see them")
    with pd.option_context("display.max_seq_items", None):
        assert full_listing(range(9), most=4).endswith("7, 8")
