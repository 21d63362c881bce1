"""What a check lets pass, what it still stops, and how help is given out."""

import numpy as np
import pandas as pd
import pytest

from coursekit.exercises import Exercise
from coursekit.exercises._compare import difference

WEIGHTS = np.array([0.51234, 1.98765, 7.04321])


def rounded(values, digits):
    return [float(f"{value:.{digits}g}") for value in values]


@pytest.mark.parametrize("seed", range(5))
def test_three_digits_pass_at_any_scale_and_their_neighbours_do_not(seed):
    rng = np.random.default_rng(seed)
    for value in rng.uniform(1, 4, 40) * 10.0 ** rng.integers(-9, 9, 40) * rng.choice([-1, 1], 40):
        exercise, (near,) = Exercise(value, "Hint."), rounded([value], 3)
        step = 10 ** (np.floor(np.log10(abs(value))) - 2)
        assert exercise.check(near) and exercise.check(rounded([value], 4))
        assert not exercise.check(near + step) and not exercise.check(near - step)
        assert not exercise.check(value * 1.0021)  # as near as a rounding, but another method


@pytest.mark.parametrize(
    ("expected", "options", "answer", "is_right"),
    [
        ([0.09244, 0.20651, 0.32649], {}, [0.092, 0.207, 0.326], True),
        ([1234.5, 0.4567], {}, [1230, 0], False),
        ({"p": 0.23834, "rule": "bic"}, {}, {"p": 0.238, "rule": "BIC"}, True),
        (("bic", 0.23834), {}, ["bic", 0.238], True),
        (pd.Series({"a": 1.2345, "b": 2.3449}), {}, {"b": 2.34, "a": 1.23}, True),
        (1234, {}, 1230, False),
        (0.23834, {"tolerance": 1e-6}, 0.238, False),
        (WEIGHTS, {}, WEIGHTS / WEIGHTS.sum(), False),
        (WEIGHTS, {"allow": "factor"}, WEIGHTS / WEIGHTS.sum(), True),
        (WEIGHTS, {"allow": "factor"}, rounded(WEIGHTS, 3), True),
        (WEIGHTS, {"allow": "factor"}, -WEIGHTS, False),
        (WEIGHTS, {"allow": "factor"}, 0 * WEIGHTS, False),
        (WEIGHTS, {"allow": "factor"}, WEIGHTS + 0.1, False),
        (WEIGHTS, {"allow": "sign"}, -WEIGHTS, True),
        (WEIGHTS, {"allow": "sign"}, WEIGHTS * [1, -1, 1], False),
        ([0.13249, -0.02], {"allow": "percent"}, [13.2, -2], True),
        ([0.13249, -0.02], {"allow": "percent"}, [0.132, -0.02], True),
        ([0.13249, -0.02], {"allow": "percent"}, [13.2, -0.02], False),
        ({"x", "g"}, {}, ["Intercept", "x", "g[T.a]", "g[T.b]"], True),
        ({"x:g", "I(x ** 2)"}, {}, ["g[T.a]:x", "I(x**2)"], True),
        ({"g[T.a]"}, {}, ["g[T.b]"], False),
        ({"x", "Intercept"}, {}, ["x"], False),
        ("Student", {}, "Student[T.Yes]", True),
        (["x", "g"], {}, ["g[T.a]", "x"], False),
    ],
)
def test_what_passes(expected, options, answer, is_right):
    assert bool(Exercise(expected, "Hint.", **options).check(answer)) == is_right


def test_assignments_get_none_of_this_leniency():
    assert difference(0.238, 0.23834, 1e-3) is not None
    assert difference(["g[T.a]"], {"g"}, 1e-3) is not None


def test_a_listed_mistake_is_refused_however_it_is_written():
    exercise = Exercise(0.12345, "Hint.", mistakes={"Halved.": 0.061725}, allow="percent")
    assert {exercise.check(x).message for x in (0.061725, 0.0617, 6.17)} == {"Halved."}
    names = Exercise({"x"}, "Hint.", mistakes={"No intercept.": {"x", "Intercept"}})
    assert names.check(["Intercept", "x"]).message == "No intercept." and names.check(["x"])
    with pytest.raises(ValueError, match="would pass as right"):
        Exercise(WEIGHTS, "Hint.", mistakes={"Doubled.": 2 * WEIGHTS}, allow="factor")


def test_rounding_that_hides_a_mistake_or_goes_too_far_is_sent_back():
    exercise = Exercise(1.0145, "Hint.", mistakes={"Divisor.": 1.0122})
    assert "Keep more digits" in exercise.check(1.01).message and exercise.check(1.0145)
    assert "Three significant digits" in Exercise(4.447, "Hint.").check(4.4).message


def test_hints_come_in_steps_and_the_solution_only_after_an_attempt():
    exercise = Exercise(3.0, ["Nudge.", "Method."], solution="    x = 1 < 2")
    before = [exercise.check(...), exercise.hint(), exercise.hint(), exercise.solution()]
    pages = [repr(shown) + shown._repr_html_() for shown in before]
    assert ["Nudge." in page for page in pages] == [False, True, True, False]
    assert ["Method." in page for page in pages] == [False, False, True, False]
    assert not any("x = 1" in page for page in pages)

    verdict = exercise.check(7)
    shown, further, last = verdict._repr_html_().split("<details")
    assert verdict.message == "Nudge." and "Method." not in shown
    assert "Method." in further and "</details>" not in further and "x = 1 &lt; 2" in last
    assert repr(exercise.solution()).endswith("\nx = 1 < 2")


def test_an_exercise_with_one_hint_and_no_solution_has_nothing_to_unfold():
    exercise = Exercise(3.0, "Hint.", mistakes={"Halved.": 1.5})
    assert not any("<details" in exercise.check(x)._repr_html_() for x in (1.5, 3, 7))
