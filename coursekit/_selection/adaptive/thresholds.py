"""How large a t statistic must be to enter."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from coursekit._core.arguments import LEVEL, accepts, one_of, whole

RULES = ("adaptive", "ric", "bonferroni", "stepup", "aic", "bic", "minimax")
_ROWS = whole(2).when_used()


@accepts(rule=one_of(*RULES), p=whole(1), q=whole(1), n=_ROWS, alpha=LEVEL)
def threshold(rule: str, p: int, q: int = 1, *, n: int | None = None, alpha: float = 0.05) -> float:
    """The |t| that a candidate must pass, when p are on offer and the model has q coefficients.

    ============== ===========================================================
    ``adaptive``   sqrt(2 log(p / q))
    ``ric``        sqrt(2 log p), the risk inflation criterion
    ``bonferroni`` the two-sided normal quantile at level alpha / p
    ``stepup``     the same at level alpha q / p
    ``aic``        sqrt(2)
    ``bic``        sqrt(log n)
    ``minimax``    the fixed threshold whose worst risk inflation is least
    ============== ===========================================================

    Examples
    --------
    >>> [round(ck.threshold("adaptive", 67_000, q), 2) for q in (1, 10, 68)]
    [4.71, 4.2, 3.71]

    References
    ----------
    Foster and Stine (2001), Variable Selection in Data Mining, section 3. Foster and George
    (1994), Annals of Statistics 22.
    """
    if rule in ("adaptive", "ric"):
        return float(np.sqrt(2 * np.log(max(1, p / q) if rule == "adaptive" else p)))
    if rule in ("bonferroni", "stepup"):
        return float(-ndtri(alpha * min(1, (q if rule == "stepup" else 1) / p) / 2))
    if rule == "bic":
        _ROWS.check("For BIC, n", n)
        return float(np.sqrt(np.log(n or 2)))
    return float(np.sqrt(2)) if rule == "aic" else _minimax(p)


def _risk(mean: np.ndarray, cut: float) -> np.ndarray:
    """The mean squared error of keeping z ~ N(mean, 1) only when |z| > cut."""
    low, high = -cut - mean, cut - mean
    dropped = ndtr(high) - ndtr(low)
    edges = (high * np.exp(-(high**2) / 2) - low * np.exp(-(low**2) / 2)) / np.sqrt(2 * np.pi)
    return 1 + edges + (mean**2 - 1) * dropped


def _minimax(p: int) -> float:
    """Balance the two worst cases: nothing but noise, and effects just under the threshold."""

    def imbalance(cut: float) -> float:
        return 1 + p * _risk(np.zeros(1), cut)[0] - _risk(np.linspace(0, cut + 2, 2000), cut).max()

    return float(brentq(imbalance, 0, 12))
