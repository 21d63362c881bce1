"""Learning an encoder from the rows of a fit."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.parser.types import Factor, Term

from coursekit._design.columns import Values
from coursekit._design.encoder import Encoder
from coursekit._design.formula import ParsedFormula, aliases_in
from coursekit._design.gaps import Filling
from coursekit._design.levels import level_shares
from coursekit._design.limits import Width, count_columns, refuse_oversize, refuse_too_many_levels
from coursekit._design.terms import blocks_of, evaluate, new_spec, work_out


def learn_encoder(
    formula: ParsedFormula,
    values: Values,
    n: int,
    filling: Filling | None = None,
    each_alone: bool = False,
    all_levels: bool = False,
) -> tuple[Encoder, np.ndarray, list[str]]:
    """Build the predictors' matrix, without an intercept, and name its columns.

    With `each_alone`, a term has the columns that it would have as the formula's only term.
    With `all_levels`, a factor has a dummy for its baseline too.
    """
    filled = filling.fill(values) if filling else values
    shares = {a: level_shares(v) for a, v in filled.items() if isinstance(v, pd.Categorical)}
    indicators = _indicators(formula, filling.marked if filling else (), each_alone)
    built = _built_terms(formula, filled)
    apart = [term for term in built if each_alone and len(term.factors) > 1]
    groups = [[term for term in built if term not in apart], *([term] for term in apart)]
    unbuilt = len(formula.terms) - len(built) + sum(map(len, indicators.values()))
    parts = _parts_within_limits(formula, groups, filled, n, unbuilt)

    blocks: dict[Term, np.ndarray] = {}
    specs: dict[Term, ModelSpec] = {}
    for group in filter(None, groups):
        matrix = evaluate(formula, new_spec(group, formula.intercept), filled, parts)
        blocks |= blocks_of(matrix)
        specs |= dict.fromkeys(group, matrix.model_spec)
    for term in built if all_levels else ():
        if len(term.factors) == 1 and set(aliases_in(term)) & set(shares):
            matrix = evaluate(formula, new_spec([term]), filled, parts)
            blocks[term], specs[term] = blocks_of(matrix)[term], matrix.model_spec

    names, widths = _names(formula, specs, indicators)
    refuse_oversize(n, len(names))
    term_of = np.repeat(np.arange(len(widths)), widths)
    encoder = Encoder(formula, shares, specs, filling, indicators, term_of)
    terms = list(formula.terms)
    X = encoder.assemble(terms, blocks, filled, values) if terms else np.empty((n, 0))
    return encoder, X, names


def _parts_within_limits(
    formula: ParsedFormula, groups: list[list[Term]], values: Values, n: int, unbuilt: int
) -> dict[str, Any]:
    """Work out the terms' parts, and refuse before any dummy or product is built from them."""
    parts, widths, numeric = {}, {}, unbuilt
    factors = {f.expr: f for terms in groups for term in terms for f in term.factors}
    for code, factor in factors.items():
        if aliases_in(Term([factor])):
            parts[code] = work_out(formula, factor, values)
            widths[code] = _width(code, parts[code], formula.declared_levels.get(code, 0))
            if widths[code].has_baseline and code not in formula.declared_levels:
                refuse_too_many_levels(formula.spelling(code), widths[code].columns)
            if not widths[code].has_baseline and widths[code].columns > 1:  # many splines add up
                refuse_oversize(n, numeric := numeric + widths[code].columns, is_exact=False)
    count = unbuilt
    for terms in groups:
        sizes = ([widths[f.expr] for f in term.factors if f.expr in widths] for term in terms)
        count += count_columns(sizes, formula.intercept)
    refuse_oversize(n, count)
    return parts


def _width(code: str, part: Any, declared_levels: int) -> Width:
    about, value = getattr(part, "__formulaic_metadata__", None), getattr(part, "__wrapped__", part)
    has_baseline = about.spans_intercept if about else False
    if isinstance(value, dict):  # a spline's columns
        return Width(code, len(value), has_baseline)
    if np.ndim(value) == 2:
        return Width(code, value.shape[1], has_baseline)
    is_factor = isinstance(value.dtype, pd.CategoricalDtype)
    if is_factor or (about and about.kind is Factor.Kind.CATEGORICAL):
        levels = declared_levels or len(pd.Categorical(value).categories)
        return Width(code, levels, has_baseline or not about)
    return Width(code, 1, False)


def _built_terms(formula: ParsedFormula, values: Values) -> list[Term]:
    """A numeric column that stands alone is copied in, many times faster than formulaic would.

    One that is also in an interaction decides how that interaction is coded.
    """
    uses = Counter(factor.expr for term in formula.terms for factor in term.factors)
    return [
        term
        for term in formula.terms
        if len(term.factors) > 1
        or uses[term.factors[0].expr] > 1
        or not isinstance(values.get(term.factors[0].expr), np.ndarray)
    ]


def _indicators(
    formula: ParsedFormula, marked: tuple[str, ...], each_alone: bool
) -> dict[Term, list[str]]:
    """A column's indicator goes with the first term that uses the column, or with every one."""
    indicators, waiting = {}, set(marked)
    for term in formula.terms if marked else ():
        if own := [alias for alias in aliases_in(term) if alias in waiting]:
            indicators[term] = own
            if not each_alone:
                waiting -= set(own)
    return indicators


def _names(
    formula: ParsedFormula, specs: dict[Term, ModelSpec], indicators: dict[Term, list[str]]
) -> tuple[list[str], list[int]]:
    """Every column's name, and each term's number of columns."""
    names, widths, named = [], [], set()
    for term in formula.terms:
        if term in specs:
            labels = specs[term].column_names
            own = [formula.name(term, labels[i]) for i in specs[term].term_indices[term]]
        else:
            own = [formula.column(term.factors[0].expr)]
        for alias in indicators.get(term, ()):
            again = f" for {formula.name(term)}" if alias in named else ""
            own.append(f"{formula.column(alias)}[missing]{again}")
            named.add(alias)
        names += own
        widths.append(len(own))
    return names, widths
