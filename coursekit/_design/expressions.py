"""Working out the Python expressions in a formula, such as log(x) or x.fillna(0).

R works out each expression on the whole table, and only then drops the rows where one is missing.
We get the same result with one rule, that *an expression is missing wherever a column in it is
missing*, and by first rewriting the parts that would break that rule:

- A part with its own treatment of missing values (x.fillna(0), np.where, cut), or that reads other
  rows (lag, x.rank()), is worked out on the whole table. It becomes a *computed column*, which is
  then dropped, filled and coded like any column of the table.
- A summary, such as x.mean(), becomes a constant, and so keeps its value for new rows. So does
  what a transform learns, such as a spline's knots.
- A condition counts as 0 or 1 in arithmetic.

So I(x.fillna(0) - z.mean()) becomes I(_v7_ - _k0_), where column 7 is computed.
"""

from __future__ import annotations

import ast
import copy
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from formulaic.parser.types import Factor, Term

from coursekit._core.files import sha256
from coursekit._core.messages import counted
from coursekit._design import columns
from coursekit._design.columns import Values
from coursekit._design.formula import ALIAS, CONSTANT, Computed, ParsedFormula, aliases_of, squeezed
from coursekit._design.levels import with_fits_levels
from coursekit._design.limits import refuse_oversize
from coursekit._design.transforms import CONTEXT, FUNCTIONS, LEARNERS

# Functions and methods that say themselves what becomes of a missing value.
_TREAT_MISSING = re.compile(
    r"cut|fillna|combine_first|(is|not)(na|null)|isnan|isfinite|nan(?!cum)\w+"
)
# These take values from the rows before or after, in the fit's table or in a new one.
_LOOK_ALONG = re.compile(r"lag|ffill|bfill|interpolate")
# These need only some of their columns in a row. With missing="fill" they get filled ones.
_NEED_SOME = re.compile(r"_logic|_unless_missing|isin|replace|fmax|fmin")
_NEEDS_LEVELS = re.compile(r"\.cat\.|[<>]|^lag\(|^C\(|\.(lt|le|gt|ge|between)\(")
_LOGICAL = {"np.logical_and": "__and__", "np.logical_or": "__or__", "np.logical_not": "__invert__"}
_LOGIC = {ast.BitAnd: "__and__", ast.BitOr: "__or__", ast.Invert: "__invert__"}


@lru_cache(maxsize=256)
def _compiled(code: str) -> Any:
    return compile(code, "<formula>", "eval")


def run(formula: ParsedFormula, code: str, values: Values) -> Any:
    """Evaluate an expression on these rows, and put any complaint in the user's own names."""
    inputs = {alias: pd.Series(values[alias], copy=True) for alias in aliases_of(code)}
    try:
        with np.errstate(all="ignore"):
            return eval(_compiled(code), {**CONTEXT, **formula.constants, **inputs})
    except Exception as error:  # the expression is the user's, and may fail in any way
        cause = ALIAS.sub(lambda found: formula.column(found[0]), str(error))
        if "truth value of" in cause:
            cause = "Join conditions with & or |, each in brackets, as in (a > 1) & (a < 2)."
        raise ValueError(
            f"{formula.spelling(code)!r} cannot be worked out on this table. {cause}"
        ) from None


def is_per_row(value: Any, n: int) -> bool:
    return isinstance(value, pd.Series | pd.Categorical | np.ndarray) and value.shape == (n,)


def read_columns(
    formula: ParsedFormula, aliases: Iterable[str], table: pd.DataFrame, known: Values
) -> Values:
    """The table's own columns, or computed ones. `known` holds those that have been read."""
    for alias in (aliases := list(aliases)):
        if alias not in known:
            if computed := formula.computed.get(formula.position(alias)):
                inputs = read_columns(formula, aliases_of(computed.code), table, known)
                column = _compute(formula, computed, inputs, len(table))
            else:
                column = columns.column(table, formula.column(alias))
            known[alias] = columns.read(column, as_factor=alias.startswith("_f"))
    return {alias: known[alias] for alias in aliases}


