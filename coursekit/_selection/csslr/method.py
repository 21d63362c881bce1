"""Comprehensive stepwise selection for logistic regression."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from coursekit._core.arguments import NONE, Rule, accepts, between, one_of, whole
from coursekit._core.messages import full_listing, warn
from coursekit._core.progress import Progress
from coursekit._design import Design, build_design
from coursekit._design.aliasing import independent_columns, triangle, upper_triangle
from coursekit._design.columns import in_formula
from coursekit._fits.logistic.separation import limit_note, limit_of
from coursekit._selection.csslr.comparisons import require_two_of_each
from coursekit._selection.csslr.models import Models
from coursekit._selection.csslr.pool import Terms
from coursekit._selection.csslr.result import CsslrSelection
from coursekit._selection.csslr.search import Search, Standing, Trial, Trim
from coursekit._selection.csslr.settings import PRESETS, read_settings, read_signs

_CHANCE_OF_FALSE_ALARM = 0.002


def _dictionary(example: str) -> Rule:
    return Rule(f"a dict, such as {example}", lambda value: hasattr(value, "items"))


@accepts(
    preset=one_of(*PRESETS),
    signs=_dictionary("{'income': '-'}") | NONE,
    rules=one_of("package", "text"),
    levels=_dictionary("{'auc': 0.01}") | NONE,
    decision=one_of("or", "and") | NONE,
    max_vif=between(1) | one_of(np.inf),
    max_steps=whole(1),
    max_models=whole(1) | NONE,
)
def csslr(
    formula: str,
    data: pd.DataFrame,
    preset: str = "1a",
    signs: Mapping[str, Any] | None = None,
    *,
    rules: str = "package",
    levels: Mapping[str, float] | None = None,
    decision: str | None = None,
    max_vif: float = 5.0,
    max_steps: int = 10,
    max_models: int | None = None,
    missing: str = "drop",
) -> CsslrSelection:
    """Grow logistic models a term at a time, keeping every model that tests cannot tell apart.

    A candidate improves on its parent when its new term is significant and rightly signed, its
    variance inflation is low, it is calibrated, its information criteria fall, and its AUC or
    Brier score is significantly better. Improved models are trimmed of terms that have lost their
    support. The best by AUC and by Brier score lead, and go on with their equivalents.

    Parameters
    ----------
    formula, data
        As in `logit`.
    preset
        ``"1a"`` and ``"1b"`` test improvement at 5% and calibration at 50%; ``"2a"`` and ``"2b"``
        both at 10%. An "a" asks for a better AUC or Brier score, and a "b" for both.
    signs
        From a term or a dummy's name to ``"+"`` or ``"-"``, its expected effect on the event. If
        the signs reject most of their terms, a warning asks whether the event is the right class.
    rules
        ``"package"`` follows the author's R package, which made the paper's tables. ``"text"``
        follows the paper's words. The manual lists the differences.
    levels
        Changes to the preset's levels: ``coefficient``, ``calibration``, ``auc``, ``brier``,
        ``trim_coefficient`` (text only), ``trim_auc``, ``trim_brier``, ``equivalent_auc`` and
        ``equivalent_brier``.
    decision
        ``"or"`` or ``"and"``, in place of the preset's letter.
    max_vif, max_steps, max_models
        The limits. ``max_models`` is 10 under the package's rules, and unlimited under the text's.
    missing
        As in `ols`. Gaps are dropped or filled once, so all models share the same rows.

    Returns
    -------
    result with ``leading``, ``equivalent``, ``path``, ``trims``, ``standings``, ``why``,
    ``report`` and ``plot``
        ``selected``, ``params``, ``fit`` and ``predict`` are those of the first leading model.

    Examples
    --------
    >>> ck.csslr("default ~ .", ck.load("default"), signs={"balance": "+"}).leading
    [['student', 'balance']]

    References
    ----------
    Engelmann, Comprehensive Stepwise Selection for Logistic Regression.
    """
    settings = read_settings(preset, rules, decision, levels, max_vif, max_steps, max_models)
    design = build_design(formula, data, kind="binary", missing=missing)
    design.require_intercept("csslr")
    require_two_of_each(design.y)
    expected, models, names = read_signs(design, signs), Models(design), design.terms
    search = Search(models, settings, expected)
    with Progress("CSSLR") as progress:
        ending = search.run(progress.show)

    def named(terms: Terms) -> list[str]:
        return [names[term] for term in terms]

    def table(rows: list[Any], shape: Any, **more: Any) -> pd.DataFrame:
        spellings: dict[str, Any] = {"parent": named, "terms": named, "term": names.__getitem__}
        columns = {}
        for field, values in zip_longest(shape._fields, zip(*rows, strict=True), fillvalue=()):
            # Typed arrays, since pandas is slow to infer the type of a list.
            entries = map(spellings[field], values) if field in spellings else values
            is_number = field not in spellings and values and isinstance(values[0], int | float)
            columns[field] = np.array(values) if is_number else np.fromiter(entries, object)
        return pd.DataFrame(columns | more, copy=False)

    path = table(search.trials, Trial, improved=np.array([not t.failed for t in search.trials]))
    winner, notes = search.leading[0], _notes(search, names, ending)
    notes += _reversal_notes(search.trials, design, expected)
    chosen = design.of_terms(named(winner.terms))
    params, limit = _params(chosen, models.index_of(winner)), None
    if winner.pure is not None:
        limit = limit_of(chosen, winner.pure, params.index)
        notes.append(limit_note(chosen, winner.pure))
        warn(notes[-1])
    return CsslrSelection(
        named(winner.terms),
        params,
        path,
        design,
        f"CSSLR (preset {preset}, {rules} rules)",
        notes,
        leading=[named(model.terms) for model in search.leading],
        equivalent=[named(model.terms) for model in search.equivalent],
        trims=table(list(dict.fromkeys(search.trims)), Trim),
        standings=table(search.standings, Standing),
        _settings=settings,
        _signs={design.columns[j]: sign for j, sign in expected.items()},
        _ending=ending,
        _family="binomial",
        _limit=limit,
    )


def _params(chosen: Design, log_odds: np.ndarray) -> pd.Series:
    """The coefficients that give these log odds, in the coding that `logit` would use."""
    R = triangle(chosen.X, log_odds)
    kept = independent_columns(R[:, :-1])[0]
    R = upper_triangle(R[:, [*kept, -1]])[: len(kept)]
    names = pd.Index(["Intercept", *chosen.columns])[kept]
    return pd.Series(solve_triangular(R[:, :-1], R[:, -1]), names)


def _reversal_notes(trials: list[Trial], design: Design, signs: dict[int, int]) -> list[str]:
    """Warn if the signs rejected most of their terms at every try, and more than chance would."""
    signed = set(design.term_of[list(signs)].tolist())
    fitted = [t for t in trials if t.term in signed and not np.isnan(t.coefficient_p)]
    rejected = {t.term for t in fitted} - {t.term for t in fitted if "sign" not in t.failed}
    clear = {t.term for t in fitted if t.coefficient_p * len(signed) < _CHANCE_OF_FALSE_ALARM}
    is_most = len(rejected) > len(signed) / 2 and len(rejected) >= min(2, len(design.terms))
    if not is_most or len(clear & rejected) <= len(clear - rejected):
        return []
    name, (other, event) = design.response, design.classes
    written = in_formula(name) if name in design.table_rows else re.sub(r"^[CI]\(", "(", name)
    note = (
        f"The signs rejected {len(rejected)} of the {len(signed)} terms that have one, so the "
        f"event looks reversed. It is taken to be {name} = {event!r}. If the signs are the effects "
        f"on {other!r}, make that the event by starting the formula with: "
        f"I({written} == {other!r}) ~"
    )
    warn(note)
    return [note]


def _notes(search: Search, names: list[str], ending: str) -> list[str]:
    notes = []
    for trouble in ("separation", "aliased", "no convergence"):
        if terms := dict.fromkeys(names[t.term] for t in search.trials if t.failed == [trouble]):
            notes.append(f"Rejected at least once with no fit ({trouble}): {full_listing(terms)}.")
    if "max_steps" in ending:
        notes.append("The search was still improving at max_steps. Raise it to go on.")
        warn(notes[-1])
    return notes
