"""What a method is asked to fit, with its arguments checked."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np

from coursekit._core.messages import CoursekitWarning, check_choice, listing
from coursekit._design import Design, full_rank
from coursekit._design.aliasing import varies
from coursekit._fits.logistic.method import binary_fit, limiting_fit
from coursekit._selection.shrinkage.copies import find_copies
from coursekit._selection.shrinkage.result import RULES
from coursekit._selection.shrinkage.sample import Sample

GRID_POINTS = 100
MOST_NAMED = 3  # in a warning
_MOST_PENALTIES = 2_000


class Task:
    """A design without its constant columns. `cautions` are to be given as one warning."""

    def __init__(self, title: str, design: Design, family: str = "gaussian", keep: Any = ()):
        self.title, self.family = title, family
        self.cautions: list[str] = []
        kept = design.find_terms("keep", keep)[design.term_of]
        if not (varying := varies(design.X)).all():
            names = listing(np.array(design.columns)[~varying], MOST_NAMED)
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
            errors = limiting_fit(independent, self.family == "probit").bse
        if len(endless := errors.index[errors.isna()]):
            self.cautions.append(
                "A kept term has a level with one class only, so these have no finite estimate "
                f"and are merely large: {listing(endless, MOST_NAMED)}."
            )

    def allow_no_penalty(self) -> None:
        with _refusing("A penalty of 0 is the plain fit. Use a penalty above 0, or fewer terms."):
            independent = full_rank(self.design)[0]
            if self.family != "gaussian":
                binary_fit(independent, self.family == "probit")
        if independent.p < self.design.p:
            self.cautions.append(
                "Some columns are combinations of others, so many slopes fit equally well with no "
                "penalty. These are the ones that ever smaller penalties approach."
            )

    def _name_copies(self) -> None:
        """A term that repeats another is probably a slip. Shared levels and gaps are not."""
        design, first = self.design, find_copies(self.sample.scaling.columns[1:])[0]
        repeats = first != np.arange(design.p)
        is_copy = np.bincount(design.term_of, ~repeats) == 0
        copies = np.flatnonzero(is_copy[design.term_of] & ~self.kept & ~self.kept[first])
        if len(copies):
            pairs = "; ".join(
                f"{design.columns[j]!r} duplicates {design.columns[first[j]]!r}"
                for j in copies[:MOST_NAMED]
            )
            rest = f"; and {len(copies) - MOST_NAMED:,} more" if len(copies) > MOST_NAMED else ""
            self.cautions.append(f"{pairs}{rest}. The copies stay in and share one effect equally.")


@contextmanager
def _refusing(way_out: str) -> Iterator[None]:
    """Try a plain fit quietly. If there is none, give its cause with a way out that suits here."""
    try:
        with warnings.catch_warnings(action="ignore", category=CoursekitWarning):
            yield
    except ValueError as error:
        cause = re.split(r"\. (?=[A-Z][a-z]+ [a-z])", str(error))[0]
        raise ValueError(f"{cause}. {way_out}") from None


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def check_penalty(penalty: Any) -> None:
    if isinstance(penalty, str):
        check_choice("penalty, if not a number,", penalty, RULES)
    elif not (is_number(penalty) and 0 <= penalty < np.inf):
        raise ValueError(
            f"penalty must be a number, 0 or more, or one of {listing(RULES)}, not {penalty!r}. "
            "A grid to choose from goes in penalties."
        )


def penalty_grid(penalty: Any, penalties: Any, default: np.ndarray) -> np.ndarray:
    """The penalties to fit, largest first. A penalty given as a number joins them."""
    grid = default
    if penalties is not None:
        grid = np.asarray(penalties)
        is_numeric = grid.ndim == 1 and grid.dtype.kind in "fiu"
        if not (
            is_numeric and 0 < len(grid) <= _MOST_PENALTIES and np.all((grid > 0) & (grid < np.inf))
        ):
            raise ValueError(
                f"penalties must be a list of 1 to {_MOST_PENALTIES:,} positive numbers."
            )
    grid = grid if isinstance(penalty, str) else np.append(grid, float(penalty))
    return np.unique(grid.astype(float))[::-1].copy()
