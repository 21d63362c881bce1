import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.support import correlated_table


@pytest.mark.parametrize("method", [ck.lasso, ck.ridge])
def test_all_levels_is_the_fit_to_every_dummy_and_has_no_baseline(method):
    table = correlated_table(0, 90, 2, [1]).assign(g=list("abc") * 30)
    table["y"] += 2 * (table["g"] == "a")
    fit = method("y ~ .", table, 0.2, all_levels=True)
    dummies = pd.get_dummies(table, dtype=float)
    np.testing.assert_allclose(fit.params, method("y ~ .", dummies, 0.2).params, atol=1e-9)

    renamed = table.replace({"g": {"a": "z"}})
    again = method("y ~ .", renamed, 0.2, all_levels=True).predict(renamed)
    np.testing.assert_allclose(again, fit.predict(table), atol=1e-8)
    assert not np.allclose(method("y ~ .", table, 0.2).predict(table), again, atol=0.01)
    if fit.fit is not None:
        refit = ck.ols(f"y ~ {' + '.join(fit.selected)}", table)
        pd.testing.assert_series_equal(fit.fit.params, refit.params)
