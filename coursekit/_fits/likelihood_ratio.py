"""The test of one fit against a larger one."""

from __future__ import annotations

from typing import Any

from scipy.special import chdtrc

from coursekit._core.messages import warn
from coursekit._fits.logistic.firth import penalised_ratio
from coursekit._fits.logistic.result import COUNTS_NOTE
from coursekit._fits.model_test import ModelTest
from coursekit._fits.nesting import require_nested

_SANDWICH_NOTE = (
    "A likelihood ratio assumes independent rows and the model's own variance, so this test "
    "ignores the fits' sandwich errors. ck.anova(larger) and larger.wald_test follow them."
)


def likelihood_ratio(smaller: Any, larger: Any) -> ModelTest:
    """Test whether the terms that `larger` adds to `smaller` all have a slope of zero.

    The statistic is twice the gain in log-likelihood. The two fits must be of one kind, on the
    same rows, and nested. It cannot follow a sandwich ``cov``, and warns of one: use `anova`.
    Two of Firth's fits are compared by penalised likelihood, both with the larger's penalty.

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
        and _is_firth(smaller) == _is_firth(larger)
    ):
        raise ValueError("likelihood_ratio takes two fits of one kind, such as two from ck.logit.")
    df, name = require_nested(smaller, larger), "Likelihood-ratio test"
    statistic = max(0.0, 2 * float(larger.llf - smaller.llf))
    if _is_firth(larger):
        name, design = "Penalised likelihood-ratio test", larger._design
        statistic = penalised_ratio(smaller.model.exog, larger.model.exog, design.y, design.weights)
    notes: tuple[str, ...] = ()
    if any(getattr(fit, "cov_type", "nonrobust") != "nonrobust" for fit in (smaller, larger)):
        notes = (_SANDWICH_NOTE,)
    elif COUNTS_NOTE in getattr(larger, "_notes", ()):
        notes = (COUNTS_NOTE,)
    for note in notes:
        warn(note)
    values, labels = (float(smaller.llf), float(larger.llf)), ("smaller log L", "larger log L")
    pvalue = float(chdtrc(df, statistic))
    return ModelTest(name, statistic, pvalue, values, labels, df=df, _notes=notes)


def _is_firth(fit: Any) -> bool:
    return getattr(fit, "_method", None) == "firth"
