"""What a cell's code sets, read without running it."""

from __future__ import annotations

import ast
import re
import threading
from collections.abc import Iterable
from functools import lru_cache

from IPython.core.inputtransformer2 import TransformerManager

from coursekit._core.messages import collected_warnings

_PARSING = threading.Lock()  # the parser of Python 3.11 can fail when threads share it
_IN_PLACE = r"(\w+)\.(?:(?:sort|reverse|append|extend|remove|pop|clear)\(|.*inplace=True)"
_SCOPES = ast.Lambda | ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


@lru_cache(maxsize=1024)
def statements(source: str) -> list[ast.stmt] | None:
    """None for text that is not Python."""
    try:
        with _PARSING, collected_warnings():
            first, _, rest = source.lstrip().partition("\n")
            if first.startswith(("%%time", "%%capture")):  # their bodies are plain code
                source = rest
            tree = ast.parse(TransformerManager().transform_cell(source))
            ast.unparse(tree)  # a sum of a thousand terms parses, but is too deep to work with
            return tree.body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def names_set(code: Iterable[ast.AST] | None) -> set[str]:
    """The global names that are defined, assigned or assigned into. Imports are not counted."""
    names: set[str] = set()
    waiting = list(code or ())
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(getattr(node, "ctx", None), ast.Store) and not isinstance(
            node, ast.Tuple | ast.List
        ):
            while isinstance(node, ast.Attribute | ast.Subscript | ast.Starred):
                node = node.value
            names.add(getattr(node, "id", ""))
        elif not isinstance(node, _SCOPES):
            waiting += ast.iter_child_nodes(node)
    return names - {""}


def names_read(code: Iterable[ast.AST] | None) -> set[str]:
    """Those that it takes from other cells, as far as can be told."""
    read: set[str] = set()
    own: set[str] = set()
    for each in code or ():
        found = [node for node in ast.walk(each) if isinstance(node, ast.Name)]
        is_block = not isinstance(each, ast.Assign | ast.AugAssign)
        own |= {node.id for node in found if is_block and isinstance(node.ctx, ast.Store)}
        read |= {node.id for node in found if isinstance(node.ctx, ast.Load)} - own
        own |= names_set([each]) - read
    return read


def names_changed(code: Iterable[ast.stmt] | None) -> set[str]:
    """Those that get another value, or are plainly changed in place. A new column is no change."""
    names: set[str] = set()
    for each in code or ():
        text = ast.unparse(each)
        if isinstance(each, ast.Assign | ast.AugAssign):
            column = re.match(r"(\w+\['[^']*'\]) = (.*)", text)
            names |= set() if column and column[1] not in column[2] else names_set([each])
        elif found := re.match(_IN_PLACE, text):
            names.add(found[1])
    return names


def is_stub(node: ast.AST) -> bool:
    """Whether a statement only stands in for an answer."""
    if isinstance(node, ast.FunctionDef):
        body = node.body[1:] if ast.get_docstring(node) else node.body
        return all(isinstance(each, ast.Pass) or is_stub(each) for each in body)
    if isinstance(node, ast.Raise):
        return "NotImplementedError" in ast.unparse(node)
    return isinstance(node, ast.Expr | ast.Assign) and getattr(node.value, "value", None) is ...


def names_imported(code: Iterable[ast.AST] | None) -> set[str]:
    found = (node for top in code or () for node in ast.walk(top) if isinstance(node, ast.alias))
    return {alias.asname or alias.name for alias in found}


def names_bound(code: list[ast.stmt]) -> set[str]:
    """Those that are set, or imported outside any block."""
    outer = [each for each in code if isinstance(each, ast.Import | ast.ImportFrom)]
    return names_set(code) | names_imported(outer)


def imports(source: str) -> str:
    found = (s for s in statements(source) or () if isinstance(s, ast.Import | ast.ImportFrom))
    return "\n".join(map(ast.unparse, found))


def added_statements(edited: str, original: str) -> list[ast.stmt]:
    known = set(map(ast.dump, statements(original) or ()))
    return [each for each in statements(edited) or () if ast.dump(each) not in known]
