"""Write docs/reference.md from the docstrings: python tools/write_reference.py"""

from __future__ import annotations

import doctest
import inspect
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
MODULES = ["", ".simulate", ".plots", ".widgets", ".exercises", ".assignments", ".estimators"]
OPENING = """# Reference

`help(name)` explains each argument. The examples run as doctests, after `import coursekit as ck`,
`import numpy as np` and `import pandas as pd`. `tools/write_reference.py` writes this page."""


def entry(name: str, value: Any) -> str:
    text = inspect.getdoc(value) or ""
    arguments = "..."
    if not (inspect.isclass(value) and issubclass(value, Warning)):
        parameters = inspect.signature(value).parameters.values()
        bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
        arguments = str(inspect.Signature(bare))[1:-1]
    if not doctest.DocTestParser().get_examples(text):
        raise ValueError(f"{name} has no example.")
    example = text[text.index(">>>") :].split("\n\n")[0]
    summary = text.splitlines()[0]
    return f"### {name}\n\n`{name}({arguments})`\n\n{summary}\n\n```pycon\n{example}\n```"


def reference() -> str:
    parts = [OPENING]
    for suffix in MODULES:
        module = import_module(f"coursekit{suffix}")
        members = {name: getattr(module, name) for name in module.__all__}
        parts.append(f"## ck{suffix}")
        if constants := [name for name, value in members.items() if isinstance(value, str)]:
            parts.append(f"Colours, as in `ax.plot(x, color=BLUE)`: {', '.join(constants)}.")
        parts += [entry(name, value) for name, value in members.items() if callable(value)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
