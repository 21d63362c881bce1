import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import coursekit as ck
from coursekit._design import build_design
from coursekit._fits.logistic import kernels
from coursekit._fits.logistic.method import limiting_fit
from coursekit._fits.logistic.newton import NewtonFitter, fitter_of
from tests.support import binary_table, dummies


def levels_table():
    rng = np.random.default_rng(3)
    table = binary_table(0, 400, 2, [1])
    return table.assign(
        g=rng.choice(list("abcd"), 400, p=[0.1, 0.4, 0.4, 0.1]),
        h=rng.choice(list("uv"), 400),
        d=(rng.random(400) < 0.05).astype(int),
    )


@pytest.mark.parametrize("probit", [False, True])
@pytest.mark.parametrize("unit", [1, 1e-14, 1e9])
def test_whole_weights_repeat_rows(probit, unit):
    table, counts = binary_table(0, 600, 2, [1]), np.arange(600) % 3 + 1
    X, y, uses = dummies(table, ["x0", "x1"]), table["y"].to_numpy(float), np.arange(3)
    weighted = NewtonFitter(X.T, y, probit, counts * float(unit)).fit(uses)
    repeated = NewtonFitter(X.repeat(counts, 0).T, y.repeat(counts), probit).fit(uses)
    assert weighted.converged and weighted.deviance == pytest.approx(repeated.deviance * unit)
    np.testing.assert_allclose(weighted.beta, repeated.beta)


@pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
@pytest.mark.parametrize("probit", [False, True])
@pytest.mark.parametrize(
    ("terms", "rows", "event", "named"),
    [
        ("x0 + g", "g == 'd'", 0, "g = 'd' has no event"),
        ("x0 + g + h", "g == 'a'", 1, "g = 'a' has only events"),
        ("x0 + g - 1", "g == 'a'", 0, "g = 'a' has no event"),
        ("x0 + x1 * g", "g == 'd'", 0, "g = 'd' has no event"),
        ("x0 + g + d", "d == 1", 1, "d = 1 has only events"),
        ("x0 + g * h", "g == 'a' and h == 'v'", 0, "g = 'a' with h = 'v' has no event"),
    ],
)
def test_the_limit_is_the_fit_to_the_other_rows(probit, terms, rows, event, named):
    table = levels_table()
    pure = table.eval(rows).to_numpy()
    table.loc[pure, "y"] = event
    fit = limiting_fit(build_design(f"y ~ {terms}", table, kind="binary"), probit)
    X = pd.DataFrame(fit.model.exog, columns=fit.params.index)[~pure]
    U, sizes, _ = np.linalg.svd(X.drop(columns="x0"), full_matrices=False)
    basis = np.column_stack([X["x0"], U[:, sizes > 1e-8]])
    rest = (sm.Probit if probit else sm.Logit)(table["y"][~pure].to_numpy(), basis).fit(disp=0)
    assert fit.aic == pytest.approx(-2 * rest.llf + 2 * X.shape[1])
    assert (fit.params["x0"], fit.bse["x0"]) == pytest.approx((rest.params[0], rest.bse[0]), 1e-5)
    np.testing.assert_allclose(fit.predict(table[~pure]), rest.predict(), atol=1e-7)
    with pytest.warns(UserWarning, match=f"for {pure.sum()} rows .* infinite coefficient"):
        np.testing.assert_allclose(fit.predict(table)[pure], event, atol=1e-9)
    assert (fit.bse.isna() == ~(np.diag(fit.cov_params()) < 100)).all() and fit.bse.isna().any()
    assert named in str(fit.summary()) and "firth" in repr(fit)


def test_a_search_gets_the_same_limits_from_any_start_and_passes_over_true_separation():
    table = levels_table()
    table.loc[table["g"] == "a", "y"] = 0
    table.loc[table["d"] == 1, "y"] = 1  # so level a has no event only once these rows are gone
    table = table.assign(leak=table["y"] + 0.01 * table["x1"], copy=table["y"], again=table["x0"])
    design = build_design("y ~ x0 + g + h + d + leak + copy + again", table, kind="binary")
    fitter, start = fitter_of(design, False), None
    for terms, status in [
        ("x0 g d", kernels.LIMIT),
        ("x0 g h d", kernels.LIMIT),
        ("h d", kernels.LIMIT),
        ("x0 h", kernels.CONVERGED),
        ("g d leak", kernels.DIVERGED),
        ("g d copy", kernels.DIVERGED),
        ("copy", kernels.DIVERGED),
        ("x0 d again", kernels.ALIASED),
    ]:
        chosen = design.find_terms("terms", terms.split())[design.term_of]
        uses = np.flatnonzero([True, *chosen])
        fit = fitter.fit(uses, start)
        assert fit.status == status, terms
        if fit.usable:
            start = fit.beta
            plain = NewtonFitter(fitter.columns, design.y).fit(uses)
            assert fit.deviance == pytest.approx(plain.deviance, abs=1e-6)
    with pytest.raises(ValueError, match="Separation"):
        limiting_fit(build_design("y ~ g + leak", table, kind="binary"))
    with pytest.raises(ValueError, match="Separation"):
        ck.logit("y ~ d", table)
