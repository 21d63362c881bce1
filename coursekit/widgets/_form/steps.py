"""A few lines of the script, and what happened when they ran."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from coursekit._core.messages import collected_warnings
from coursekit._core.progress import reported_to

OPENING = "import pandas as pd\nfrom IPython.display import display\n\nimport coursekit as ck"


@dataclass(eq=False)
class Step:
    """The code holds a reader's own text only as `repr` writes it, and never in a comment."""

    code: str
    after: Any  # the step, or the source, whose variables it uses
    variables: dict[str, Any] = field(default_factory=dict)
    displayed: list[str] = field(default_factory=list)  # as HTML
    notes: list[str] = field(default_factory=list)
    error: str = ""
    is_done: bool = False

    def run(self, as_html: Callable[[Any], str], on_progress: Callable[[float], None]) -> None:
        names: dict[str, Any] = {}
        exec(OPENING, names)
        # With its own copy of each table, a step leaves the earlier ones fit to be used again.
        for name, value in self.after.variables.items():
            names[name] = value.copy(deep=False) if isinstance(value, pd.DataFrame) else value
        names["display"] = lambda *results: self.displayed.extend(map(as_html, results))
        names["print"] = lambda *words: None  # the form has its own
        try:
            with collected_warnings() as self.notes, reported_to(on_progress):
                exec(self.code, names)
            self.variables, self.is_done = names, True
        except KeyboardInterrupt:
            self.error = "It was stopped."
        except Exception as error:
            self.error = str(error) or type(error).__name__
