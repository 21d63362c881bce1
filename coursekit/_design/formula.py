"""Parsing a formula.

formulaic never sees a column's real name. Each is swapped for a plain identifier first, so any
name works (`1`, `class`, `log`, `a:b`) and none is ever run as code.
"""

from __future__ import annotations

import keyword
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Term

from coursekit._core.messages import suggestion
from coursekit._design.transforms import FUNCTIONS, with_learnt_summaries

# `_v3_` stands for column 3 as it is, and `_f3_` for the same column inside C(...).
ALIAS = re.compile(r"\b_([vf])(\d+)_(?!\w)")
_WORD = re.compile(
    r"""(?P<string>"[^"]*"|'[^']*')|`(?P<quoted>[^`]*)`"""
    r"|(?<![\w.])(?P<bare>[^\W\d]\w*(?:\.\w+)*)"
)


@dataclass(frozen=True)
class ParsedFormula:
    """A formula in aliases. `terms` are formulaic's, without the intercept."""

    columns: tuple[str, ...]
    response: Any
    terms: tuple[Any, ...]
    intercept: bool
    spellings: dict[str, str]

    def column(self, alias: str) -> str:
        return self.columns[int(alias[2:-1])]

    def name(self, term: Any, label: str | None = None) -> str:
        """Spell a term, or the label of one of its columns, as the user wrote it."""
        names = {factor.expr: self._factor_name(factor.expr) for factor in term.factors}
        if label is None:
            return ":".join(names.values())
        return re.sub("|".join(map(re.escape, names)), lambda found: names[found[0]], label)

    def _factor_name(self, expression: str) -> str:
        if ALIAS.fullmatch(expression):
            return self.column(expression)

        def quoted(found: re.Match[str]) -> str:
            name = self.column(found[0])
            return name if name.replace(".", "_").isidentifier() else f"`{name}`"

        return ALIAS.sub(quoted, self.spellings.get(squeezed(expression), expression))


def squeezed(text: str) -> str:
    return "".join(text.split())


def aliases_in(*terms: Any) -> list[str]:
    found = (m[0] for term in terms for f in term.factors for m in ALIAS.finditer(f.expr))
    return list(dict.fromkeys(found))


@lru_cache(maxsize=64)
def parse(text: str, columns: tuple[str, ...], not_in_dot: tuple[str, ...] = ()) -> ParsedFormula:
    """Parse `text` against a table's column names; `.` passes over those in `not_in_dot`."""
    aliased = _with_aliases(text, columns)
    left = {int(found[2]) for found in ALIAS.finditer(aliased.partition("~")[0])}
    dot = [f"_v{i}_" for i, name in enumerate(columns) if i not in left and name not in not_in_dot]
    try:
        tokens = list(tokenize(aliased))
        parsed: Any = Formula(aliased, _context={"__formulaic_variables_available__": dot})
    except (FormulaicError, SyntaxError, StopIteration) as error:
        cause = ALIAS.sub(lambda found: columns[int(found[2])], str(error).split("\n")[0])
        raise ValueError(f"The formula {text!r} cannot be read: {cause}") from None
    _refuse_misread_powers(tokens)

    sides = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
    if not all(isinstance(side, SimpleFormula) for side in sides) or len(parsed.lhs) != 1:
        raise ValueError(
            f"A formula has one response, then ~, then the predictors: 'y ~ a + b', not {text!r}."
        )
    terms = tuple(term for term in parsed.rhs if term.degree > 0)
    spellings = {squeezed(t.token): t.token for t in tokens if t.kind is t.Kind.PYTHON}
    terms = tuple(_remembering(term, spellings) for term in terms)
    formula = ParsedFormula(columns, parsed.lhs[0], terms, len(terms) < len(parsed.rhs), spellings)
    for term in (formula.response, *terms):
        if not aliases_in(term):
            raise ValueError(f"The term {formula.name(term)!r} uses no column of the table.")
    if formula.response in list(parsed.rhs):
        raise ValueError(
            f"{formula.name(formula.response)!r} is the response, so it cannot be a predictor "
            "too. Remove it from the right of the ~."
        )
    return formula


def _remembering(term: Any, spellings: dict[str, str]) -> Any:
    """Make a term keep its summaries of the fit's rows. `spellings` learns to undo the rewrite."""
    if all(ALIAS.fullmatch(factor.expr) for factor in term.factors):
        return term
    factors = []
    for factor in term.factors:
        expression = with_learnt_summaries(factor.expr, set(aliases_in(term)))
        spellings[squeezed(expression)] = spellings.get(squeezed(factor.expr), factor.expr)
        factors.append(Factor(expression, eval_method=factor.eval_method))
    return Term(factors)


def _with_aliases(text: str, columns: tuple[str, ...]) -> str:
    position = {name: i for i, name in enumerate(columns)}

    def swap(found: re.Match[str]) -> str:
        if found["string"]:
            return found[0]
        before, after = text[: found.start()].rstrip(), text[found.end() :].lstrip()
        name = found["bare"] or found["quoted"]
        if found["bare"]:
            head, dot, rest = name.partition(".")
            called, is_argument = after.startswith("("), re.match("=[^=]", after)
            if called and head not in FUNCTIONS:
                if dot and head in position:  # a method, as in x.clip(0, 1)
                    return f"_v{position[head]}_.{rest}"
                if not keyword.iskeyword(name):
                    hint = suggestion(name, [f for f in FUNCTIONS if f != "np"])
                    raise ValueError(f"The formula calls {name}(), which is unknown. {hint}")
            is_python = keyword.iskeyword(name) or (dot and head in FUNCTIONS)
            is_contrast = name[0].isupper() and name in FUNCTIONS and before.endswith(",")
            if called or is_argument or (name not in position and (is_python or is_contrast)):
                return name
        if name not in position:
            raise ValueError(_unknown_column(name, columns, text))
        as_factor = re.search(r"\bC\($", before[-3:]) and after.startswith((",", ")"))
        return f"_{'f' if as_factor else 'v'}{position[name]}_"

    return _WORD.sub(swap, text)


def _unknown_column(name: str, columns: tuple[str, ...], text: str) -> str:
    for column in columns:
        if name in column and column in text and not column.isidentifier():
            return f"The column name {column!r} needs back quotes in a formula: `{column}`."
    return f"The table has no column {name!r}. {suggestion(name, columns)}"


def _refuse_misread_powers(tokens: list[Any]) -> None:
    """Both `x**2` and `I(x^2)` are legal, and neither squares x."""
    for previous, token in zip([None, *tokens], tokens, strict=False):
        is_python = token.kind is token.Kind.PYTHON
        caret = is_python and "^" in _WORD.sub("", token.token)
        on_one_term = previous is not None and previous.token not in (")", ".")
        if caret or (token.token in ("^", "**") and on_one_term):
            raise ValueError("In a formula, write a power as I(x**2), or use poly(x, 2).")
