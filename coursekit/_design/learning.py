"""Learning an encoder from the rows of a fit."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.parser.types import Term

from coursekit._design.columns import Values
from coursekit._design.encoder import Encoder, fingerprint, refuse_oversize
from coursekit._design.formula import ALIAS, ParsedFormula, aliases_in
from coursekit._design.gaps import Filling
from coursekit._design.levels import level_shares
from coursekit._design.terms import blocks_of, complete_rows, evaluate, new_spec, of_rows
from coursekit._design.transforms import may_read_other_rows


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
    refuse_oversize(n, _rough_width(formula, shares))
    marked = filling.marked if filling else ()
    built = _built_terms(formula, filled)
    memory = _memory_without_gaps(
        formula, built, {a: values[a] for a in marked if a in values}, filled
    )
    apart = [term for term in built if each_alone and len(term.factors) > 1]
    blocks: dict[Term, np.ndarray] = {}
    specs: dict[Term, ModelSpec] = {}
    for group in ([term for term in built if term not in apart], *([term] for term in apart)):
        if group:
            matrix = evaluate(formula, new_spec(group, formula.intercept, memory), filled)
            blocks |= blocks_of(matrix)
            specs |= dict.fromkeys(group, matrix.model_spec)
    for term in built if all_levels else ():
        if len(term.factors) == 1 and set(aliases_in(term)) & set(shares):
            matrix = evaluate(formula, new_spec([term], memory=memory), filled)
            blocks[term], specs[term] = blocks_of(matrix)[term], matrix.model_spec

    indicators = _indicators(formula, marked, each_alone)
    names, widths = _names(formula, specs, indicators)
    refuse_oversize(n, len(names))
    bound = {
        term: fingerprint(term, filled)
        for term in built
        if _reads_other_rows(formula, term, specs[term], filled, blocks[term])
    }
    term_of = np.repeat(np.arange(len(widths)), widths)
    encoder = Encoder(formula, shares, specs, filling, indicators, bound, term_of)
    terms = list(formula.terms)
    X = encoder.assemble(terms, blocks, filled, values) if terms else np.empty((n, 0))
    return encoder, X, names


def _rough_width(formula: ParsedFormula, shares: dict[str, pd.Series]) -> int:
    if not shares:
        return len(formula.terms)
    return sum(
        math.prod(max(1, len(shares[alias]) - 1) for alias in aliases_in(term) if alias in shares)
        for term in formula.terms
    )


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


def _memory_without_gaps(
    formula: ParsedFormula, terms: list[Term], with_gaps: Values, filled: Values
) -> dict[str, Any]:
    """Knots and scales come from the known values: fills would pile up at the mean."""
    memory: dict[str, Any] = {}
    for part in (Term([factor]) for term in terms for factor in term.factors):
        own = {alias: with_gaps[alias] for alias in aliases_in(part) if alias in with_gaps}
        if own and not ALIAS.fullmatch(str(part)):
            known = complete_rows(own, len(next(iter(own.values()))))
            if known.any():
                rows = {alias: filled[alias][known] for alias in aliases_in(part)}
                memory |= evaluate(formula, new_spec([part]), rows).model_spec.transform_state
    return memory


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


def _reads_other_rows(
    formula: ParsedFormula, term: Term, spec: ModelSpec, values: Values, block: np.ndarray
) -> bool:
    """Try the term on some rows in another order, and see whether they keep their numbers."""
    if not any(may_read_other_rows(factor.expr) for factor in term.factors):
        return False
    own = {alias: values[alias] for alias in aliases_in(term)}
    shuffled = np.random.default_rng(0).permutation(len(block))
    for rows in (shuffled[: len(block) // 2], shuffled[-1:]):
        try:
            again = blocks_of(evaluate(formula, spec.subset([term]), of_rows(own, rows)))[term]
        except ValueError:
            return True
        if not np.allclose(again, block[rows], rtol=1e-9, atol=0, equal_nan=True):
            return True
    return False
