"""The functions that a formula may call, made to treat new rows as they treated the fit's."""

from __future__ import annotations

import ast
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, basis_spline, stateful_transform


@stateful_transform
def _spline(x: Any, *args: Any, _state: Any = None, **options: Any) -> Any:
    """Past the fit's range, carry the outer pieces on, as R does. formulaic would refuse."""
    options.setdefault("extrapolation", "extend")
    return basis_spline(x, *args, _state=_state, **options)


@stateful_transform
def _learnt(value: Any, column: Any, _state: Any = None) -> Any:
    """A summary of a column, such as its mean, keeps the value that it had in the fit."""
    if "summary" not in _state:
        is_short = isinstance(value, np.ndarray | pd.Series) and value.size < len(column)
        _state["summary"] = value if np.isscalar(value) or is_short else None
    return value if _state["summary"] is None else _state["summary"]


FUNCTIONS = {**TRANSFORMS, "bs": _spline, "sqrt": np.sqrt, "abs": np.abs, "log1p": np.log1p}
CONTEXT = {**FUNCTIONS, "_learnt": _learnt}


def may_read_other_rows(expression: str) -> bool:
    """Whether a row's value may depend on other rows, as with x.rank(). A trial settles it."""
    return any(map(_is_unknown, ast.walk(ast.parse(expression, mode="eval"))))


def with_learnt_summaries(expression: str, columns: set[str]) -> str:
    """Rewrite x - x.mean() as x - _learnt(x.mean(), x). `columns` are the names of columns."""
    if not may_read_other_rows(expression):
        return expression
    return ast.unparse(_Wrapper(columns).visit(ast.parse(expression, mode="eval")))


def _is_unknown(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call):
        return isinstance(node, ast.Subscript)
    name = ast.unparse(node.func)
    if name.startswith("np."):
        return not isinstance(getattr(np, name[3:], None), np.ufunc)
    return name == "lag" or name.partition(".")[0] not in FUNCTIONS


class _Wrapper(ast.NodeTransformer):
    def __init__(self, columns: set[str]) -> None:
        self._columns = columns

    def visit(self, node: Any) -> Any:
        if isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp):
            return node  # what is inside runs many times, and has no one value
        names = [n for n in ast.walk(node) if isinstance(n, ast.Name) and n.id in self._columns]
        node = self.generic_visit(node)
        # formulaic files its memory under the call's text, and garbles some characters there.
        if not (names and _is_unknown(node)) or set(ast.unparse(node)) & {'"', "\\"}:
            return node
        return ast.Call(ast.Name("_learnt"), [node, ast.Name(names[0].id)], [])
