"""One notebook's automatic marks."""

from __future__ import annotations

from itertools import dropwhile

from coursekit._classroom.grading.causes import causes
from coursekit._classroom.grading.execution import Files, Outcome, Trust, execute
from coursekit._classroom.grading.markers import HIDDEN, SOLUTION, marker_in
from coursekit._classroom.grading.master import Master
from coursekit._classroom.grading.misplaced import explanations, not_run, second_try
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
    steps = plan.steps
    outcome = execute(steps, trust, files, limits)

    # A notebook that loses points runs again, but only in the ways that could explain the loss.
    if plan.in_doubt & outcome.failed:
        second = execute(plan.as_written, trust, files, limits)
        outcome.missing = second.missing = sorted({*outcome.missing, *second.missing})
        if sum(second.earned.values()) > sum(outcome.earned.values()):
            outcome, steps = second, plan.as_written
    if mended := second_try(master, placed, plan.steps, outcome.failed):
        before, second = dict(outcome.earned), execute(mended, trust, files, limits)
        outcome.improve(second, mended)
        if second.strayed or outcome.earned != before:
            outcome.strayed, steps = second.strayed, mended
    affected = list(dropwhile(lambda step: step.label not in outcome.strayed, steps))
    if outcome.failed & {step.label for step in affected}:
        outcome.improve(execute(steps, trust._replace(their_draws=True), files, limits), affected)

    notes = [*not_run(master, placed), *explanations(master, placed, plan.steps, outcome)]
    notes += causes(master, plan.steps, outcome, all_data)
    outcome.problems = list(dict.fromkeys(outcome.problems + notes))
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
