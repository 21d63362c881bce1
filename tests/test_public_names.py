"""A public name is kept for good, so none may appear or vanish unnoticed."""

import inspect
import re
import typing

import pytest

import coursekit as ck
from tests.support import ROOT, binary_table, correlated_table

NUMBERS, CLASSES = correlated_table(0, 80, 3, [1, 1]), binary_table(0, 80, 3, [1, 1])
SELECTIONS = ["best_subset", "stepwise", "ridge", "lasso", "pcr", "pls", "adaptive_stepwise", "acp"]
CHANCES = CLASSES["x0"].rank(pct=True) * 0.9
RESULTS = {
    **{name: lambda name=name: getattr(ck, name)("y ~ .", NUMBERS) for name in SELECTIONS},
    "max_score": lambda: ck.max_score("y ~ .", CLASSES),
    "csslr": lambda: ck.csslr("y ~ .", CLASSES),
    "why": lambda: ck.csslr("y ~ .", CLASSES).why("x0"),
    "white": lambda: ck.white(ck.ols("y ~ .", NUMBERS)),
    "spiegelhalter": lambda: ck.spiegelhalter(CLASSES["y"], CHANCES),
    "judge": lambda: ck.judge(CLASSES["y"], CHANCES),
    "compare": lambda: ck.compare("y ~ .", NUMBERS, ["ols"]),
    "bootstrap": lambda: ck.bootstrap(ck.ols("y ~ .", NUMBERS), n=20),
    "stability": lambda: ck.stability("y ~ .", NUMBERS, "stepwise", 2),
    "after_selection": lambda: ck.after_selection("y ~ .", NUMBERS, "stepwise"),
    "side_by_side": lambda: ck.side_by_side([ck.ols("y ~ .", NUMBERS)]),
    "Exercise.check": lambda: ck.exercises.Exercise(1, "Hint.").check(1),
    "explore": lambda: ck.widgets.explore(lambda: "Words."),
    "on_request": lambda: ck.widgets.on_request("Go", str),
    "own_data": lambda: ck.widgets.own_data(),
}


def documented(function, is_selection):
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    rows = [line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith("| ")]
    cells = [row[1] for row in rows if function in row[0].split(", ")]
    cells += [row[0] for row in rows if len(row) == 2] * is_selection
    return set(re.findall(r"`(\w+)", " ".join(cells)))


@pytest.mark.filterwarnings("ignore:The answer is on the edge")
@pytest.mark.parametrize("function", RESULTS)
def test_a_results_public_members_are_those_in_the_manual(function):
    result = RESULTS[function]()
    library = next(k for k in type(result).__mro__ if not k.__module__.startswith("coursekit"))
    members = {name for name in set(dir(result)) - set(dir(library)) if name[0] != "_"}
    assert members == documented(function, isinstance(result, ck.results.Selection))


@pytest.mark.parametrize("name", ck.__all__)
def test_a_function_is_annotated_with_a_class_that_can_be_imported(name):
    if inspect.isfunction(function := getattr(ck, name)):
        returned = typing.get_type_hints(function)["return"]
        assert returned is not typing.Any
        if returned.__module__.startswith("coursekit"):
            assert getattr(ck.results, returned.__name__) is returned
            assert returned.__name__ in ck.results.__all__
