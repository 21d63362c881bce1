"""Parsing a formula.

formulaic never sees a column's real name. Each is swapped for a plain identifier first, so any
name works (`1`, `class`, `log`, `a:b`) and none is ever run as code.
"""

from __future__ import annotations

import keyword
import math
import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import ASTNode

from coursekit._core.messages import suggestion
from coursekit._design.columns import in_formula
from coursekit._design.limits import MOST_COLUMNS
from coursekit._design.transforms import CONTRASTS, FUNCTIONS

# `_v3_` stands for column 3 as it is, and `_f3_` for the same column inside C(...).
ALIAS = re.compile(r"\b_([vf])(\d+)_(?!\w)")
_WORD = re.compile(
    r"""(?P<string>"[^"]*"|'[^']*')|`(?P<quoted>[^`]*)`"""
    r"|(?<![\w.])(?P<bare>[^\W\d]\w*(?:\.\w+)*)"
)
_PATSY_QUOTES = re.compile(r"""(?<![\w.`])Q\(\s*(["'])([^`]*?)\1\s*\)""")
CONSTANT = re.compile(r"\b_k\d+_\b")  # stands for something learnt from the fit's rows
_ESCAPED_BRACKETS = {ord(bracket): f"\\x{ord(bracket):x}" for bracket in "()[]{}"}
_TYPES = ("bool", "float", "int", "str")
# What to write for a name that R or pandas knows.
_INSTEAD = {
    **dict.fromkeys(["factor", "as.factor"], "C(x)"),
    **dict.fromkeys(["TRUE", "FALSE"], "True or False"),
    "c": "a list, such as [1, 2, 3]",
    "ifelse": "np.where(x > 0, 1, 2)",
    "Inf": "np.inf",
    "is.na": "x.isna()",
    "mean": "I(x - x.mean())",
    "ns": "cr(x, df=4, constraints='center')",
    "pmax": "np.maximum(x, 0)",
    "pmin": "np.minimum(x, 0)",
    "pd.qcut": "cut(x, np.quantile(x, [0, 0.5, 1]), include_lowest=True)",
    "relevel": "C(g, Treatment('b'))",
}


@dataclass(frozen=True)
class Computed:
    """A part of a formula that is worked out first, and then used like a column of the table."""

    code: str
    sees_missing: bool = False  # or else it is worked out only where its columns are known
    needs_order: bool = False  # of the rows, as a lag does
    fitted_rows: str = ""  # a fingerprint of them, if it can be worked out for no others
    factors: dict[str, pd.CategoricalDtype] = field(default_factory=dict)  # those that it uses


@dataclass(frozen=True)
class ParsedFormula:
    """A formula in aliases. `terms` are formulaic's, without the intercept.

    `expressions.py` fills in the last three fields. The names of the computed columns follow the
    table's in `columns`.
    """

    columns: tuple[str, ...]
    response: Any
    terms: tuple[Any, ...]
    intercept: bool
    spellings: dict[str, str]  # an expression without its spaces -> how the user wrote it
    computed: dict[int, Computed] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)
    declared_levels: dict[str, int] = field(default_factory=dict)  # as in hashed(g, 100)

    def position(self, alias: str) -> int:
        return int(alias[2:-1])

    def column(self, alias: str) -> str:
        return self.columns[self.position(alias)]

    def is_computed(self, alias: str) -> bool:
        return self.position(alias) in self.computed

    def sources(self, alias: str) -> list[str]:
        """This alias and, for a computed column, all those that it is worked out from."""
        computed = self.computed.get(self.position(alias))
        inputs = aliases_of(computed.code) if computed else []
        return [alias, *(source for each in inputs for source in self.sources(each))]

    def name(self, term: Any, label: str | None = None) -> str:
        """Spell a term, or the label of one of its columns, as the user wrote it."""
        names = {
            f.expr: self.column(f.expr) if ALIAS.fullmatch(f.expr) else self.spelling(f.expr)
            for f in term.factors
        }
        if label is None:
            return ":".join(names.values())
        return re.sub("|".join(map(re.escape, names)), lambda found: names[found[0]], label)

    def spelling(self, code: str) -> str:
        def name(found: re.Match[str]) -> str:
            column = self.column(found[0])
            is_plain = self.is_computed(found[0]) or column.replace(".", "_").isidentifier()
            return column if is_plain else f"`{column}`"

        written = self.spellings.get(squeezed(code), code)
        return ALIAS.sub(name, CONSTANT.sub(lambda found: self.spellings[found[0]], written))


def squeezed(text: str) -> str:
    return "".join(text.split())


def aliases_of(code: str) -> list[str]:
    return list(dict.fromkeys(found[0] for found in ALIAS.finditer(code)))


def aliases_in(*terms: Any) -> list[str]:
    return aliases_of(" ".join(factor.expr for term in terms for factor in term.factors))


