"""Each paper's method with each kind of term, gaps and new rows, against a plain refit."""

import pickle

import numpy as np
import pandas as pd
import pytest

import coursekit as ck
from tests.selection.overlapping import overlapping_table, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::coursekit.CoursekitWarning")
FORMULAS = [
    "x + poly(total, 2) + C(k)",
    "x + bs(total, df=4) + flag",
    "x + total + I(total**2) + I(tv == 'yes')",
    "x + I(total - total.mean()) + tv:web",
    "x + total * flag + web:x",
    "x + total + `odd name` + flat",
]


def crossed(seed, n):
    """The rows to fit on, under a repeated index, and new rows with a new level and a gap."""
    table = overlapping_table(seed, n + 30)
    table = table.assign(k=np.arange(n + 30) % 3, flag=table["tv"] == "yes", flat=1.0)
    table["odd name"] = table["tv"].astype("category")
    table = with_gaps(table, ["total", "web"]).set_axis(np.arange(n + 30) // 2)
    new = table[n:].reset_index(drop=True).astype({"odd name": object})
    new.loc[0, ["web", "tv", "odd name", "k"]] = ["new", "new", "new", 9]
    new.loc[1, "x"] = np.nan
    return table[:n], new


@pytest.mark.parametrize("missing", ["drop", "fill"])
@pytest.mark.parametrize("terms", FORMULAS)
class TestCrossed:
    def test_acp(self, terms, missing):
        table, new = crossed(0, 400)
        result = pickle.loads(
            pickle.dumps(ck.acp(f"y ~ {terms}", table, keep="x", missing=missing))
        )
        used = table if missing == "fill" else table[is_complete(terms, table)]
        weights = 1 / result.variances["variance"][result.groups].to_numpy()
        refit = ck.ols(formula_of(result), used, weights=weights, missing=missing)
        assert_same_model(result, refit, new)
        frame = result.fit.get_prediction(new).summary_frame()
        assert frame["obs_ci_upper"].isna().equals(result.predict(new).isna())

    def test_csslr(self, terms, missing):
        table, new = crossed(1, 700)
        table = table.assign(y=table["y"] > 0.5)
        result = ck.csslr(f"y ~ {terms}", table, levels={"calibration": 0}, missing=missing)
        used = table if missing == "fill" else table[is_complete(terms, table)]
        assert_same_model(result, ck.logit(formula_of(result), used, missing=missing), new)

    def test_max_score(self, terms, missing):
        table, new = crossed(2, 40)
        table = table.assign(y=table["y"] > 0.5)
        rule = ck.max_score(f"y ~ {terms}", table, tolerance=0.2, missing=missing)
        used = table if missing == "fill" else table[is_complete(terms, table)]
        assert rule.n_dropped == len(table) - len(used)
        assert rule.score == np.sum(rule.predict(used).to_numpy() == used["y"].to_numpy())
        alone = pd.concat([rule.predict(new[i : i + 1]) for i in range(3)])
        np.testing.assert_array_equal(alone, rule.predict(new)[:3])
        assert np.isnan(alone[1]) == (missing == "drop")


def is_complete(terms, table):
    return (
        table[[name for name in ("total", "web") if name in terms]].notna().all(axis=1).to_numpy()
    )


def formula_of(result):
    return "y ~ " + " + ".join(f"`{t}`" if t == "odd name" else t for t in result.selected)


def assert_same_model(result, refit, new):
    assert result.selected
    for params in (result.params, result.fit.params):
        assert params.to_dict() == pytest.approx(refit.params.to_dict(), rel=1e-6)
    np.testing.assert_allclose(result.predict(new), refit.predict(new), rtol=1e-6)
