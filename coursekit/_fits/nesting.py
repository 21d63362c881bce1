"""Whether one fit may be tested against another."""

from __future__ import annotations

from typing import Any

import numpy as np

from coursekit._fits.additions import require_rows


def require_nested(smaller: Any, larger: Any) -> int:
    """Return the number of coefficients that `larger` adds."""
    require_rows(smaller)
    require_rows(larger)
    first, second = smaller.model, larger.model
    labels = first.data.row_labels, second.data.row_labels
    if not np.array_equal(first.endog, second.endog) or (
        all(rows is not None for rows in labels) and not np.array_equal(*labels)
    ):
        raise ValueError(
            "The two fits differ in their rows or responses. Drop the rows with missing "
            "values first, and fit both to what is left."
        )
    if np.any(getattr(first, "weights", 1) != getattr(second, "weights", 1)):
        raise ValueError(
            "The two fits differ in their weights, as two fits by fgls do. Give both the same "
            "weights, or test the added terms with ck.anova on the larger fit."
        )
    df = round(smaller.df_resid - larger.df_resid)
    X, Q = first.exog, np.linalg.qr(second.exog)[0]
    if df <= 0 or np.any(
        np.linalg.norm(X - Q @ (Q.T @ X), axis=0) > 1e-8 * np.linalg.norm(X, axis=0)
    ):
        raise ValueError("The smaller fit must be nested in the larger: the same terms, less some.")
    return df
