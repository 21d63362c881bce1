"""The instructor's notes are written apart from the lessons, and could drift from them."""

import re

import pytest

from coursekit._classroom.grading.notebook import read_notebook
from tests.support import LESSONS, ROOT

NOTES = (ROOT / "docs" / "lab-notes.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_the_timings_fit_the_lessons_sections_and_minutes(path):
    text = "\n".join(cell.source for cell in read_notebook(path.read_bytes())[0])
    notes = NOTES.split(f"\n## {path.stem.split('-')[0]} · ")[1].split("\n## ")[0]
    rows = [list(map(int, re.findall(r"\d+", row))) for row in re.findall(r"\| In \d+ .*", notes)]
    stated = int(re.search(r"\*\*(\d+) minutes\*\*", text)[1])
    assert [row[0] for row in rows] == ([stated, 50] if stated > 50 else [stated])
    for total, *sections, end in rows:
        assert sum(sections) + end == total
        assert len(sections) == len(re.findall(r"^## \d+\. ", text, re.MULTILINE))
    for number in re.findall(r"[Ee]xercises? (?:\d+ (?:and|to) )?(\d+)", notes):
        assert f"### Exercise {number} " in text
