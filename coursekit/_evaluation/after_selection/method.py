"""Inference after a search, by splitting the rows."""

from __future__ import annotations

import pandas as pd

from coursekit._core.messages import check_count, listing, warn
from coursekit._evaluation.after_selection.result import AfterSelection
from coursekit._evaluation.after_selection.split import one_split
from coursekit._evaluation.catalogue import Method
from coursekit._evaluation.halves import Halves, frequency_of

_MOST_SPLITS = 1_000


def after_selection(
    formula: str,
    data: pd.DataFrame,
    method: str | Method,
    splits: int = 1,
    seed: int = 0,
    *,
    n_jobs: int | None = None,
    missing: str = "drop",
) -> AfterSelection:
    """Choose terms on a random half of the rows, and fit them on the other half.

    The search never saw those rows, so their p-values and intervals are honest. The fit is
    unweighted least squares, or a logit, with HC3 errors. Its intervals are for the chosen
    model's own coefficients, which take up the effects of any terms that the search missed.

    With several splits, each split's p-value is multiplied by its number of slopes, and is 1
    for a term that it did not choose. With q(g) their g-quantile, the combined p-value is
    (1 - log 0.05) times the least q(g) / g for g from 0.05 to 1. That bounds the chance of any
    false finding, if the searches keep every real term. The intervals hold the values that this
    test does not reject, so they cover all together, and are wider.

    Parameters
    ----------
    formula, data, method, missing
        As in `stability`.
    splits
        Up to 1,000. With several, ``selected`` has the terms that at least half of them chose,
        and ``params`` has the median estimates of the splits that chose them.
    seed, n_jobs
        As in `replicate`. Fix the seed before you look: trying several is another search.

    Returns
    -------
    result with ``selected``, ``params``, ``pvalues``, ``conf_int``, ``frequency`` and ``fit``

    Examples
    --------
    >>> honest = ck.after_selection("Balance ~ .", ck.load("credit"), "best_subset")
    >>> low, high = honest.conf_int().loc["Income"]
    >>> print(honest.fit.nobs, -9 < low < high < -6)
    200.0 True

    References
    ----------
    Cox (1975), Biometrika 62. Meinshausen, Meier and Bühlmann (2009), Journal of the American
    Statistical Association 104.
    """
    check_count("splits", splits, 1)
    if splits > _MOST_SPLITS:
        raise ValueError(f"splits is {splits:,}, and the limit is {_MOST_SPLITS:,}.")
    halves = Halves(formula, data, method, missing)
    outcomes, notes = halves.repeat("Splits", one_split, splits, seed, n_jobs)
    found, fits = zip(*outcomes, strict=True)
    frequency = frequency_of([split.selected for split in found], [])
    in_order = dict.fromkeys(
        [*halves.design.terms, *(t for split in found for t in split.selected)]
    )
    selected = [term for term in in_order if frequency.get(term, 0) >= 0.5]
    result = AfterSelection(
        selected, frequency, fits[0] if splits == 1 else None, list(found), halves.design, notes
    )
    if len(unknown := result.params.index[result.params.isna()]):
        notes.append(
            f"The other half has too few rows of a level to estimate {listing(unknown)}. Merge "
            "rare levels."
        )
        warn(notes[-1])
    return result
