"""Subsets of a logistic model, in the shape that the stepwise walk expects."""

from __future__ import annotations

import numpy as np

from coursekit._core.messages import listing, warn
from coursekit._design import Design
from coursekit._design.aliasing import fold_columns
from coursekit._design.scaling import Scaling
from coursekit._fits.logistic.families import mean_error
from coursekit._fits.logistic.kernels import DIVERGED
from coursekit._fits.logistic.newton import NewtonFit, NewtonFitter
from coursekit._selection.subsets.criteria import BinomialCriteria
from coursekit._selection.subsets.walk import Step


class BinomialProblem:
    def __init__(
        self, X: np.ndarray, y: np.ndarray, term_of: np.ndarray, n_terms: int, columns: np.ndarray
    ) -> None:
        self.term_of, self.columns = term_of, columns
        self.widths = np.bincount(term_of, minlength=n_terms)
        self.criteria = BinomialCriteria(len(y))
        self._scaling = Scaling(X)
        self._fitter = NewtonFitter(self._scaling.columns, y)
        self._fits: dict[bytes, NewtonFit] = {}

    @classmethod
    def of_rows(cls, X: np.ndarray, y: np.ndarray, term_of: np.ndarray) -> BinomialProblem:
        kept, _ = fold_columns(X, y)
        return cls(X[:, kept], y, term_of[kept], term_of[-1] + 1, kept)

    def fit(self, members: np.ndarray, start: np.ndarray | None = None) -> NewtonFit:
        key = members.tobytes()
        if key not in self._fits:
            fit = self._fitter.fit(self._uses(members), start)
            self._fits[key] = fit._replace(factor=fit.factor[:0].copy())  # thousands are kept
        return self._fits[key]

    def solve(self, members: np.ndarray) -> tuple[np.ndarray, float]:
        fit = self.fit(members)
        return self._scaling.original(fit.beta)[self._uses(members)], fit.deviance

    def held_out_error(self, members: np.ndarray, X: np.ndarray, y: np.ndarray) -> float:
        params, _ = self.solve(members)
        eta = params[0] + X[:, self.columns[members[self.term_of]]] @ params[1:]
        return float(mean_error(eta, y, "binomial"))

    def model(self, members: np.ndarray) -> BinomialModel:
        return BinomialModel(self, members)

    def passed_over_notes(self, design: Design, steps: list[Step]) -> list[str]:
        """Name the terms that could not be added to one of these models."""
        names = [
            name
            for term, name in enumerate(design.terms)
            if any(self._diverged(_toggled(step.members, term)) for step in steps)
        ]
        if not names:
            return []
        note = (
            f"Separation or no convergence: adding {listing(names)} left no finite estimate, so "
            "that step was passed over. Such a term may be a very strong predictor, or have a "
            "rare level. lasso with family='binomial' can keep it."
        )
        warn(note)
        return [note]

    def _diverged(self, members: np.ndarray) -> bool:
        fit = self._fits.get(members.tobytes())
        return fit is not None and fit.status == DIVERGED

    def _uses(self, members: np.ndarray) -> np.ndarray:
        return np.concatenate([[0], members[self.term_of].nonzero()[0] + 1])


def _toggled(members: np.ndarray, term: int) -> np.ndarray:
    changed = members.copy()
    changed[term] ^= True
    return changed


class BinomialModel:
    def __init__(self, problem: BinomialProblem, members: np.ndarray) -> None:
        self.problem, self.members = problem, members.copy()

    @property
    def loss(self) -> float:
        return self.problem.fit(self.members).deviance

    def losses_adding(self, terms: np.ndarray) -> np.ndarray:
        return np.array(
            [fit.deviance if fit.converged else np.nan for fit in self._neighbours(terms)]
        )

    def losses_dropping(self, terms: np.ndarray) -> np.ndarray:
        # A training fold may be separated where the whole table is not. The deviance still has
        # a limit then, and Newton's method has all but reached it.
        return np.array([fit.deviance for fit in self._neighbours(terms)])

    def toggle(self, term: int) -> None:
        self.members[term] ^= True

    def _neighbours(self, terms: np.ndarray) -> list[NewtonFit]:
        start = self.problem.fit(self.members).beta
        return [self.problem.fit(_toggled(self.members, term), start) for term in terms]
