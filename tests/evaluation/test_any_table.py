"""Every method takes any column name and any of pandas' types, and its result can be pickled."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import coursekit as ck

NUMERIC = [ck.ols, ck.fgls, ck.best_subset, ck.stepwise, ck.ridge, ck.lasso, ck.pcr, ck.pls]
NUMERIC += [ck.adaptive_stepwise, ck.acp]
BINARY = [ck.logit, ck.multinomial_logit, ck.max_score, ck.csslr, ck.adaptive_stepwise]
BINARY += [partial(ck.stepwise, family="binomial"), partial(ck.lasso, family="binomial")]
CASES = [(method, False) for method in NUMERIC] + [(method, True) for method in BINARY]
NAMES = ["2nd größe", "$a^$ <b>", "class", "__import__('sys').exit()", "a:b `c`", "the y"]
TYPES = ["Float64", "Int64", "boolean", "string", "category"]


@pytest.mark.parametrize(("method", "is_binary"), CASES)
def test_awkward_tables_give_the_plain_answer(method, is_binary):
    rng = np.random.default_rng(0)
    plain = pd.DataFrame({"a": rng.normal(size=200), "b": rng.integers(0, 9, 200)})
    plain = plain.assign(c=rng.random(200) < 0.5, d=rng.choice(["u", "v"], 200))
    plain["e"] = rng.choice(["p", "q", "r"], 200)
    y = 2 * plain["a"] + 0.5 * (plain["b"] - 4) + plain["c"] + rng.logistic(size=200)
    plain["y"] = (y > 0).astype(int) if is_binary else y
    plain.loc[3, "a"] = np.nan
    types = dict(zip(plain, [*TYPES, "boolean" if is_binary else "Float64"], strict=True))
    awkward = plain.astype(types).set_axis(NAMES, axis="columns").set_axis(np.arange(200) % 7)
    before = awkward.copy(deep=True)

    result = pickle.loads(pickle.dumps(method("`the y` ~ .", awkward)))
    expected = method("y ~ .", plain).predict(plain)
    np.testing.assert_allclose(result.predict(awkward), expected, rtol=1e-9, atol=1e-12)
    assert result.predict(awkward).index.equals(awkward.index)
    assert "<b>$" not in result._repr_html_() and "$ <b>" not in result._repr_html_()
    if hasattr(result, "plot"):
        assert result.plot()._repr_png_()
    pd.testing.assert_frame_equal(awkward, before)
