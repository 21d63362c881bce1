"""Subsets of a logistic model, in the shape that the searches expect."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from coursekit._design.scaling import Scaling
from coursekit._fits.logistic.newton import LimitFitter, NewtonFit
from coursekit._selection.subsets.criteria import BinomialCriteria
from coursekit._selection.subsets.model import Moves, toggled
from coursekit._selection.subsets.problem import GaussianProblem, Solution, Step

_MOST_REMEMBERED = 2000


class BinomialProblem:
    """A model's loss is its deviance, or the limit of that where a level has one class only."""

    floor = 0.0

    def __init__(
        self, X: np.ndarray, y: np.ndarray, weights: np.ndarray | None, term_of: np.ndarray
    ) -> None:
        self.linear = GaussianProblem.of_rows(X, y, weights, term_of)
        self.criteria = BinomialCriteria(len(y))
        self.separated: set[bytes] = set()  # the models that proved to have no estimate
        self._scaling = Scaling(X)
        self._fitter = LimitFitter(self._scaling.columns, y, False, weights, term_of)
        self._fits: dict[bytes, tuple[np.ndarray, NewtonFit]] = {}

    def fit(self, members: np.ndarray, start: np.ndarray | None = None) -> NewtonFit:
        """Its `factor` is replaced by the Wald statistic of each column."""
        return self._columns_and_fit(members, start)[1]

    def step(self, members: np.ndarray, start: np.ndarray | None = None) -> Step:
        """The loss is NaN where there is no estimate."""
        columns, fit = self._columns_and_fit(members, start)
        return Step(members, fit.deviance if fit.usable else np.nan, len(columns))

    def solve(self, members: np.ndarray) -> Solution:
        columns, fit = self._columns_and_fit(members)
        params = self._scaling.original(fit.beta)[np.append(0, columns + 1)]
        return Solution(columns, params, fit.deviance)

    def _columns_and_fit(
        self, members: np.ndarray, start: np.ndarray | None = None
    ) -> tuple[np.ndarray, NewtonFit]:
        key = members.tobytes()
        if key not in self._fits:
            if len(self._fits) == _MOST_REMEMBERED:
                self._fits.clear()
            columns = self.linear.independent(members)
            uses = np.append(0, columns + 1)
            fit = self._fitter.fit(uses, start)
            self._fits[key] = columns, fit._replace(factor=_wald(fit, uses))
            if not fit.usable:
                self.separated.add(key)
        return self._fits[key]


def _wald(fit: NewtonFit, uses: np.ndarray) -> np.ndarray:
    """Without an estimate, the columns that run away stand out by their coefficients."""
    statistics = fit.beta**2
    if fit.usable:
        beta = fit.beta if fit.rest_beta is None else fit.rest_beta
        uses = uses if fit.rest_uses is None else fit.rest_uses
        root = np.tril(lapack.dtrtri(fit.factor, lower=True)[0])
        statistics[uses] = beta[uses] ** 2 / np.einsum("ij,ij->j", root, root)
    return statistics[1:]


class BinomialModel:
    def __init__(self, problem: BinomialProblem, members: np.ndarray) -> None:
        self.problem, self.members = problem, members.copy()

    @property
    def loss(self) -> float:
        return self.problem.fit(self.members).deviance

    @property
    def size(self) -> int:
        return self.problem.step(self.members).size

    def adding(self, terms: np.ndarray) -> Moves:
        start, size = self.problem.fit(self.members).beta, self.size
        steps = [self.problem.step(toggled(self.members, term), start) for term in terms]
        return Moves(np.array([s.loss for s in steps]), np.array([s.size for s in steps]) - size)

    def dropping(self, terms: np.ndarray) -> Moves:
        # A training fold may be separated where the whole table is not. The deviance still has
        # a limit then, and Newton's method has all but reached it.
        df = -self.adding(terms).df
        losses = [self.problem.fit(toggled(self.members, term)).deviance for term in terms]
        return Moves(np.array(losses), df)

    def toggle(self, term: int) -> None:
        self.members[term] ^= True


Problem = GaussianProblem | BinomialProblem
