"""One notebook's automatic marks."""

from __future__ import annotations

from coursekit._classroom.grading.execution import Files, Outcome, Trust, execute
from coursekit._classroom.grading.markers import HIDDEN, SOLUTION, marker_in
from coursekit._classroom.grading.master import Master
from coursekit._classroom.grading.notebook import Cell, read_notebook, squeezed
from coursekit._classroom.grading.placing import place_all
from coursekit._classroom.grading.plan import answer_names, make_plan
from coursekit._classroom.grading.supervision import Limits

# Characters without spaces. A shorter block may well recur by chance.
LEAST_SECRET, LEAST_TELLING = 25, 80


def mark(
    master: Master,
    student: str,
    content: bytes,
    limits: Limits,
    files: Files,
    all_data: bool = False,
) -> Outcome:
    if not master.graded("check"):
        return Outcome()
    placed = place_all(master, read_notebook(content)[0])
    plan, trust = make_plan(master, placed, student), Trust(answer_names(master), all_data)
    outcome = execute(plan.steps, trust, files, limits)
    if any(outcome.checks[grade_id] for grade_id in plan.in_doubt):
        second = execute(plan.as_written, trust, files, limits)
        missing = sorted({*outcome.missing, *second.missing})
        outcome = max(outcome, second, key=lambda each: sum(each.earned.values()))
        outcome.missing = missing
    for each in placed:
        original = master.cells[each.anchor]
        is_answer = each.place is not None and original.role == "answer" and original.is_code
        if is_answer and not each.cell.is_code and not each.is_unchanged:
            outcome.problems.append(f"cell {each.number} is not a code cell, so it was not run")
    return outcome


def borrowed(master: Master, cells: list[Cell]) -> list[str]:
    """Remarks on whatever a submission holds that only the instructor should have."""
    text = squeezed("\n".join(cell.source for cell in cells))
    public = squeezed("\n".join(master.public))
    marked = {cell.grade_id for cell in cells if any(map(marker_in, cell.source.split("\n")))}
    remarks = []
    for kind, words in [(SOLUTION, "solution"), (HIDDEN, "hidden tests")]:
        blocks = [
            (cell, squeezed(secret.text))
            for cell, secrets in zip(master.cells, master.hidden, strict=True)
            for secret in secrets
            if secret.kind == kind and squeezed(secret.text) not in public
        ]
        held = [(cell, block) for cell, block in blocks if block in text]
        holds_all = held == blocks and sum(len(block) for _, block in held) >= LEAST_TELLING
        found = [
            cell.grade_id
            for cell, block in held
            if holds_all
            or cell.grade_id in marked
            or len(block) >= (LEAST_TELLING if cell.is_code and kind == SOLUTION else LEAST_SECRET)
        ]
        if found:
            remarks.append(f"holds the master's own {words} for {', '.join(dict.fromkeys(found))}")
    return remarks
