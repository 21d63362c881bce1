from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import coursekit as ck
from tests.support import R_VALUES, assert_like_r, correlated_table


@pytest.mark.parametrize(("method", "count", "key"), [(ck.pcr, 5, "pcr_5"), (ck.pls, 2, "pls_2")])
def test_agrees_with_rs_pls_package_and_ends_at_least_squares(method, count, key):
    hitters = ck.load("hitters")
    fit = method("Salary ~ .", hitters, count)
    assert_like_r(fit.params[1:], R_VALUES["hitters"][key])
    np.testing.assert_allclose(
        fit.coefficients.loc[19], ck.ols("Salary ~ .", hitters).params, rtol=1e-7
    )
    assert fit.components == count and fit.path["x_variance"][19] == pytest.approx(1)


@pytest.mark.parametrize("count", [1, 3, 5])
def test_wide_pls_is_least_squares_on_a_krylov_space(count):
    table = correlated_table(0, 25, 60, [1, 1])
    Z, y = stats.zscore(table.drop(columns="y").to_numpy()), table["y"].to_numpy()
    powers = [np.linalg.matrix_power(Z @ Z.T / 100, k) @ y for k in range(1, count + 1)]
    Q = np.linalg.qr(np.column_stack(powers))[0]
    np.testing.assert_allclose(ck.pls("y ~ .", table, count).predict(table), y.mean() + Q @ Q.T @ y)


def test_pls_on_a_balanced_experiment_needs_one_component():
    table = pd.DataFrame(product([-1, 1], repeat=4)).add_prefix("x")
    table["y"] = 2 * table["x0"] + table["x1"] * table["x2"]
    for count in (1, 4):
        np.testing.assert_allclose(
            ck.pls("y ~ .", table, count).params, [0, 2, 0, 0, 0], atol=1e-12
        )


@pytest.mark.parametrize("method", [ck.pcr, ck.pls])
def test_more_components_than_the_rank(method):
    table = correlated_table(0, 30, 3).assign(total=lambda t: t["x0"] + t["x1"])
    with pytest.raises(ValueError, match=r"More components than the rank.*only 3"):
        method("y ~ .", table, 4)
    with pytest.raises(ValueError, match="only 9 independent"):
        method("y ~ .", correlated_table(0, 10, 30), 10)
    with pytest.raises(ValueError, match="whole number"):
        method("y ~ .", table, 1.5)
    with pytest.raises(ValueError, match="not cross-validated"):
        method("y ~ .", table, 2).by("cv")
    assert len(method("y ~ .", table, max_components=2).path) == 3