def _compute(formula: ParsedFormula, computed: Computed, inputs: Values, n: int) -> pd.Series:
    name = formula.spelling(computed.code)
    inputs = inputs | {a: _as_in_fit(inputs[a], own) for a, own in computed.factors.items()}
    if computed.fitted_rows and computed.fitted_rows != _fingerprint(inputs):
        raise ValueError(
            f"A row's value of {name!r} depends on the rows around it, so it cannot be worked out "
            "for new rows. Make it a column of the table, and use that column in the formula."
        )
    rows = columns.complete_rows({} if computed.sees_missing else inputs, n)
    given = columns.of_rows(inputs, rows)
    # A categorical can take no new label, and stays categorical when it is mapped to numbers.
    if not _NEEDS_LEVELS.search(computed.code):
        given |= {alias: given[alias].astype(object) for alias in computed.factors}
    value = run(formula, computed.code, given) if rows.any() else np.empty(0)
    if not is_per_row(value, rows.sum()):
        raise ValueError(f"{name!r} must give one value for each row.")
    result = pd.Series(getattr(value, "array", value), np.flatnonzero(rows), name=name)
    if not rows.all():
        result = result.convert_dtypes().reindex(range(n))
    orders = [list(own.categories) for own in computed.factors.values()]
    own_order = [label for order in orders if order != sorted(order, key=str) for label in order]
    if own_order and pd.api.types.infer_dtype(result) == "string":
        order = dict.fromkeys([*own_order, *sorted(result.dropna().unique())])
        return result.astype(pd.CategoricalDtype(list(order)))
    return result


def _as_in_fit(values: Any, fitted: pd.CategoricalDtype) -> pd.Categorical:
    """New labels follow the fit's levels. If those are ordered, a new one has no place."""
    labels = with_fits_levels(values, fitted.categories)
    return labels.set_categories(fitted.categories, ordered=True) if fitted.ordered else labels


def _fingerprint(inputs: Values) -> str:
    parts = (part if isinstance(part, np.ndarray) else part.codes for part in inputs.values())
    return sha256(b"".join(pd.util.hash_array(part).tobytes() for part in parts))


def rewritten(formula: ParsedFormula, table: pd.DataFrame, fills: bool) -> ParsedFormula:
    """Rewrite a formula's expressions, learning from this table. See the top of this file."""
    terms = (formula.response, *formula.terms)
    if all(ALIAS.fullmatch(factor.expr) for term in terms for factor in term.factors):
        return formula
    rewriter = _Rewriter(formula, table, fills)
    response, *rest = (Term(map(rewriter.factor, term.factors)) for term in terms)
    result = replace(rewriter.formula, response=response, terms=tuple(rest))
    # A step on the way to a summary, such as x[x > 0], may hold the fit's rows.
    codes = [*map(str, (response, *rest)), *(part.code for part in result.computed.values())]
    used = set(CONSTANT.findall(" ".join(codes)))
    return replace(result, constants={k: v for k, v in result.constants.items() if k in used})


def without_rows(formula: ParsedFormula) -> ParsedFormula:
    """Forget what was noted of the fit's rows, but is not needed to work out new ones."""

    def needed(computed: Computed, own: pd.CategoricalDtype) -> pd.CategoricalDtype:
        labels = list(own.categories)  # in name.str.len(), these are every row's name
        is_text = all(isinstance(label, str) for label in labels) and labels == sorted(labels)
        if (
            not is_text
            or own.ordered
            or computed.fitted_rows
            or _NEEDS_LEVELS.search(computed.code)
        ):
            return own
        named = [label for label in labels if repr(label) in computed.code]
        return pd.CategoricalDtype(named)

    computed = {
        position: replace(part, factors={a: needed(part, own) for a, own in part.factors.items()})
        for position, part in formula.computed.items()
    }
    constants: dict[str, Any] = {  # cut notes the values that lie outside its breaks
        key: value | {"outside": set()} if isinstance(value, dict) and "outside" in value else value
        for key, value in formula.constants.items()
    }
    return replace(formula, computed=computed, constants=constants)


