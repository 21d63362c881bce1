"""Readable names for coefficients: ``Income:Student[T.Yes]`` is "Income × Student: Yes (vs No)"."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from formulaic.parser.types import Term
from formulaic.transforms.contrasts import SumContrasts, TreatmentContrasts

from coursekit._design.design import Design
from coursekit._design.filled import FilledDesign


class Part(NamedTuple):
    """A variable, or one level of it. An interaction has several parts."""

    variable: str
    level: str = ""  # with what it is compared with

    def __str__(self) -> str:
        return f"{self.variable}: {self.level}" if self.level else self.variable


@dataclass(frozen=True)
class Label:
    """Equal labels mean one coefficient: a:b is b:a, but a level with another baseline differs."""

    parts: frozenset[Part]
    text: str = field(compare=False)
    equation: str = ""  # of a multinomial fit


def labels_of(design: Design, names: Iterable[str]) -> list[Label]:
    """A different label for each name. A name that cannot be taken apart is its own label."""
    known, labels = _known_parts(design), dict[Label, None]()
    for name in names:
        parts = _parts(name, known) or [Part(name)]
        label = Label(frozenset(parts), " × ".join(map(str, parts)))
        labels[Label(frozenset([Part(name)]), name) if label in labels else label] = None
    return list(labels)


def _parts(name: str, known: dict[str, Part]) -> list[Part]:
    """Names and levels may hold colons of their own, so only a known part is cut off."""
    if name in known:
        return [known[name]]
    if re.sub(r"\[[^][]*\]$", "", name) in known:  # a column of a spline, or of other contrasts
        return [Part(name)]
    for colon in re.finditer(":", name):
        first, rest = name[: colon.start()], name[colon.end() :]
        if (first in known or re.sub(r"\[[^][]*\]$", "", first) in known) and (
            others := _parts(rest, known)
        ):
            return [known.get(first, Part(first)), *others]
    return []


def _known_parts(design: Design) -> dict[str, Part]:
    """Every way in which the name of a column can spell a variable or a level."""
    formula, known = design.encoder.formula, {}
    factors = {f.expr: formula.name(Term([f])) for term in formula.terms for f in term.factors}
    for name in formula.columns:
        known[f"{name}[missing]"] = Part(name, "missing")
    if isinstance(design, FilledDesign):
        for filler in design.encoder.fillers:
            for level in () if filler.shares is None else filler.shares.index:
                known[f"{filler.name}[{level}]"] = Part(filler.name, _level(level))
    else:
        specs = {id(spec): spec for spec in design.encoder.specs.values()}.values()
        states = {code: state for spec in specs for code, (_, state) in spec.encoder_state.items()}
        for code in (code for code in factors if "contrasts" in states.get(code, ())):
            inner = re.match(r"C\((_[vf]\d+_)[,)]", code)
            variable = formula.column(inner[1]) if inner else factors[code]
            known |= _levels(factors[code], variable, states[code])
    return known | {name: Part(name) for name in factors.values()}


def _levels(spelling: str, variable: str, state: dict) -> dict[str, Part]:
    levels, contrasts = state["categories"], state["contrasts"].contrasts
    known = {
        f"{name}[{level}]": Part(variable, _level(level))
        for name in (spelling, variable)
        for level in levels
    }
    if isinstance(contrasts, TreatmentContrasts | SumContrasts) and len(levels) > 1:
        coded = contrasts.get_coding_column_names(levels, reduced_rank=True)
        (left_out,) = set(levels) - set(coded)
        is_sum = isinstance(contrasts, SumContrasts)
        mark, baseline = ("S", "the mean") if is_sum else ("T", _level(left_out))
        for level in coded:
            known[f"{spelling}[{mark}.{level}]"] = Part(
                variable, f"{_level(level)} (vs {baseline})"
            )
    return known


def _level(level: object) -> str:
    """A column of whole numbers turns to floats as soon as one is missing."""
    is_whole = isinstance(level, float) and level.is_integer() and abs(level) < 1e15
    return str(level).removesuffix(".0") if is_whole else str(level) or "''"
