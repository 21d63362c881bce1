"""Every model that a search meets, each fitted once."""

from __future__ import annotations

import math
from collections import OrderedDict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from coursekit._design import Design, independent_columns, triangle
from coursekit._design.scaling import Scaling
from coursekit._fits.logistic.kernels import evaluate
from coursekit._fits.logistic.newton import NewtonFitter
from coursekit._fits.logistic.separation import separating_terms
from coursekit._selection.csslr import kernels
from coursekit._selection.csslr.comparisons import two_sided

Terms = tuple[int, ...]  # sorted
_CACHE_BYTES = 200_000_000


@dataclass(eq=False, slots=True)
class Model:
    """`trouble` says why there is no fit. The lists have an entry for each term."""

    terms: Terms
    trouble: str
    beta: np.ndarray
    deviance: float = math.nan
    size: int = 0
    auc: float = math.nan
    brier: float = math.nan
    calibration_p: float = math.nan
    wald_z: list[float] | None = None
    vif: list[float] | None = None


class Contrast(NamedTuple):
    """One model against another. A gain is positive when the first is the better."""

    auc_gain: float
    auc_p: float
    brier_gain: float
    brier_p: float

    def verdicts(self, auc_level: float, brier_level: float) -> tuple[int, int]:
        """For the AUC and the Brier score: 1 if significantly better, -1 if worse, else 0."""
        return (
            (self.auc_p < auc_level) * ((self.auc_gain > 0) - (self.auc_gain < 0)),
            (self.brier_p < brier_level) * ((self.brier_gain > 0) - (self.brier_gain < 0)),
        )


class Models:
    def __init__(self, design: Design) -> None:
        self.design, self.scaling = design, Scaling(design.X)
        self._fitter = NewtonFitter(self.scaling.columns, design.y)
        self.columns_of = [
            (np.flatnonzero(design.term_of == t) + 1).tolist() for t in range(len(design.terms))
        ]
        self._models: dict[Terms, Model] = {}
        self._separated: list[set[int]] = []
        # A model's rows are costly to keep, and can be rebuilt from its coefficients.
        self._rows: OrderedDict[Terms, np.ndarray] = OrderedDict()
        self._room = max(8, _CACHE_BYTES // (16 * design.n))

    def get(self, terms: Terms, near: Model | None = None) -> Model:
        if terms not in self._models:
            self._models[terms] = self._fit(terms, near)
        return self._models[terms]

    def contrast(self, first: Model, second: Model) -> Contrast:
        gain = first.auc - second.auc
        auc_p, brier_p = kernels.contrast(
            self.design.y, self._rows_of(first), self._rows_of(second), gain
        )
        return Contrast(gain, auc_p, second.brier - first.brier, brier_p)

    @staticmethod
    def likelihood_p(larger: Model, smaller: Model) -> float:
        return float(
            chdtrc(larger.size - smaller.size, max(0.0, smaller.deviance - larger.deviance))
        )

    def uses(self, terms: Terms) -> np.ndarray:
        return np.array([0] + [j for term in terms for j in self.columns_of[term]])

    def _fit(self, terms: Terms, near: Model | None) -> Model:
        if self._separated and any(known.issubset(terms) for known in self._separated):
            return Model(terms, "separation", np.empty(0))
        uses = self.uses(terms)
        fit = self._fitter.fit(uses, None if near is None else near.beta)
        if not fit.converged:
            return Model(terms, self._diagnose(terms), fit.beta)
        wald_z, vif = kernels.term_statistics(
            fit.factor, fit.beta, uses, self.design.term_of
        ).tolist()
        auc, y = self._keep_rows(terms), self.design.y
        z, brier = kernels.spiegelhalter_z(y, self._rows[terms][0])
        if max(vif, default=0) > 1e11 and self._is_aliased(terms):
            return Model(terms, "aliased", fit.beta)
        return Model(
            terms, "", fit.beta, fit.deviance, len(uses) - 1, auc, brier, two_sided(z), wald_z, vif
        )

    def _is_aliased(self, terms: Terms) -> bool:
        X = self.design.X[:, self.uses(terms)[1:] - 1]
        return bool(independent_columns(triangle(X, self.design.y)[:, :-1])[1])

    def _diagnose(self, terms: Terms) -> str:
        if self._is_aliased(terms):
            return "aliased"
        names, alone = separating_terms(self.design.take(self.uses(terms)[1:] - 1))
        found = {self.design.terms.index(name) for name in names}
        if alone:
            self._separated += [{term} for term in found]
        elif found:
            self._separated.append(found)
        return "separation" if found else "no convergence"

    def _keep_rows(self, terms: Terms) -> float:
        """Store the chances and placements of the fitter's latest model, and return its AUC."""
        y, eta = self.design.y, self._fitter.work[0]
        rows = self._rows[terms] = np.empty((2, len(y)))
        np.subtract(y, self._fitter.work[1], rows[0])
        if len(self._rows) > self._room:
            self._rows.popitem(last=False)
        return kernels.placements(y, eta, kernels.sorting_order(eta), rows[1])

    def _rows_of(self, model: Model) -> np.ndarray:
        if model.terms not in self._rows:
            uses = self.uses(model.terms)
            evaluate(
                self._fitter.columns,
                self.design.y,
                uses,
                model.beta[uses],
                False,
                self._fitter.work,
            )
            self._keep_rows(model.terms)
        self._rows.move_to_end(model.terms)
        return self._rows[model.terms]
