"""No written answer vanishes."""

from tests.classroom.notebooks import code, homework, text, written

MINE = "My own careful reasons."
START, (QUESTION, _) = homework()[:3], homework(why="")[3:]
STUB = written("*Write your answer here.*")
SURE = {
    "own": [QUESTION, written(MINE)],
    "after-prompt": [QUESTION, written(f"*Write your answer here.*\n\n{MINE}")],
    "after-nbgraders": [QUESTION, written(f"YOUR ANSWER HERE\n{MINE}")],
    "below": [QUESTION, STUB, text(MINE)],
    "raw": [QUESTION, STUB, code(MINE, "raw")],
    "made-code": [QUESTION, written(MINE, kind="code")],
    "copied": [QUESTION, STUB, written(MINE)],
}
UNSURE = {
    "replaced": [QUESTION, text(MINE)],
    "above": [QUESTION, text(MINE), STUB],
    "in-question": [text(f"{QUESTION['source']}\n\n{MINE}"), STUB],
    "over-question": [text(MINE), STUB],
    "before-question": [text(MINE), QUESTION, STUB],
    "comment": [QUESTION, STUB, code(f"# {MINE}")],
    "printed": [QUESTION, code(f"print({MINE!r})"), STUB],
    "unrun-prose": [QUESTION, STUB, code(MINE)],
}


def test_an_answer_is_found_wherever_it_was_typed(course):
    course.save("hw.ipynb", homework(why="Because of the model."))
    for name, cells in (SURE | UNSURE).items():
        course.save(f"in/{name}.ipynb", START + cells)
    course.save("in/blank.ipynb", [text("Pupil One"), *START, QUESTION, STUB, code("")])
    course.save("in/both.ipynb", [*START, QUESTION, text("First."), written("Second.")])
    rows, answers = course.grade(), course.answers()
    for name in SURE:
        assert answers[name, "why"] == MINE and "outside" not in rows[name]["status"], name
    for name in UNSURE:
        assert MINE in answers[name, "why"] and "outside its cell" in rows[name]["status"], name
    assert answers["both", "why"] == "First.\n\nSecond."
    assert rows["blank"]["status"] == "graded" and ("blank", "why") not in answers


def test_two_questions_and_a_task_keep_their_own_answers(course):
    task = text("Draw it.", grade_id="task", task=True, locked=True, points=2)
    second = text("And what else follows?")
    stub = written("YOUR ANSWER HERE", "more")
    course.save(
        "hw.ipynb", [*homework(why="One."), second, written("Two.", "more"), task, code("")]
    )
    head = [*START, QUESTION, written("A.")]
    course.save("in/s1.ipynb", [*head, second, text("B."), stub, task, code("y = 1"), text("C.")])
    course.save("in/s2.ipynb", [*head, text(MINE), second, stub, task])
    course.grade()
    assert course.answers() == {
        ("s1", "why"): "A.",
        ("s1", "more"): "B.",
        ("s1", "task"): "y = 1\n\nC.",
        ("s2", "why"): f"A.\n\n{MINE}",
        ("s2", "more"): MINE,
        ("s2", "task"): MINE,
    }


def test_a_reworded_master_keeps_the_marks_and_takes_no_old_question_for_an_answer(course):
    prompt = "In a sentence:\n=== BEGIN SOLUTION ===\nSo.\n=== END SOLUTION ==="
    course.save("hw.ipynb", homework(why=prompt))
    course.save("in/s1.ipynb", homework(why=f"In a sentence:\n{STUB['source']}\n{MINE}"))
    course.save("in/s2.ipynb", homework(why="*Write your answer here.*"))
    course.grade()
    course.fill_marks(2)
    reworded = text("Explain briefly why it is so.")
    course.save("hw.ipynb", [*START, reworded, written(prompt.replace("a sentence", "brief"))])
    course.grade()
    assert course.totals() == {"s1": 3, "s2": 1} and "keep the marks" in course.said
    assert ("s2", "why") not in course.answers()
