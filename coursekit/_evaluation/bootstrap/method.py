"""The bootstrap."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from coursekit._core.messages import check_choice, check_count, warn
from coursekit._evaluation.bootstrap.refits import LOST, SEPARATED, Refitter
from coursekit._evaluation.bootstrap.resamples import Resampler
from coursekit._evaluation.bootstrap.result import Bootstrap
from coursekit._evaluation.runs import run_many
from coursekit._fits.covariance import clustered
from coursekit._fits.fit import SEARCH_NOTE, require_rows
from coursekit._fits.linear_result import LeastSquaresFit
from coursekit._fits.logistic.result import BinaryFit

_MOST_RESAMPLES = 1_000_000
_BLOCK_CELLS = 500_000  # resamples are refitted in blocks that fit the processor's cache
_LEAST_USABLE_SHARE = 0.1


def bootstrap(
    fit: LeastSquaresFit | BinaryFit,
    kind: str = "pairs",
    n: int = 2000,
    groups: Any = None,
    seed: int = 0,
    *,
    n_jobs: int | None = None,
) -> Bootstrap:
    """Refit a model on many resamples of its rows, to see how far its coefficients move.

    A resample that loses a level, or that separates a logit's classes, has no estimate. It is
    left out and counted, with a warning.

    Parameters
    ----------
    fit
        From `ols`, `fgls` or `logit`. The variance model of `fgls` is refitted each time.
    kind
        ``"pairs"`` draws whole rows with replacement; it is the only kind for a logit.
        ``"residual"`` adds residuals, drawn with replacement, to the fitted values, and so assumes
        even noise. ``"wild"`` gives each row its own residual with a random sign. Both first
        divide the residuals by sqrt(1 - leverage).
    n
        The number of resamples, up to a million.
    groups
        A column's name, or a label for each row of the fit's table. Whole clusters are then drawn,
        or share a sign. By default these are the fit's own clusters, if it has any.
    seed, n_jobs
        As in `replicate`.

    Returns
    -------
    result with ``params``, ``bse``, ``conf_int(alpha)``, ``draws``, ``n_failed`` and ``plot``

    Examples
    --------
    >>> fit = ck.ols("wage ~ educ", ck.load("wage1"))
    >>> print(f"{fit.bse['educ']:.2f} {ck.bootstrap(fit).bse['educ']:.2f}")
    0.05 0.06

    References
    ----------
    Efron (1979), Annals of Statistics 7. Wu (1986), Annals of Statistics 14. Cameron, Gelbach
    and Miller (2008), Review of Economics and Statistics 90.
    """
    _check_fit(fit, kind)
    check_count("n", n, 2)
    if n > _MOST_RESAMPLES:
        raise ValueError(f"n is {n:,}, and the limit is {_MOST_RESAMPLES:,} resamples.")
    design = fit._design
    clusters = fit._covariance if groups is None else clustered(groups, design.table_rows, design)
    resampler = Resampler(fit, kind, clusters.groups)
    size = int(np.clip(_BLOCK_CELLS // (design.n * len(fit.params)), 1, 100))
    block = partial(_draw_block, resampler, Refitter(fit), size)
    blocks, _ = run_many("bootstrap", block, -(-n // size), seed, n_jobs)
    draws, fates = (np.concatenate(part)[:n] for part in zip(*blocks, strict=True))

    troubles = [*_failure_notes(fates), *_fit_notes(fit, resampler)]
    for note in troubles:
        warn(note)
    usable = pd.DataFrame(draws, columns=fit.params.index)[fates == 0].rename_axis("resample")
    units = "rows" if clusters.groups is None else f"{resampler.units:,} clusters"
    title = f"{kind.capitalize()} bootstrap of {units} for {design.response}"
    notes = [*(() if clusters.groups is None else clusters.notes), *troubles]
    return Bootstrap(fit.params.copy(), usable, n - len(usable), title, notes)


def _draw_block(
    resampler: Resampler, refitter: Refitter, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    if resampler.kind == "pairs":
        return refitter.on_rows(resampler.counts(rng, size))
    return refitter.on_responses(resampler.responses(rng, size))


def _check_fit(fit: Any, kind: str) -> None:
    if not isinstance(fit, LeastSquaresFit | BinaryFit):
        raise ValueError(
            f"bootstrap takes a fit from ck.ols, ck.fgls or ck.logit, not a {type(fit).__name__}. "
            "For a selection, use ck.stability and ck.after_selection."
        )
    check_choice("kind", kind, ("pairs", "residual", "wild"))
    require_rows(fit)
    if isinstance(fit, BinaryFit) and kind != "pairs":
        raise ValueError("A binary response has no residuals to resample. Use kind='pairs'.")


def _failure_notes(fates: np.ndarray) -> list[str]:
    causes = {
        LOST: (
            "lost a level, or made a column constant",
            "Merge rare levels or, for least squares, use kind='wild'.",
        ),
        SEPARATED: ("separated the classes", "Fit with method='firth', which always has one."),
    }
    notes = []
    for fate, (cause, way_out) in causes.items():
        if count := int(np.sum(fates == fate)):
            notes.append(
                f"{count:,} of {len(fates):,} resamples {cause}, and have no estimate. {way_out}"
            )
    if np.sum(fates == 0) < max(2, _LEAST_USABLE_SHARE * len(fates)):
        raise ValueError(f"Too few resamples can be fitted. {' '.join(notes)}")
    if notes:
        return [" ".join([*notes, "They are left out, so the spread may be too small."])]
    return []


def _fit_notes(fit: LeastSquaresFit | BinaryFit, resampler: Resampler) -> list[str]:
    notes = [SEARCH_NOTE] if SEARCH_NOTE in fit._notes else []
    if fit._covariance.kind == "HAC" and resampler.clusters is None:
        notes.append(
            "The fit has HAC errors, but these resamples take its rows as independent. Pass "
            "groups that mark blocks of neighbouring rows."
        )
    return notes
