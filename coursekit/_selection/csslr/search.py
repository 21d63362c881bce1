"""Algorithms 1 to 3 of the paper: improve, trim, lead, and keep the equivalent."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

from coursekit._selection.csslr.comparisons import two_sided
from coursekit._selection.csslr.models import Contrast, Model, Models
from coursekit._selection.csslr.pool import Terms
from coursekit._selection.csslr.settings import Settings

_NO_CONTRAST = Contrast(math.nan, math.nan, math.nan, math.nan)


class Trial(NamedTuple):
    step: int
    parent: Terms
    term: int
    terms: Terms
    failed: list[str]
    coefficient_p: float = math.nan
    aic: float = math.nan
    bic: float = math.nan
    vif: float = math.nan
    calibration_p: float = math.nan
    auc: float = math.nan
    auc_p: float = math.nan
    brier: float = math.nan
    brier_p: float = math.nan


class Trim(NamedTuple):
    step: int
    terms: Terms
    term: int
    reason: str
    auc_p: float
    brier_p: float


class Standing(NamedTuple):
    """A model at the end of a step. Its p-values are against the leader least like it."""

    step: int
    terms: Terms
    status: str
    auc: float
    auc_p: float
    brier: float
    brier_p: float


class Search:
    def __init__(self, models: Models, settings: Settings, signs: dict[int, int]) -> None:
        self._models, self._settings, self._levels, self._signs = (
            models,
            settings,
            settings.levels,
            signs,
        )
        self._names = models.design.terms
        self._by_name = sorted(
            range(len(self._names)), key=lambda term: self._names[term].casefold()
        )
        self.leading = self.equivalent = [models.get(())]
        self._accepted = list(self.leading)
        self._tried: set[Terms] = set()
        self.trials: list[Trial] = []
        self.trims: list[Trim] = []
        self.standings: list[Standing] = []
        self._step = 0

    def run(self, report: Callable[[float], None]) -> str:
        """Search, and return the reason for stopping."""
        for self._step in range(1, self._settings.max_steps + 1):  # noqa: B020
            children = {}
            for i, parent in enumerate(self.equivalent):
                children[parent] = self._improvements(parent)
                report((self._step - 1 + i / len(self.equivalent)) / self._settings.max_steps)
            if not any(children.values()):
                return "no candidate was an improvement"
            trimmed = (
                [self._trim(*child) for child in found] or [self._trim(parent)]
                for parent, found in children.items()
            )
            pool, before = list(dict.fromkeys(chain(*trimmed))), set(self.leading)
            self.leading = self._leaders(pool if self._settings.by_text else self._accepted)
            self.equivalent = self._equivalents(pool)
            if set(self.leading) == before and not self._settings.by_text:
                return "the leading models stayed the same"
        return "it reached max_steps"

    def _improvements(self, parent: Model) -> list[tuple[Model, int]]:
        found = []
        for term in self._by_name:
            terms = tuple(sorted((*parent.terms, term)))
            if term in parent.terms or (terms in self._tried and not self._settings.by_text):
                continue
            self._tried.add(terms)
            model = self._models.get(terms, parent)
            self.trials.append(self._trial(parent, term, model))
            if not self.trials[-1].failed:
                found.append((model, term))
                self._accept(model)
        return found

    def _trial(self, parent: Model, term: int, model: Model) -> Trial:
        if model.trouble or model.size == parent.size:
            return Trial(self._step, parent.terms, term, model.terms, [model.trouble or "aliased"])
        models, levels, by_text = self._models, self._levels, self._settings.by_text
        coefficient_p = self._coefficient_p(parent, term, model)
        if by_text:
            vif = max(model.vif)
        else:
            vif = max(v ** (0.5 / width) for v, width in zip(model.vif, model.widths, strict=True))
        contrast, log_n = models.contrast(model, parent), math.log(models.design.n)
        auc, brier = contrast.verdicts(levels["auc"], levels["brier"])
        is_better = self._combine(auc, brier) and not (by_text and -1 in (auc, brier))
        gain, added = parent.deviance - model.deviance, model.size - parent.size
        checks = {
            "coefficient": coefficient_p < levels["coefficient"],
            "sign": not self._has_wrong_sign(model, term),
            "vif": vif < self._settings.max_vif,
            "calibration": model.calibration_p >= levels["calibration"],
            "aic": gain > 2 * added,
            "bic": by_text or gain > log_n * added,
            "auc": is_better or auc == 1,
            "brier": is_better or brier == 1,
        }
        aic, bic = (model.deviance + price * (model.size + 1) for price in (2, log_n))
        failed = [rule for rule, met in checks.items() if not met]
        return Trial(
            self._step, parent.terms, term, model.terms, failed, coefficient_p, aic, bic, vif,
            model.calibration_p, model.auc, contrast.auc_p, model.brier, contrast.brier_p,
        )  # fmt: skip

    def _coefficient_p(self, parent: Model, term: int, model: Model) -> float:
        """The new term's p-value: the text's likelihood ratio, or the package's least Wald p."""
        if self._settings.by_text or model.pure_rows > parent.pure_rows:
            return self._models.likelihood_p(model, parent)  # an infinite slope has no Wald test
        wald_p = two_sided(model.wald_z[model.terms.index(term)])
        # Each Wald test compares a level with the baseline, so a rare baseline can fail them all
        # however much the other levels differ. A factor that lowers BIC is then tested whole.
        added = model.size - parent.size
        lowers_bic = parent.deviance - model.deviance > added * math.log(self._models.design.n)
        if added > 1 and lowers_bic and wald_p >= self._levels["coefficient"]:
            return self._models.likelihood_p(model, parent)
        return wald_p

    def _combine(self, auc: int, brier: int) -> bool:
        return 1 in (auc, brier) if self._settings.decision == "or" else auc == brier == 1

    def _has_wrong_sign(self, model: Model, term: int) -> bool:
        return bool(self._signs) and any(
            self._signs.get(j - 1, 0) * model.beta[j] < 0
            for j in self._models.pool.columns_of[term]
        )

    def _accept(self, model: Model) -> None:
        if not any(self._has_wrong_sign(model, term) for term in model.terms):
            self._accepted.append(model)

    def _trim(self, model: Model, newest: int = -1) -> Model:
        """Drop the first term, by name, that has lost its support; and so on."""
        for term in (term for term in self._by_name if term in model.terms):
            is_wrong = self._has_wrong_sign(model, term)
            is_exempt = len(model.terms) == 1 or (self._settings.by_text and term == newest)
            if is_exempt and not is_wrong:
                continue
            reduced = self._models.get(tuple(t for t in model.terms if t != term), model)
            if reduced.trouble:
                continue
            contrast = self._models.contrast(model, reduced)
            if is_wrong or not self._is_supported(model, reduced, contrast):
                reason = "wrong sign" if is_wrong else "no support"
                self.trims.append(
                    Trim(self._step, model.terms, term, reason, contrast.auc_p, contrast.brier_p)
                )
                self._tried.add(reduced.terms)
                self._accept(reduced)
                return self._trim(reduced, newest)
        return model

    def _is_supported(self, model: Model, reduced: Model, contrast: Contrast) -> bool:
        verdicts = contrast.verdicts(self._levels["trim_auc"], self._levels["trim_brier"])
        if not self._settings.by_text:
            return self._combine(*verdicts)
        return (
            1 in verdicts
            or self._models.likelihood_p(model, reduced) < self._levels["trim_coefficient"]
        )

    def _leaders(self, models: list[Model]) -> list[Model]:
        ranker, forecaster = max(models, key=lambda m: m.auc), min(models, key=lambda m: m.brier)
        if ranker is forecaster:
            return [ranker]
        prefix = "equivalent_" if self._settings.by_text else ""
        levels = self._levels[f"{prefix}auc"], self._levels[f"{prefix}brier"]
        auc, brier = self._models.contrast(ranker, forecaster).verdicts(*levels)
        return [ranker, forecaster] if bool(auc) == bool(brier) else [ranker if auc else forecaster]

    def _equivalents(self, pool: list[Model]) -> list[Model]:
        levels = self._levels["equivalent_auc"], self._levels["equivalent_brier"]
        contrasts = {
            m: [self._models.contrast(m, leader) for leader in self.leading]
            for m in pool
            if m not in self.leading
        }
        allowed = {(0, 0), (1, -1), (-1, 1)} | (
            set() if self._settings.by_text else {(1, 0), (0, 1), (1, 1)}
        )
        equals = [
            m
            for m, found in contrasts.items()
            if all(c.verdicts(*levels) in allowed for c in found)
        ]
        kept, limit = self.leading + equals, self._settings.max_models
        if limit is not None and len(kept) > limit:  # the nearest by each test, in turn
            by_auc = sorted(equals, key=lambda m: -contrasts[m][0].auc_p)
            by_brier = sorted(equals, key=lambda m: -contrasts[m][-1].brier_p)
            kept = list(dict.fromkeys(chain(self.leading, *zip(by_auc, by_brier, strict=True))))
            kept = kept[: max(limit, len(self.leading))]
        for model in [*self.leading, *contrasts]:
            left_out = "over max_models" if model in equals else "inferior"
            status = (
                "leading" if model in self.leading else "equivalent" if model in kept else left_out
            )
            far = min(contrasts.get(model, [_NO_CONTRAST]), key=lambda c: min(c.auc_p, c.brier_p))
            self.standings.append(
                Standing(
                    self._step, model.terms, status, model.auc, far.auc_p, model.brier, far.brier_p
                )
            )
        return kept
