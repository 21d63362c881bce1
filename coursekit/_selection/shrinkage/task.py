"""What a method is asked to fit, and the grid of its penalties."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from coursekit._core.messages import collected_warnings, full_listing, joined
from coursekit._design import Design, full_rank
from coursekit._design.aliasing import varies
from coursekit._design.new_rows import Limit
from coursekit._fits.logistic.method import binary_fit, limiting_fit
from coursekit._selection.shrinkage.copies import find_copies
from coursekit._selection.shrinkage.sample import Sample

GRID_POINTS = 100
_MANY_SOLUTIONS = (
    "Some columns are combinations of others, so many slopes fit equally well with no penalty. "
    "These are the ones that ever smaller penalties approach."
)


class Task:
    """A design without its constant columns. `cautions` are to be given as one warning."""

    def __init__(self, title: str, design: Design, family: str = "gaussian", keep: Any = ()):
        self.title, self.family = title, family
        self.cautions: list[str] = []
        self.limit: Limit | None = None  # if a kept term has an infinite coefficient
        kept = design.find_terms("keep", keep)[design.term_of]
        if not (varying := varies(design.X)).all():
            names = full_listing(np.array(design.columns)[~varying])
            verb = "is left out: it is" if np.sum(~varying) == 1 else "are left out: they are"
            self.cautions.append(f"{names} {verb} constant.")
            design, kept = design.take(varying), kept[varying]
        design.require_intercept(title)
        if kept.all():
            raise ValueError(
                "keep names every term that varies, so nothing is left to penalise. Keep fewer, "
                "or use ols or logit."
            )
        self.design, self.kept = design, kept
        # glmnet rescales its penalty factors, here 0 and 1, to sum to the number of columns.
        self.prices = ~kept * (design.p / np.sum(~kept))
        self.sample = Sample(design.X, design.y, design.weights)
        self._name_copies()
        if kept.any():
            self._check_kept()

    def _check_kept(self) -> None:
        with _refusing("keep leaves its terms unpenalised. Keep fewer."):
            independent = full_rank(self.design.take(self.kept))[0]
            if self.family == "gaussian":
                return
            fit = limiting_fit(independent, self.family == "probit")
        errors, self.limit = fit.bse, fit._results._limit
        if len(endless := errors.index[errors.isna()]):
            self.cautions.append(
                "A kept term has a level with one class only, so these have no finite estimate "
                f"and are merely large: {full_listing(endless)}."
            )

    def allow_no_penalty(self) -> None:
        """Raise the reason why there is no plain fit, if there is none."""
        with _refusing():
            independent = full_rank(self.design)[0]
            if self.family != "gaussian":
                binary_fit(independent, self.family == "probit")
        if independent.p < self.design.p:
            self.cautions.append(_MANY_SOLUTIONS)

    def _name_copies(self) -> None:
        """A term that repeats another is probably a slip. Shared levels and gaps are not."""
        design, first = self.design, find_copies(self.sample.scaling.columns[1:])[0]
        repeats = first != np.arange(design.p)
        is_copy = np.bincount(design.term_of, ~repeats) == 0
        copies = np.flatnonzero(is_copy[design.term_of] & ~self.kept & ~self.kept[first])
        if len(copies):
            pairs = joined(
                [f"{design.columns[j]!r} duplicates {design.columns[first[j]]!r}" for j in copies]
            )
            self.cautions.append(f"{pairs}. The copies stay in and share one effect equally.")


@contextmanager
def _refusing(way_out: str = "") -> Iterator[None]:
    """Try a plain fit quietly. If there is none, give its cause with a way out that suits here."""
    try:
        with collected_warnings():
            yield
    except ValueError as error:
        cause = re.split(r"\. (?=[A-Z][a-z]+ [a-z])", str(error))[0]
        raise ValueError(f"{cause}. {way_out}" if way_out else cause) from None


def penalty_grid(task: Task, penalty: Any, penalties: Any, default: np.ndarray) -> np.ndarray:
    """The penalties to fit, largest first. A penalty given as a number joins them."""
    grid = default if penalties is None else np.asarray(penalties, dtype=float)
    if not isinstance(penalty, str):
        grid = np.append(grid, float(penalty))
    grid = np.unique(grid)[::-1].copy()
    if grid[-1] == 0:
        try:
            task.allow_no_penalty()
        except ValueError as error:
            if penalty == 0 or len(grid) == 1:
                raise ValueError(
                    f"{error}. A penalty of 0 is the plain fit. Use a penalty above 0, or fewer "
                    "terms."
                ) from None
            if task.family == "gaussian":  # an exact fit, but the path still has a limit
                task.cautions.append(_MANY_SOLUTIONS)
            else:
                task.cautions.append(f"{error}. So the path leaves out the penalty of 0.")
                return grid[:-1]
    return grid
