import numpy as np
import pandas as pd
import pytest

from coursekit.exercises import Exercise

NAMED = pd.Series({"a": 1.0, "b": 2.0})


@pytest.mark.parametrize(
    ("expected", "answer", "status"),
    [
        (2.5, 2.5001, "right"),
        (2.5, np.array([2.5]), "right"),
        (2.5, 2.51, "wrong"),
        (2.5, [2.5, 2.5], "wrong"),
        (2.5, "two", "wrong"),
        (2.5, np.nan, "wrong"),
        (2.5, NAMED.mean, "wrong"),
        (2.5, pd.DataFrame({"a": ["x"]}), "wrong"),
        (1e-12, 0, "wrong"),
        (0.0, 1e-15, "right"),
        (2.5, ..., "untried"),
        (2.5, None, "untried"),
        ([1, 2], (1, ...), "untried"),
        ([1, 2], NAMED, "right"),
        ([1, 2], [2, 1], "wrong"),
        (NAMED, NAMED[::-1], "right"),
        (NAMED, {"b": 1, "a": 2}, "wrong"),
        (np.eye(2), np.eye(2).ravel(), "wrong"),
        ({"x", "y"}, pd.Index(["y", "x"]), "right"),
        ({"x", "y"}, ["x"], "wrong"),
        ({"x", "y"}, [["x", "y"]], "wrong"),
        ("BIC", " bic", "right"),
        ("BIC", 3, "wrong"),
        ({"size": 4, "rule": "bic"}, {"rule": "BIC", "size": 4.0}, "right"),
        ({"size": 4, "rule": "bic"}, {"size": 4}, "wrong"),
        (("bic", 4), ["bic", 5], "wrong"),
    ],
)
def test_verdicts(expected, answer, status):
    assert Exercise(expected, "A hint.").check(answer).status == status


def test_a_known_mistake_gets_its_own_hint_and_any_other_the_general_one():
    exercise = Exercise(10.0, "General.", mistakes={"Halved.": 5.0}, lesson="Well seen.")
    assert [exercise.check(x).message for x in (5, 7, 10)] == ["Halved.", "General.", "Well seen."]
    assert "more digits" in exercise.check(10.03).message


def test_functions_are_tried_on_every_case_and_cannot_spoil_them():
    def in_place(x):
        x *= 2
        return x

    cases = [(np.array([2.0]),), (np.array([3.0]),)]
    exercise = Exercise(lambda x: 2 * x, "Hint.", cases=cases, mistakes={"Square.": np.square})
    assert exercise.check(in_place) and exercise.check(in_place)
    assert exercise.check(lambda x: x**2).message == "Square."
    assert exercise.check(lambda x: ...).status == "untried"
    assert exercise.check(lambda x: x * ...).status == "untried"
    assert "returns nothing" in exercise.check(lambda x: None).message
    assert "IndexError" in exercise.check(lambda x: x[5]).message
    assert "without calling" in exercise.check(4.0).message


def test_an_instructors_slips_are_caught_at_once():
    with pytest.raises(ValueError, match="would pass as right"):
        Exercise(1.0, "Hint.", mistakes={"Too near.": 1.0001})
    with pytest.raises(ValueError, match="cases"):
        Exercise(np.sum, "Hint.")
    with pytest.raises(ValueError, match="expected must be"):
        Exercise(object(), "Hint.")


def test_hints_stay_text():
    assert "&lt;b&gt;x" in Exercise(1, "<b>x").check(2)._repr_html_()


@pytest.mark.parametrize(
    ("expected", "answer", "words"),
    [
        ({"a": 10.0}, {"a": 10.03}, "more digits"),
        (NAMED, 1.003 * NAMED[::-1], "more digits"),
        (0.12, 12, "not a percentage"),
        ([1.5, -2], [-1.5, 2], "the sign"),
        ([1, 2, 5], (5, 2, 1), "reverse order"),
        ({"x", "y"}, ["x", "z[T.b]"], "'z[T.b]' should not be there. Your list lacks 1 item."),
        ([3, 0], [["a", "b"], []], "your list holds something else"),
    ],
)
def test_slips_that_no_author_listed_are_named(expected, answer, words):
    assert words in Exercise(expected, "Hint.").check(answer).message


def test_a_generator_is_as_good_as_a_list():
    assert Exercise([0, 1, 4], "Hint.").check(i**2 for i in range(3))


def test_a_function_that_leans_on_the_notebooks_data_is_told_so():
    exercise = Exercise(np.mean, "Hint.", cases=[(np.array([1.0, 5.0, 6.0]),)])
    notebook = {"np": np, "n": 33, "w": np.ones(33)}
    for source, name in [("sum(v / n for v in x)", "n"), ("x @ w / len(x)", "w")]:
        message = exercise.check(eval(f"lambda x: {source}", notebook)).message
        assert f"reads '{name}' from the notebook" in message
    assert exercise.check(eval("lambda x: np.median(x)", notebook)).message == "Hint."


def test_an_error_in_a_function_shows_its_line_and_likely_cause():
    def square(x):
        return x ^ 2

    message = Exercise(np.square, "Hint.", cases=[(np.ones(2),)]).check(square).message
    assert "at `return x ^ 2`" in message and "written **" in message
