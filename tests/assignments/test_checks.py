"""`expect` and `expect_like`."""

import numpy as np
import pandas as pd
import pytest

from coursekit.assignments import expect, expect_like


@pytest.mark.parametrize("form", [list, tuple, np.array, pd.Series])
@pytest.mark.parametrize("mask", [[True, True, False], [True, False], [1, 1, 0], [0.0, 1.0, 0.0]])
def test_a_mask_is_not_a_list_of_positions(mask, form):
    for answer, expected in [(form(mask), {0, 1}), ({"kept": form(mask)}, {"kept": {0, 1}})]:
        with pytest.raises(AssertionError, match="mask"):
            expect(answer, expected, "")
        with pytest.raises(AssertionError, match="mask"):
            expect_like(answer, expected)


@pytest.mark.parametrize("form", [list, set, np.array, pd.Series, pd.Index])
def test_positions_pass_in_any_container(form):
    expect(form([1, 0]), {0, 1}, "")
    expect(form([True, False]), {False, True}, "")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"a": (1, 2), "b": (1, 2, 3)}, "'b'.*2 numbers"),
        ({"a": (1, 2), "b": (1, np.nan)}, "'b'.*NaN"),
        ({"a": (1, 2)}, "keys"),
    ],
)
def test_the_form_of_every_part_is_checked(answer, message):
    with pytest.raises(AssertionError, match=message):
        expect_like(answer, {"a": (0, 0), "b": (0, 0)})


def test_rules_get_the_numbers_in_the_order_of_the_example():
    example, rules = {"a": (0, 0), "b": 0}, {"Not rising.": lambda x, y, z: x < y < z}
    expect_like({"b": 3, "a": pd.Series([1, 2], index=[7, 5])}, example, rules=rules)
    with pytest.raises(AssertionError, match="Not rising"):
        expect_like({"b": 1, "a": [2, 3]}, example, rules=rules)


def test_digits_admit_rounding_and_nothing_else_as_close():
    for typed in ([1.23, -0.000988], [1.235, -0.00098765]):
        expect(typed, [1.23456, -0.00098765], "", digits=3)
    for typed in (1.2, 1.24, 1.231, 1.234):
        with pytest.raises(AssertionError, match="Again"):
            expect(typed, 1.23456, "Again.", digits=3)
    with pytest.raises(AssertionError):
        expect(1.23, 1.23456, "")
    with pytest.raises(AssertionError, match="Doubled"):
        expect(2.47, 1.23456, "", mistakes={"Doubled.": 2.46912}, digits=3)


def test_digits_and_rules_refuse_what_they_cannot_judge():
    with pytest.raises(ValueError, match="digits must"):
        expect(1, 1, "", digits=0)
    with pytest.raises(ValueError, match="numbers alone"):
        expect_like("a", "b", rules={"": bool})
