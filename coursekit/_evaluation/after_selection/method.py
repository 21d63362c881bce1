"""Inference after a search, by splitting the rows."""

from __future__ import annotations

from dataclasses import replace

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
    The rows must be independent: clustered rows would fall in both halves.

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
        and any with a combined p-value below 0.05. ``params`` has the median estimates of the
        splits that chose them. It takes some hundreds for the p-values to settle.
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
    outcomes, notes = halves.repeat("after_selection", one_split, splits, seed, n_jobs)
    found, fits = zip(*outcomes, strict=True)
    frequency = frequency_of([split.selected for split in found], [])
    terms = [*halves.design.terms, *(term for split in found for term in split.selected)]
    ever = [term for term in dict.fromkeys(terms) if term in frequency]
    fit = fits[0] if splits == 1 else None
    result = AfterSelection(ever, frequency, fit, list(found), halves.design, notes)
    if splits > 1:
        term_of = pd.concat([split.table["term"] for split in found])
        significant = set(term_of[term_of.index.isin(result.pvalues.index[result.pvalues < 0.05])])
        selected = [term for term in ever if frequency[term] >= 0.5 or term in significant]
        result = replace(result, selected=selected)
    if len(unknown := result.params.index[result.params.isna()]):
        notes.append(
            f"The other half has too few rows of a level to estimate {listing(unknown)}. Merge "
            "rare levels."
        )
        warn(notes[-1])
    return result
