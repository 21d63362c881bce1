"""Every right route earns its points and no slip does, whatever the student's id.

After changing a master, set COURSEKIT_STUDENTS=100 to try a whole class.
"""

import os
from functools import cache

import numpy as np
import pytest

import coursekit as ck
from tests.assignments.attempts import ATTEMPTS
from tests.assignments.in_process import Student
from tests.assignments.released import TYPED
from tests.classroom.grading.classroom import MASTERS

pytestmark = pytest.mark.slow

PATHS = {path.stem[:2]: path for path in MASTERS}
CLASS_SIZE = int(os.environ.get("COURSEKIT_STUDENTS", "12"))
NUMBERS = {
    "a1": {"q2": ["links"], "q5": ["peak", "peak_error"]},
    "a2": {"q4": ["charges"]},
    "a3": {"q3": ["emptying_penalty"], "q5": ["first_r2"]},
    "a4": {"q2": ["average_rise"], "q5": ["losses"]},
    "a5": {"q2": ["population"], "q5": ["gcp"]},
    "a6": {"q3": ["best_rule"], "q5": ["brier_gain"]},
    "a7": {"q2": ["region_test"], "q5": ["tutoring_errors"]},
}
each_question = pytest.mark.parametrize(
    ("name", "question"), [(name, q) for name in ATTEMPTS for q in ATTEMPTS[name]]
)
each_number = pytest.mark.parametrize(
    ("name", "question"), [(name, q) for name in NUMBERS for q in NUMBERS[name]]
)


@cache
def solved_class(name, size=CLASS_SIZE):
    students = [Student(PATHS[name], f"s{i}") for i in range(size)]
    return [(student, student.model_answers()) for student in students]


def rounded(answer, digits):
    if isinstance(answer, dict):
        return {key: rounded(part, digits) for key, part in answer.items()}
    if np.ndim(answer):
        return [rounded(part, digits) for part in answer]
    return float(f"{answer:.{digits}g}")


@pytest.mark.parametrize("name", PATHS)
def test_every_automatic_question_has_attempts(name):
    master = Student(PATHS[name], "s0").master
    assert {cell.question for cell in master.graded("check")} == set(ATTEMPTS[name])
    for tried in ATTEMPTS[name].values():
        assert len(tried.right) >= 2 and len(tried.slips) >= 2
        assert len(tried.slips | tried.quiet_slips) >= 6


@each_question
def test_right_routes_pass(name, question):
    for student, model in solved_class(name):
        for answers in (model, *map(student.answers, ATTEMPTS[name][question].right)):
            assert not student.objection(question, answers), student.given["student_id"]


@each_question
def test_slips_fail(name, question):
    tried = ATTEMPTS[name][question]
    passed = [
        (student.given["student_id"], slip)
        for student, _ in solved_class(name)
        for slip, code in (tried.slips | tried.quiet_slips).items()
        if not student.objection(question, student.answers(code), visible_only=slip in tried.slips)
    ]
    assert not passed


@each_number
def test_four_digits_are_enough_and_cannot_be_copied(name, question):
    neighbour = solved_class(name)[-1][1]
    for student, model in solved_class(name):
        typed = {answer: rounded(model[answer], 4) for answer in NUMBERS[name][question]}
        assert not student.objection(question, typed)
        assert student.objection(question, {answer: neighbour[answer] for answer in typed})
        neighbour = model


@pytest.mark.parametrize("name", TYPED)
def test_numbers_typed_into_an_old_copy_still_pass(name):
    for student_id, typed in TYPED[name].items():
        student = Student(PATHS[name], student_id)
        for question, code in typed.items():
            assert not student.objection(question, student.answers(code))


def test_a1_rubric_the_short_slope_is_too_small():
    assert all(model["links"][0] > 0 > model["links"][1] for _, model in solved_class("a1"))


def test_a3_rubric_each_direction_wins_its_own_share():
    for _, model in solved_class("a3"):
        pcr, pls = model["first_r2"]["pcr"], model["first_r2"]["pls"]
        assert pcr[0] > pls[0] and pls[1] > pcr[1]


def test_a4_rubric_on_the_adaptive_rule():
    beside_ric = []
    for student, model in solved_class("a4", max(CLASS_SIZE, 30)):
        sparse, dense = (
            np.sum((model["adaptive_estimate"](z) - student.given["truths"][world]) ** 2)
            for world, z in student.given["observed"].items()
        )
        aic, ric = model["losses"]["sparse"]
        assert sparse < aic / 3
        beside_ric.append(sparse / ric)
        aic, ric = model["losses"]["dense"]
        assert dense < ric / 2 and dense == pytest.approx(aic, rel=0.2)
    assert np.mean(np.greater(beside_ric, 1)) > 1 / 2 and np.mean(np.greater(beside_ric, 2)) > 1 / 3


def test_a6_rubric_most_gains_are_within_the_noise():
    gains, errors = np.transpose([model["brier_gain"] for _, model in solved_class("a6")])
    assert np.mean(np.abs(gains) < 2 * errors) > 0.5


def test_a7_rubric_on_the_winner_and_the_schools():
    same_half, other_half = [], []
    for student, model in solved_class("a7", max(CLASS_SIZE, 60)):
        X, y, first = (student.given[name] for name in ("noise_X", "noise_y", "first_half"))
        j, slope, error = model["split_slope"](X, y, first)
        other_half.append(abs(slope / error))
        fit = ck.ols("y ~ x", {"x": X[first, j], "y": y[first]}, cov="HC3")
        same_half.append(abs(fit.tvalues["x"]))
        assert 2 < model["tutoring_errors"][1] / model["tutoring_errors"][0] < 4
    assert min(same_half) > 2 and 2.5 < np.median(same_half) < 3.5
    assert np.mean(np.less(other_half, 1.98)) > 0.85
