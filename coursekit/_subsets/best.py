"""Best-subset selection."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from coursekit._design import Design, build_design, full_rank
from coursekit._messages import check_choice, warn
from coursekit._progress import Progress
from coursekit._subsets.arguments import exact_fit_notes, kept_terms, size_limit
from coursekit._subsets.criteria import FORMULAS, HELD_OUT, LABELS
from coursekit._subsets.exact import ExactSearch
from coursekit._subsets.held_out import held_out_errors, held_out_masks, require_rows_in_folds
from coursekit._subsets.problem import GaussianProblem
from coursekit._subsets.result import SubsetSelection, best_row, sizes_of, subset_selection
from coursekit._subsets.walk import Step

MOST_COLUMNS = 300


def best_subset(
    formula: str,
    data: pd.DataFrame,
    criterion: str = "bic",
    max_size: int | None = None,
    keep: str | Iterable[str] = (),
    all_sizes: bool = True,
    time_limit: float | None = None,
    *,
    folds: Any = 10,
    validation: Any = 0.25,
    seed: int = 0,
) -> SubsetSelection:
    """Find the subset of terms with the least RSS at each size, then choose a size.

    The search is exact, by branch and bound. A model's size d is its number of slopes: a factor
    enters or leaves whole, and counts once for each of its dummies. With s² from the full model,

        Cp = RSS / s² - n + 2 (d + 1)          AIC = -2 log L + 2 (d + 1)
        adjusted R² = 1 - (1 - R²)(n - 1) / (n - d - 1)     BIC = -2 log L + (d + 1) log n

    Parameters
    ----------
    formula, data
        As in `ols`. There must be more rows than columns, and at most 300 columns.
    criterion
        ``"bic"``, ``"aic"``, ``"cp"`` or ``"adjr2"``; or ``"cv"`` or ``"validation"``, which
        repeat the whole search without the held-out rows and compare mean squared errors.
    max_size
        The largest size to consider, kept terms included.
    keep
        Terms that every model must hold.
    all_sizes
        False finds only the criterion's winner, which is far quicker. The path has one row.
    time_limit
        Seconds. When they run out, or at Jupyter's stop button, the best model so far comes
        back with ``proven`` false.
    folds
        For ``"cv"``: their number, or a label for each row of ``data``.
    validation
        For ``"validation"``: the share of rows held out, or True for each such row.
    seed
        For the random split.

    Returns
    -------
    result with ``selected``, ``params``, ``path``, ``proven``, ``fit``, ``predict`` and ``plot``

    Examples
    --------
    >>> best = ck.best_subset("Balance ~ .", ck.load("credit"))
    >>> best.selected, best.proven
    (['Income', 'Limit', 'Cards', 'Student'], True)

    References
    ----------
    Furnival and Wilson (1974), Technometrics 16. Hofmann, Gatu and Kontoghiorghes (2007),
    Computational Statistics and Data Analysis 52.
    """
    check_choice("criterion", criterion, FORMULAS + HELD_OUT)
    if not all_sizes and criterion in HELD_OUT:
        raise ValueError(
            f"criterion={criterion!r} compares every size, so it needs all_sizes=True."
        )
    progress = Progress("Best subset", time_limit)
    design, R = full_rank(build_design(formula, data))
    design.require_intercept("best_subset")
    masks = held_out_masks(design, criterion, folds, validation, seed)
    return search_subsets(design, R, criterion, max_size, keep, all_sizes, progress, masks)


def search_subsets(
    design: Design,
    R: np.ndarray,
    criterion: str,
    max_size: int | None,
    keep: str | Iterable[str],
    all_sizes: bool,
    progress: Progress,
    masks: list[np.ndarray],
) -> SubsetSelection:
    """Search a design of full rank, given its triangle."""
    if design.p > MOST_COLUMNS:
        raise ValueError(
            f"The exact search takes up to {MOST_COLUMNS} columns, and this formula makes "
            f"{design.p:,}. Use stepwise, or fewer terms."
        )
    kept = kept_terms(design, keep)
    largest = size_limit(design, kept, max_size)
    require_rows_in_folds(design, masks, design.p)
    problem = GaussianProblem(R, design.n, design.term_of, len(kept), np.arange(design.p))

    with progress:
        searches = _Searches(
            progress, 1 + len(masks), kept, largest, None if all_sizes else criterion
        )
        steps = searches.run(problem)
        sizes = sizes_of(steps, problem)
        errors = held_out_errors(design, masks, sizes, GaussianProblem.of_rows, searches.run)
    chosen = best_row(steps, problem, criterion, errors)
    if not all_sizes:
        steps, chosen = [steps[chosen]], 0
    notes = exact_fit_notes(design, problem, steps[chosen].loss)
    if searches.cut_short:
        notes.append(
            f"The search {searches.cut_short}, so this model is not proven to be the best. "
            "A smaller max_size, or all_sizes=False, shortens the search."
        )
        warn(notes[-1])
    title = f"Best subset by {LABELS[criterion]}"
    proven = not searches.cut_short
    return subset_selection(
        design, problem, steps, chosen, errors,
        title=title, criterion=criterion, proven=proven, notes=notes,
    )  # fmt: skip


class _Searches:
    """The searches of one call, which share its bar, its time limit and its stop button."""

    def __init__(
        self, progress: Progress, count: int, keep: np.ndarray, max_size: int, criterion: str | None
    ) -> None:
        self._progress, self._count, self._settings = progress, count, (keep, max_size, criterion)
        self._done = 0
        self._stopped = False
        self.cut_short = ""

    def run(self, problem: GaussianProblem) -> list[Step]:
        search = ExactSearch(problem, *self._settings)
        try:
            while not (search.finished or self._stopped):
                search.advance()
                self._progress.show((self._done + search.share_done()) / self._count)
                if not search.finished and self._progress.expired((self._done + 1) / self._count):
                    self.cut_short = "reached its time limit"
                    break
        except KeyboardInterrupt:
            if not self._progress.may_absorb_stop:
                raise
            self._stopped, self.cut_short = True, "was stopped"
        self._done += 1
        return search.models()