class _Rewriter(ast.NodeTransformer):
    """Visits an expression from its innermost parts outwards."""

    def __init__(self, formula: ParsedFormula, table: pd.DataFrame, fills: bool) -> None:
        self.formula = replace(
            formula,
            spellings=dict(formula.spellings),
            constants={},
            computed={},
            declared_levels={},
        )
        self._table, self._fills = table, fills
        self._read: Values = {}
        self._done: dict[str, str] = {}  # so that a part that comes twice is rewritten alike

    def factor(self, factor: Factor) -> Factor:
        if factor.eval_method is not Factor.EvalMethod.PYTHON:
            return factor
        code = ast.unparse(self.visit(ast.parse(factor.expr, mode="eval").body))
        if not aliases_of(code):
            name = self.formula.spelling(factor.expr)
            raise ValueError(f"The term {name!r} has one value for the whole table.")
        self.formula.spellings[squeezed(code)] = self.formula.spelling(factor.expr)
        # formulaic will look the values up under this name, and only code them.
        return Factor(code, eval_method="lookup")

    def visit(self, node: ast.AST) -> Any:
        if not isinstance(node, ast.Call | ast.Subscript | ast.BinOp | ast.UnaryOp | ast.Compare):
            is_scope = isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp)
            return node if is_scope else self.generic_visit(node)
        written = ast.unparse(node)
        if aliases_of(written) and written not in self._done:
            changed = _with_conditions_as_in_r(self.generic_visit(node))
            self._done[written] = self._settle(changed, self.formula.spelling(written))
        return ast.parse(self._done.get(written, written), mode="eval").body

    def _settle(self, node: ast.expr, name: str) -> str:
        """The code that stands for this part: itself, a constant, or a computed column."""
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        if isinstance(node, ast.Call):
            self._prepare_call(node, called, name)
        code, method = self._code(node, name), called.rpartition(".")[2]
        if _LOOK_ALONG.fullmatch(method):
            return self._on_whole_table(node, name, is_order_needed=True)
        if _TREAT_MISSING.fullmatch(method):
            return self._on_whole_table(node, name)
        if _NEED_SOME.fullmatch(method) and not (self._fills and self._can_be_filled(node, code)):
            return self._on_whole_table(node, name)
        if called in LEARNERS:
            self._teach(node, code)
        # Worked out as a column, g == 'a' has its answer also for a label that the fit never saw.
        is_of_labels = self._has_labels(code) and not self._fills
        if _is_plain(node):
            is_test = isinstance(node, ast.Compare) and is_of_labels
            return self._column(Computed(code), name) if is_test else code

        inputs, n = self._known_rows(code)
        value = run(self.formula, code, inputs)
        if not is_per_row(value, n):
            is_summary = np.isscalar(value) or isinstance(value, np.ndarray | pd.Series | pd.Index)
            is_summary = is_summary and np.shape(value)[:1] != (n,)
            return self._constant(value, name) if is_summary else code
        if self._differs_on(np.random.default_rng(0).permutation(n), code, inputs, value):
            return self._on_whole_table(node, name, reads_other_rows=True, is_order_needed=True)
        if any(self._differs_on(rows, code, inputs, value) for rows in (np.s_[::2], np.s_[-1:])):
            return self._on_whole_table(node, name, reads_other_rows=True)
        if "fill_value" in _keywords(node):  # as in x.add(z, fill_value=0)
            return self._on_whole_table(node, name)
        makes_missing = method == "map" or pd.isna(value).any()  # of a value that it does not list
        return self._column(Computed(code), name) if is_of_labels or makes_missing else code

    def _has_labels(self, code: str) -> bool:
        inputs = read_columns(self.formula, aliases_of(code), self._table, self._read)
        return any(isinstance(entries, pd.Categorical) for entries in inputs.values())

    def _can_be_filled(self, node: Any, code: str) -> bool:
        """Not if it tests for missing values, or takes as a condition a column's mean, say 0.4."""
        has_bare_condition = any(ALIAS.fullmatch(ast.unparse(part)) for part in node.args[1:])
        return not (has_bare_condition or any(map(self.formula.is_computed, aliases_of(code))))

    def _prepare_call(self, node: ast.Call, called: str, name: str) -> None:
        first = node.args[0] if node.args else None
        if called == "C" and isinstance(first, ast.Name):
            first.id = first.id.replace("_v", "_f")
        if called in LEARNERS:
            node.keywords.append(ast.keyword("_state", ast.Name(self._constant({}, "..."))))
        if called in ("bs", "cc", "cr", "cs", "poly", "hashed", "C"):
            sizes = [k.value for k in node.keywords if k.arg in ("df", "degree", "knots", "levels")]
            for part in sizes if called == "C" else (*node.args[1:3], *sizes):
                size = run(self.formula, code := ast.unparse(part), self._known_rows(code)[0])
                count = int(size) if isinstance(size, Integral) else np.size(size)
                refuse_oversize(len(self._table), count, is_exact=False)
                if called in ("hashed", "C"):
                    self.formula.declared_levels[ast.unparse(node)] = count

    def _teach(self, node: Any, code: str) -> None:
        """A transform learns on its first call: from all the rows where its argument is finite."""
        inputs, n = self._known_rows(code)
        argument = run(self.formula, ast.unparse(node.args[0]), inputs) if node.args else None
        if is_per_row(argument, n) and np.asarray(argument).dtype.kind == "f":
            inputs = columns.of_rows(inputs, np.isfinite(np.asarray(argument)))
        if all(len(entries) for entries in inputs.values()):
            run(self.formula, code, inputs)

    def _known_rows(self, code: str) -> tuple[Values, int]:
        """An expression's columns, in the rows where none is missing; and how many those are."""
        inputs = read_columns(self.formula, aliases_of(code), self._table, self._read)
        rows = columns.complete_rows(inputs, len(self._table))
        return columns.of_rows(inputs, rows), int(rows.sum()) if inputs else -1

    def _differs_on(self, rows: Any, code: str, inputs: Values, value: Any) -> bool:
        """Whether these rows get other values when they are the only ones, in this order."""
        try:
            again = run(self.formula, code, columns.of_rows(inputs, rows))
        except ValueError:
            return True
        before, after = np.asarray(value)[rows], np.asarray(again)
        if before.shape == after.shape and before.dtype.kind == after.dtype.kind == "f":
            return not np.allclose(after, before, rtol=1e-9, atol=0, equal_nan=True)
        return not pd.Series(before, dtype=object).equals(pd.Series(after.ravel(), dtype=object))

    def _on_whole_table(
        self, node: Any, name: str, reads_other_rows: bool = False, is_order_needed: bool = False
    ) -> str:
        """Settle a part that must be shown the missing values, and every row."""
        code = self._code(self._with_operands_computed(node), name)
        inputs = read_columns(self.formula, aliases_of(code), self._table, self._read)
        if not reads_other_rows and "nan" in code:  # np.nanmean(x) is a summary
            value = run(self.formula, code, inputs)
            if not is_per_row(value, len(self._table)):
                return self._constant(value, name)
        fingerprint = _fingerprint(inputs) if reads_other_rows else ""
        return self._column(Computed(code, True, is_order_needed, fingerprint), name)

    def _with_operands_computed(self, node: Any) -> Any:
        """In (x > 0).fillna(0), the condition must first be made missing wherever x is."""
        rewriter = self

        class Operands(ast.NodeTransformer):
            def visit(self, part: Any) -> Any:
                if _is_operand(part) and aliases_of(code := ast.unparse(part)):
                    inputs, n = rewriter._known_rows(code)
                    if not n or is_per_row(run(rewriter.formula, code, inputs), n):
                        name = rewriter.formula.spelling(code)
                        return ast.Name(rewriter._column(Computed(code), name))
                return self.generic_visit(part)

        return Operands().generic_visit(node)

    def _code(self, node: ast.expr, name: str) -> str:
        self.formula.spellings.setdefault(squeezed(code := ast.unparse(node)), name)
        return code

    def _constant(self, value: Any, name: str) -> str:
        self.formula.constants[key := f"_k{len(self.formula.constants)}_"] = value
        self.formula.spellings[key] = name
        return key

    def _column(self, computed: Computed, name: str) -> str:
        inputs = read_columns(self.formula, aliases_of(computed.code), self._table, self._read)
        factors = {a: v.dtype for a, v in inputs.items() if isinstance(v, pd.Categorical)}
        position = len(self.formula.columns)
        self.formula.computed[position] = replace(computed, factors=factors)
        self.formula = replace(self.formula, columns=(*self.formula.columns, name))
        self.formula.spellings[f"_v{position}_"] = name
        return f"_v{position}_"


