"""The form of a lesson, read from its saved file. Its own test file runs it."""

import re
from collections import Counter
from functools import cache
from itertools import pairwise

import nbformat
import pytest
from nbconvert import HTMLExporter

import coursekit as ck
from tests.lesson_runner import CHECK_LINE
from tests.support import GUIDE, LESSONS, ROOT

TAGS = {"predict", "widget", "notice", "exercise", "quiz", "optional", "formula", "summary"}
TAGS |= {"library", "r"}
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


@cache
def cells_of(path):
    return nbformat.read(path, as_version=4).cells


def tags(cell):
    return set(cell.metadata.get("tags", []))


def tagged(path, tag, kind=None):
    return [c for c in cells_of(path) if tag in tags(c) and kind in (None, c.cell_type)]


def questions_of(path):
    tutor = ck.exercises.tutor(path.stem)
    predictions = [getattr(tutor, name) for name in dir(tutor) if name.startswith("predict_")]
    return predictions, list(tutor.quiz)


@each_lesson
def test_saved_notebook_is_clean_and_complete(path):
    nbformat.validate(nbformat.read(path, as_version=4))
    for cell in (cell for cell in cells_of(path) if cell.cell_type == "code"):
        assert cell.execution_count
        assert "NBVAL" not in cell.source
        for output in cell.outputs:
            assert output.output_type != "error"
            assert output.get("name") != "stderr"
            assert str(ROOT) not in str(output)
            assert "False" not in output.get("text", ""), "a 'same as' line disagrees"
            if "image/png" in output.get("data", {}):
                assert len(cell.metadata.get("alt", "")) > 30, f"{cell.id} needs a text alternative"
        is_widget = bool(re.search(r"^explore\(", cell.source, re.MULTILINE))
        assert is_widget == ("widget" in tags(cell)), cell.id
        if is_widget:
            assert "image/png" in cell.outputs[-1].data


@each_lesson
def test_a_lesson_has_all_its_parts(path):
    assert set().union(*map(tags, cells_of(path))) <= TAGS
    assert re.search(r"\*\*\d+ minutes\*\*", cells_of(path)[0].source)
    needed = {"quiz", "summary"} if path == LESSONS[0] else TAGS - {"optional"}
    assert [tag for tag in needed if not tagged(path, tag)] == []
    for cell in tagged(path, "library", "code"):
        assert re.search("statsmodels|sklearn", "".join(c.source for c in cells_of(path)))
        assert cell.outputs or "import" in cell.source
    for cell in tagged(path, "notice") + tagged(path, "exercise", "markdown"):
        assert "<blockquote style=" in cell.source, cell.id
    number = path.name.partition("-")[0]
    (test_file,) = (ROOT / "tests/notebooks").glob(f"test_{number}_*.py")
    assert f'name = "{path.stem}"' in test_file.read_text(encoding="utf-8")


@each_lesson
def test_each_widget_stands_between_a_prediction_and_a_notice(path):
    order = [tag for c in cells_of(path) for tag in tags(c) & {"predict", "widget", "notice"}]
    assert order.count("widget") >= 2
    for before, after in pairwise(["start", *order, "end"]):
        assert after != "widget" or before == "predict"
        assert before != "widget" or after == "notice"


@each_lesson
def test_the_answers_are_in_the_answer_file_and_all_are_used(path):
    source = "\n".join(cell.source for cell in cells_of(path) if cell.cell_type == "code")
    assert f'tutor = ck.exercises.tutor("{path.stem}")' in source
    assert set(re.findall(r"^tutor\.(\w+)", source, re.M)) == set(
        dir(ck.exercises.tutor(path.stem))
    )
    assert not re.search(r"\b(Exercise|Question)\(", source)
    assert not [cell.id for cell in cells_of(path) if "<summary>Solution" in cell.source]
    checks = [cell for cell in cells_of(path) if CHECK_LINE.search(cell.source)]
    assert checks == tagged(path, "exercise", "code")
    assert len(checks) == len(tagged(path, "exercise", "markdown"))


@each_lesson
def test_no_question_can_be_answered_from_its_form(path):
    predictions, quiz = questions_of(path)
    assert all(question._experiment for question in predictions)
    assert len(quiz) >= (3 if path == LESSONS[0] else 4)
    questions = predictions + quiz
    places, longest = Counter(question._right for question in questions), 0
    saved = str([cell.get("outputs") for cell in cells_of(path)])
    for question in questions:
        options, reasons = question._options, question._reasons.values()
        assert len(options) >= 3 and len(set(reasons)) == len(options), question
        assert all(len(reason) > 20 and reason not in saved for reason in reasons), question
        others = [len(option) for key, option in options.items() if key != question._right]
        longest += len(options[question._right]) > max(others)
    assert len(places) >= 3 and max(places.values()) <= len(questions) / 2
    assert longest <= 0.4 * len(questions)


@pytest.mark.parametrize("page", [*LESSONS, GUIDE], ids=lambda page: page.stem)
def test_links_lead_to_lessons_and_the_map_lists_them_all(page):
    links = set(re.findall(r"\]\(([^)]+\.ipynb)\)", page.read_text(encoding="utf-8")))
    names = {lesson.name for lesson in [*LESSONS, GUIDE]}
    assert links <= names
    if page == LESSONS[0]:
        assert links == names - {page.name}


@pytest.mark.parametrize(("path", "following"), list(pairwise(LESSONS)), ids=lambda path: path.stem)
def test_each_lesson_ends_with_a_link_to_the_next(path, following):
    assert following.name in cells_of(path)[-1].source.partition("**Next:**")[2]


@pytest.mark.slow
def test_exported_html_has_a_described_picture_for_each_widget_and_the_words_of_each_question():
    widgets = [cell for path in LESSONS for cell in tagged(path, "widget")]
    predictions = [cell for path in LESSONS for cell in tagged(path, "predict")]
    notebook = nbformat.v4.new_notebook(cells=widgets + predictions)
    for template in ("lab", "classic"):
        page, _ = HTMLExporter(template_name=template).from_notebook_node(notebook)
        assert page.count('src="data:image/png') == len(widgets) >= 2
        assert page.count("<b>Predict.</b>") == len(predictions)
    assert "No description has been provided" not in page  # only "classic" reads a cell's alt
