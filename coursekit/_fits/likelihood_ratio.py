"""The test of one fit against a larger one."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtrc

from coursekit._fits.model_test import ModelTest


def likelihood_ratio(smaller: Any, larger: Any) -> ModelTest:
    """Test whether the terms that `larger` adds to `smaller` all have a slope of zero.

    The statistic is twice the gain in log-likelihood. The two fits must be of one kind, on the
    same rows, and nested.

    Examples
    --------
    >>> women = ck.load("blood_pressure")
    >>> fits = [ck.logit(f"disease ~ {terms}", women) for terms in ("1", "age + sbp")]
    >>> print(f"{ck.likelihood_ratio(*fits).statistic:.3f}")
    18.524
    """
    if not (
        hasattr(smaller, "llf")
        and hasattr(larger, "llf")
        and type(smaller.model) is type(larger.model)
    ):
        raise ValueError("likelihood_ratio takes two fits of one kind, such as two from ck.logit.")
    models = smaller.model, larger.model
    rows = [np.asarray(model.data.row_labels) for model in models]
    weights = [getattr(model, "weights", 1) for model in models]
    if not all(
        np.array_equal(*pair) for pair in (rows, weights, [model.endog for model in models])
    ):
        raise ValueError(
            "The two fits differ in their rows, responses or weights. Drop the rows with missing "
            "values first, and fit both to what is left."
        )
    df = round(smaller.df_resid - larger.df_resid)
    X, Q = models[0].exog, np.linalg.qr(models[1].exog)[0]
    if df <= 0 or np.any(
        np.linalg.norm(X - Q @ (Q.T @ X), axis=0) > 1e-8 * np.linalg.norm(X, axis=0)
    ):
        raise ValueError("The first fit must be nested in the second: the same terms, less some.")
    statistic = max(0.0, 2 * float(larger.llf - smaller.llf))
    values, labels = (float(smaller.llf), float(larger.llf)), ("smaller log L", "larger log L")
    return ModelTest(
        "Likelihood-ratio test", statistic, float(chdtrc(df, statistic)), values, labels, df=df
    )
