"""What the first release handed out, which every later master must still grade.

`a1.json` to `a6.json` are its student copies. `typed.json` holds its model answers for a few ids,
as a student would type them. Never regenerate these from today's masters.
"""

import json
from pathlib import Path

_FOLDER = Path(__file__).parent
TYPED = json.loads((_FOLDER / "typed.json").read_text(encoding="utf-8"))


def old_copy(name, answers):
    notebook = json.loads((_FOLDER / f"{name}.json").read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        grade_id = cell["metadata"].get("nbgrader", {}).get("grade_id")
        cell["source"] = answers.get(grade_id, cell["source"])
    return notebook