def _keywords(node: ast.AST) -> list[str | None]:
    return [keyword.arg for keyword in getattr(node, "keywords", [])]


def _ufunc(called: str) -> np.ufunc | None:
    """The function, if it is one of NumPy's that take single numbers, such as np.maximum."""
    found = getattr(np, called[3:], None) if called.startswith("np.") else FUNCTIONS.get(called)
    return found if isinstance(found, np.ufunc) else None


def _is_plain(node: ast.AST) -> bool:
    """Whether this step is known to give each row a value from that row alone."""
    if not isinstance(node, ast.Call):
        return not isinstance(node, ast.Subscript)
    called = ast.unparse(node.func)
    return called in FUNCTIONS or _ufunc(called) is not None


def _is_choice(node: ast.Call) -> bool:
    """Such as np.where(condition, a, b) or x.mask(condition)."""
    owner, _, method = ast.unparse(node.func).rpartition(".")
    return method in ("where", "mask", "select") and len(node.args) > (owner == "np")


def _is_operand(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):  # the insides of a choice belong to it
        return ast.unparse(node.func) != "_holds" and not _is_choice(node)
    return isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare | ast.Subscript)


def _with_conditions_as_in_r(node: Any) -> ast.expr:
    """Rewrite one step, so that its conditions add up as numbers and may be missing."""

    def call(function: str, *arguments: ast.expr) -> ast.Call:
        return ast.Call(ast.Name(function), list(arguments), [])

    def as_number(part: ast.expr) -> ast.expr:
        is_number = isinstance(part, ast.Name | ast.Constant | ast.BinOp | ast.UnaryOp)
        return part if is_number else call("_number", part)

    if isinstance(node, ast.BinOp | ast.UnaryOp):
        fields = ["left", "right"] if isinstance(node, ast.BinOp) else ["operand"]
        if operator := _LOGIC.get(type(node.op)):
            is_of_bits = re.search(r"astype\('?u?int.*[&|] \d+$", ast.unparse(node))
            operands = (getattr(node, field) for field in fields)
            return node if is_of_bits else call("_logic", ast.Constant(operator), *operands)
        for field in fields:
            setattr(node, field, as_number(getattr(node, field)))
    elif isinstance(node, ast.Subscript):
        if ALIAS.fullmatch(ast.unparse(node.slice)):  # as in x[flag], where flag is 0 or 1
            node.slice = call("_holds", node.slice)
    elif isinstance(node, ast.Call):
        called = ast.unparse(node.func)
        if called in _LOGICAL:
            tests = (ast.Compare(part, [ast.NotEq()], [ast.Constant(0)]) for part in node.args)
            return call("_logic", ast.Constant(_LOGICAL[called]), *tests)
        if ufunc := _ufunc(called):
            if len(node.args) != ufunc.nin:  # NumPy would write the result into the next one
                raise ValueError(f"In a formula, {called} takes {counted(ufunc.nin, 'argument')}.")
            if not re.search("bitwise|invert", called):
                node.args = list(map(as_number, node.args))
        elif aliases_of(called) and isinstance(node.func, ast.Attribute):
            _truth_values_as_numbers(node)
            if node.func.attr in ("add", "sub"):
                node.func.value = as_number(node.func.value)
        if _is_choice(node):
            condition, node.args[0] = node.args[0], call("_holds", node.args[0])
            return call("_unless_missing", node, copy.deepcopy(condition))
    return node


def _truth_values_as_numbers(method_call: ast.Call) -> None:
    """A column of True and False is read as 1 and 0, so x.fillna(False) must fill in 0."""
    fills = [k.value for k in method_call.keywords if k.arg in ("value", "fill_value", "other")]
    for argument in (*method_call.args, *fills):
        inner = [*getattr(argument, "elts", []), *getattr(argument, "keys", [])]
        for part in (argument, *inner):
            if isinstance(part, ast.Constant) and isinstance(part.value, bool):
                part.value = float(part.value)
