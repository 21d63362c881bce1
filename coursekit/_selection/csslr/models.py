"""Every model that a search meets, each fitted once."""

from __future__ import annotations

import math
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from coursekit._design import Design
from coursekit._fits.logistic.kernels import STALLED, evaluate
from coursekit._fits.logistic.newton import LimitFitter
from coursekit._fits.logistic.separation import separating_terms
from coursekit._selection.csslr import kernels
from coursekit._selection.csslr.comparisons import two_sided
from coursekit._selection.csslr.pool import Pool, Terms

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
    wald_z: list[float] = field(default_factory=list)
    vif: list[float] = field(default_factory=list)
    widths: list[float] = field(default_factory=list)
    pure: np.ndarray | None = None  # the rows of levels that hold one class only

    @property
    def pure_rows(self) -> int:
        return 0 if self.pure is None else int(self.pure.sum())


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
        self.design, self.pool = design, Pool(design)
        self._fitter = LimitFitter(self.pool.scaling.columns, design.y, term_of=self.pool.term_of)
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
        df = larger.size - smaller.size
        return float(chdtrc(df, max(0.0, smaller.deviance - larger.deviance))) if df else 1.0

    def index_of(self, model: Model) -> np.ndarray:
        """Each row's log odds."""
        return model.beta @ self._fitter.columns

    def _fit(self, terms: Terms, near: Model | None) -> Model:
        if self._separated and any(known.issubset(terms) for known in self._separated):
            return Model(terms, "separation", np.empty(0))
        if (uses := self.pool.basis(terms)) is None:
            return Model(terms, "aliased", np.empty(0))
        fit = self._fitter.fit(uses, None if near is None else near.beta)
        if fit.status == STALLED:
            return Model(terms, "no convergence", fit.beta)
        if not fit.usable:
            return Model(terms, self._diagnose(terms), fit.beta)
        widths = [float(len(self.pool.columns_of[term])) for term in terms]
        if fit.converged and len(uses) == 1 + sum(widths):
            found = kernels.term_statistics(fit.factor, fit.beta, uses, self.pool.term_of)
            wald_z, vif = found.tolist()
        else:
            rows = np.ones(self.design.n, dtype=bool) if fit.pure is None else ~fit.pure
            wald_z, vif, widths = self.pool.term_statistics(terms, fit.eta, rows).tolist()
        auc, y = self._keep_rows(terms), self.design.y
        z, brier = kernels.spiegelhalter_z(y, self._rows[terms][0])
        return Model(
            terms, "", fit.beta, fit.deviance, len(uses) - 1, auc, brier, two_sided(z),
            wald_z, vif, widths, fit.pure,
        )  # fmt: skip

    def _diagnose(self, terms: Terms) -> str:
        """Find the terms that separate, so that no later model with them need be fitted."""
        names, alone = separating_terms(self.design.of_terms(self.design.terms[t] for t in terms))
        found = tuple(sorted(self.design.terms.index(name) for name in names))
        for suspects in [(term,) for term in found] if alone else [found]:
            # A level with one class separates too, but has a limit, and so bars no later model.
            if suspects == terms or self.get(suspects).trouble == "separation":
                self._separated.append(set(suspects))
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
            uses = self.pool.every_column(model.terms)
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
