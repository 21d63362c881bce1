"""A page of feedback, and the instructor's summary."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

from coursekit._classroom.gradebook.scores import Line, Score
from coursekit._classroom.grading.notebook import notebook_bytes

_HEAD = """<meta charset='utf-8'>
<meta name='viewport' content='width=device-width, initial-scale=1'>
<style>
body { font: 16px/1.5 sans-serif; max-width: 55em; margin: 2em auto; padding: 0 1em; color: #222 }
body { background: white; overflow-wrap: break-word }
h1 { font-size: 1.5em }
table { border-collapse: collapse; width: 100% }
th, td { border-bottom: 1px solid #ccc; padding: 6px; text-align: left; vertical-align: top }
td { white-space: pre-wrap }
td:nth-child(2) { white-space: nowrap }
td:last-child { overflow-wrap: anywhere }
</style>"""


def _page(
    title: str, paragraphs: Iterable[str], header: Sequence[str], rows: Iterable[Sequence[str]]
) -> bytes:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [
        f"<!doctype html><html lang='en'><title>{escape(title)}</title>{_HEAD}",
        f"<h1>{escape(title)}</h1>",
        *(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs),
        f"<div style='overflow-x: auto'><table>{row(header, 'th')}",
        *(row(cells, "td") for cells in rows),
        "</table></div></html>",
    ]
    return "\n".join(parts).encode(errors="replace")


def _heading(name: str, title: str) -> str:
    name = name.replace("--", ", part ")
    return f"{title} ({name})" if title else name


def _feedback(score: Score) -> tuple[list[str], list[tuple[str, str, str]]]:
    total = f"{score.total:g} of {sum(x.out_of for x in score.lines):g} points."
    rows = [
        (_heading(x.part, x.title), f"{x.points:g} of {x.out_of:g}", x.remark) for x in score.lines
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


def summary(assignment: str, handed_in: list[list[Line]], students: int, notes: list[str]) -> bytes:
    """`handed_in` has the lines of each student who handed in a notebook that could be read."""
    rows = []
    for question in dict.fromkeys(line.question for lines in handed_in for line in lines):
        parts = [[line for line in lines if line.question == question] for lines in handed_in]
        marked = [own for own in parts if not any(line.is_waiting for line in own)]
        scores = [sum(line.points for line in own) for own in marked]
        out_of = sum(line.out_of for line in parts[0])
        remarks = Counter(
            remark
            for own in marked
            for remark in sorted({x.remark for x in own if x.remark and x.points < x.out_of})
        )
        rows.append(
            (
                _heading(question, parts[0][0].title),
                f"{sum(scores) / len(scores):.2f} of {out_of:g}" if scores else "none yet",
                str(sum(points >= out_of for points in scores)),
                str(scores.count(0)),
                str(len(parts) - len(marked)),
                "\n".join(f"{count} × {remark}" for remark, count in remarks.most_common(3)),
            )
        )
    header = ["Question", "Mean", "Full marks", "Zero", "Not marked yet", "Commonest remarks"]
    counts = (
        f"{len(handed_in)} of {students} students had a notebook that could be run. The table "
        "counts only their work, and a written answer only once it has its mark."
    )
    return _page(f"{assignment}: summary", [counts, *notes], header, rows)