@lru_cache(maxsize=64)
def parse(text: str, columns: tuple[str, ...], not_in_dot: tuple[str, ...] = ()) -> ParsedFormula:
    """Parse `text` against a table's column names; `.` passes over those in `not_in_dot`."""
    aliased = _with_aliases(_PATSY_QUOTES.sub(r"`\2`", text), columns)
    left = {int(found[2]) for found in ALIAS.finditer(aliased.partition("~")[0])}
    dot = [f"_v{i}_" for i, name in enumerate(columns) if i not in left and name not in not_in_dot]
    try:
        tokens = list(tokenize(aliased))
        context = {"__formulaic_variables_available__": dot}
        if any(token.token in ("*", "**", "^", ":", "/") for token in tokens):
            _refuse_too_many_terms(DefaultFormulaParser().get_ast(aliased), len(dot))
        parsed: Any = Formula(aliased, _context=context)
    except (FormulaicError, SyntaxError, StopIteration) as error:
        cause = ALIAS.sub(lambda found: columns[int(found[2])], str(error).split("\n")[0])
        if re.search(r"\)\.\w", text):
            cause += ". Put a chain of methods inside I(...), as in I(x.shift().fillna(0))."
        raise ValueError(f"The formula {text!r} cannot be read: {cause}") from None
    _refuse_misread_powers(tokens)

    sides = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
    if not all(isinstance(side, SimpleFormula) for side in sides) or len(parsed.lhs) != 1:
        raise ValueError(
            f"A formula has one response, then ~, then the predictors: 'y ~ a + b', not {text!r}."
        )
    terms = tuple(term for term in parsed.rhs if term.degree > 0)
    spellings = {squeezed(t.token): t.token for t in tokens if t.kind is t.Kind.PYTHON}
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


def _refuse_too_many_terms(tree: Any, in_dot: int) -> None:
    """Count the terms of a formula such as y ~ .**4, which could take hours even to list."""
    nodes = [tree]
    for node in nodes:  # a list and not recursion, since a + b + ... may be thousands deep
        nodes += node.args if isinstance(node, ASTNode) else []
    counts: dict[int, int] = {}
    for node in reversed(nodes):
        symbol, parts = (node.operator.symbol, node.args) if isinstance(node, ASTNode) else ("", [])
        sizes = [counts[id(part)] for part in parts]
        if symbol in ("**", "^") and (power := getattr(parts[1], "token", "")).isdigit():
            count = sum(math.comb(sizes[0], k + 1) for k in range(min(int(power), sizes[0])))
        elif symbol in (":", "*"):
            count = math.prod(sizes) + (sum(sizes) if symbol == "*" else 0)
        else:
            count = in_dot if symbol == "." else sum(sizes) or 1
        # A product counts a:b and b:a apart, so this leaves the close cases to the exact count.
        if count > 4 * MOST_COLUMNS:
            raise ValueError(
                f"This formula makes about {count:,} terms, and the limit is {MOST_COLUMNS:,} "
                "columns. Use fewer interactions."
            )
        counts[id(node)] = count


def _with_aliases(text: str, columns: tuple[str, ...]) -> str:
    position = {name: i for i, name in enumerate(columns)}

    def swap(found: re.Match[str]) -> str:
        if found["string"]:  # formulaic would pair the brackets of a label such as '(0,5]'
            is_paired = all(found[0].count(a) == found[0].count(b) for a, b in ("()", "[]", "{}"))
            return found[0] if is_paired else found[0].translate(_ESCAPED_BRACKETS)
        before, after = text[: found.start()].rstrip(), text[found.end() :].lstrip()
        name = found["bare"] or found["quoted"]
        if found["bare"]:
            head, dot, _ = name.partition(".")
            is_ours = name in (*FUNCTIONS, "pd.cut") or (dot and head in ("np", "contr"))
            if after.startswith("("):
                return name if is_ours or keyword.iskeyword(name) else _method_call(name, position)
            if name not in position and re.search(r"\.(str|cat\.\w+|dt\.\w+)$", name):
                return _method_call(name, position)
            is_python = keyword.iskeyword(name) or (dot and is_ours)
            is_contrast = name in CONTRASTS and before.endswith((",", "="))
            is_type = name in _TYPES and before.endswith(("astype(", "dtype="))
            is_argument = re.match("=[^=]", after)
            if is_argument or (name not in position and (is_python or is_contrast or is_type)):
                return name
        if name not in position:
            raise ValueError(_unknown_column(name, columns, text))
        as_factor = re.search(r"\bC\($", before[-3:]) and after.startswith((",", ")"))
        return f"_{'f' if as_factor else 'v'}{position[name]}_"

    return _WORD.sub(swap, text)


def _method_call(name: str, position: dict[str, int]) -> str:
    """Such as x.clip, or Solar.R.fillna, where the column's own name has a point."""
    column = name
    while column := column.rpartition(".")[0]:
        if column in position:
            return f"_v{position[column]}_{name.removeprefix(column)}"
    offered = sorted(set(FUNCTIONS) - CONTRASTS - {"np", "pd", "Q"})
    hint = f"Write {_INSTEAD[name]}." if name in _INSTEAD else suggestion(name, offered)
    raise ValueError(f"The formula calls {name}(), which is unknown. {hint}")


def _unknown_column(name: str, columns: tuple[str, ...], text: str) -> str:
    for column in columns:
        if name in column and column in text and in_formula(column) != column:
            return f"The column name {column!r} needs back quotes in a formula: `{column}`."
    is_r_value = name in ("TRUE", "FALSE", "Inf")
    hint = f"Write {_INSTEAD[name]}." if is_r_value else suggestion(name, columns)
    return f"The table has no column {name!r}. {hint}"


def _refuse_misread_powers(tokens: list[Any]) -> None:
    """Both `x**2` and `I(x^2)` are legal, and neither squares x."""
    for previous, token in zip([None, *tokens], tokens, strict=False):
        is_python = token.kind is token.Kind.PYTHON
        caret = is_python and "^" in _WORD.sub("", token.token)
        on_one_term = previous is not None and previous.token not in (")", ".")
        if caret or (token.token in ("^", "**") and on_one_term):
            raise ValueError("In a formula, write a power as I(x**2), or use poly(x, 2).")
