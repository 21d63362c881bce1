"""What nbval cannot see: the solutions, the controls, and the form of a lesson."""

import re

import nbformat
import pytest
from nbconvert import HTMLExporter

from tests.lesson_runner import move_everything, run_lesson
from tests.support import GUIDE, LESSONS, ROOT, external

PAPER_TABLES = {"09": "5year.arff", "10": "SwedishMotorInsurance.csv", "11": "horowitz_data.mat"}


@pytest.fixture(scope="module", params=LESSONS, ids=lambda path: path.stem)
def path(request):
    return request.param


@pytest.fixture(scope="module")
def lesson(path):
    return run_lesson(path)


def test_each_exercise_is_untried_until_its_printed_solution_passes(lesson):
    assert len(lesson.blank_verdicts) == len(lesson.solved_verdicts) >= 3
    assert {verdict.status for verdict in lesson.blank_verdicts} == {"untried"}
    assert [verdict for verdict in lesson.solved_verdicts if not verdict] == []


def test_every_control_draws_at_its_ends_after_the_whole_lesson_has_run(lesson):
    assert len(lesson.widgets) >= 2
    for widget in lesson.widgets:
        pictures = {widget.png}
        for name, value, _ in move_everything(widget):
            assert widget.error is None, (name, value)
            assert "Note:" not in repr(widget), (name, value)
            pictures.add(widget.png)
        assert len(pictures) > 1


def test_the_optional_section_runs_on_the_papers_table(lesson, path):
    assert len(lesson.buttons) == (path.name[:2] in PAPER_TABLES)
    for view in lesson.buttons:
        external(PAPER_TABLES[path.name[:2]])
        view.button.click()
        assert view.answer.error is None and view.answer.png


def test_saved_notebook_is_clean_and_complete(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        assert cell.execution_count
        assert "NBVAL" not in cell.source
        for output in cell.outputs:
            assert output.output_type != "error"
            assert output.get("name") != "stderr"
            assert str(ROOT) not in str(output)
            assert "False" not in output.get("text", ""), "a 'same as' line disagrees"
        if re.search(r"^explore\(", cell.source, re.MULTILINE):
            assert "image/png" in cell.outputs[-1].data


@pytest.mark.parametrize("page", [*LESSONS, GUIDE], ids=lambda page: page.stem)
def test_links_lead_to_lessons_and_the_map_lists_them_all(page):
    links = set(re.findall(r"\]\(([^)]+\.ipynb)\)", page.read_text(encoding="utf-8")))
    names = {lesson.name for lesson in [*LESSONS, GUIDE]}
    assert links <= names
    if page == LESSONS[0]:
        assert links == names - {page.name}


def test_exported_html_has_a_picture_where_each_widget_stands(path):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [c for c in notebook.cells if re.search(r"^explore\(", c.source, re.MULTILINE)]
    page, _ = HTMLExporter().from_notebook_node(notebook)
    assert page.count('src="data:image/png') == len(notebook.cells) >= 2
