"""A student's page of feedback, and the instructor's summary."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

from coursekit._classroom.gradebook.scores import Line, Score
from coursekit._classroom.grading.notebook import notebook_bytes

_STYLE = """
body { font: 16px/1.5 sans-serif; max-width: 55em; margin: 2em auto; padding: 0 1em; color: #222 }
table { border-collapse: collapse; width: 100% }
th, td { border-bottom: 1px solid #ccc; padding: 6px 10px; text-align: left; vertical-align: top }
td { white-space: pre-wrap }
"""


def _page(
    title: str, paragraphs: Iterable[str], header: Sequence[str], rows: Iterable[Sequence[str]]
) -> bytes:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [
        f"<!doctype html><html lang='en'><meta charset='utf-8'><title>{escape(title)}</title>",
        f"<style>{_STYLE}</style><h1>{escape(title)}</h1>",
        *(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs),
        f"<table>{row(header, 'th')}",
        *(row(cells, "td") for cells in rows),
        "</table></html>",
    ]
    return "\n".join(parts).encode(errors="replace")


def _feedback(score: Score) -> tuple[list[str], list[tuple[str, str, str]]]:
    total = f"{score.total:g} of {sum(x.out_of for x in score.lines):g} points."
    rows = [
        (x.part.replace("--", ", part "), f"{x.points:g} of {x.out_of:g}", x.remark)
        for x in score.lines
    ]
    return [total, *(f"Note: {note}." for note in score.notes)], rows


def feedback(assignment: str, score: Score) -> bytes:
    paragraphs, rows = _feedback(score)
    title = f"{assignment}: {score.student}"
    return _page(title, paragraphs, ["Question", "Points", "Remark"], rows)


def feedback_notebook(assignment: str, score: Score) -> bytes:
    """The same in a raw cell, where text stays text."""
    paragraphs, rows = _feedback(score)
    lines = [f"{part}: {points}. {remark}" for part, points, remark in rows]
    text = "\n\n".join([f"Feedback on {assignment}: {score.student}", *paragraphs, *lines])
    return notebook_bytes([{"cell_type": "raw", "source": text}])


def summary(assignment: str, graded: list[list[Line]], students: int) -> bytes:
    rows = []
    for question in dict.fromkeys(line.question for lines in graded for line in lines):
        parts = [[line for line in lines if line.question == question] for lines in graded]
        scores, out_of = (
            [sum(x.points for x in own) for own in parts],
            sum(x.out_of for x in parts[0]),
        )
        remarks = Counter(
            r for own in parts for r in {x.remark for x in own if x.points < x.out_of}
        )
        usual = "\n".join(f"{count} × {remark}" for remark, count in remarks.most_common(3))
        rows.append(
            (
                question,
                f"{sum(scores) / len(scores):.2f} of {out_of:g}",
                str(scores.count(out_of)),
                str(scores.count(0)),
                usual,
            )
        )
    header = ["Question", "Mean", "Full marks", "Zero", "Commonest remarks"]
    return _page(
        f"{assignment}: summary",
        [f"{len(graded)} of {students} students had a notebook that could be run."],
        header,
        rows,
    )
