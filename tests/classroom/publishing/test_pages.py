"""Handouts, slides, and the folder that they go to."""

import json
import sys
from html import unescape

import pytest

from coursekit._classroom.publishing import course, pages
from coursekit._classroom.publishing.handout import handout
from coursekit._classroom.publishing.output import write_own
from coursekit._classroom.publishing.slides import _slides
from coursekit._cli.main import main
from coursekit.exercises._verdict import marked_up
from tests.classroom.notebooks import code, save, text
from tests.support import LESSONS, ROOT

pytest.importorskip("myst_nb", reason="needs the extra `site`")

BUNDLED = [each for each in course.read_folder(ROOT / "notebooks")[0] if each.path in LESSONS]
each_lesson = pytest.mark.parametrize("lesson", BUNDLED, ids=lambda lesson: lesson.path.stem)


def questions_of(lesson):
    return [question for cell in lesson.cells for question in lesson.questions(cell)]


def body_of(page):
    return page.decode().partition("<main")[2].partition("</main>")[0]


def tagged(cell, *tags, **metadata):
    return cell | {"metadata": {"tags": list(tags), **metadata}}


@each_lesson
def test_a_handout_has_every_question_and_picture_and_no_answer(lesson):
    page = body_of(handout(lesson))
    for question in questions_of(lesson):
        assert marked_up(question._text) in page
        assert not [r for r in question._reasons.values() if len(r) > 40 and marked_up(r) in page]
    for giveaway in ("<strong>Notice", "<details", "Exercise(", 'class="right"'):
        assert giveaway not in page
    assert page.count("<img ") == str([c.raw for c in lesson.cells]).count("'image/png'") > 0


def test_a_handout_drops_a_filled_in_exercise_and_the_answers_of_an_old_lesson(tmp_path):
    right = {"output_type": "execute_result", "data": {"text/plain": "✓ Right. SECRET"}}
    cells = [
        text("# Old\n\nKept.\n\n**Notice** that SECRET."),
        tagged(code("exercise_1 = Exercise('SECRET')"), "check"),
        code("exercise_2 = Exercise('SECRET')"),
        tagged(code("mean = ...\nexercise_1.check(mean)"), "exercise"),
        code("a = ...\nb = 'SECRET'\nexercise_2.check(b)") | {"outputs": [right]},
        code("b = 'SECRET'\nexercise_2.check(b)"),
        code("exercise_2.solution()") | {"outputs": [right]},
        text("Stays.\n\n<details><summary>Solution</summary>SECRET</details>"),
    ]
    save(tmp_path / "old.ipynb", cells)
    page = body_of(handout(course.read_folder(tmp_path)[0][0]))
    assert "SECRET" not in page
    assert all(words in page for words in ("Kept.", "Stays.", "mean = ..."))


@each_lesson
def test_slides_poll_each_question_just_before_its_answer(lesson):
    deck = [html for _, html in _slides(lesson)]
    assert "<h1>" in deck[0]
    for question in questions_of(lesson):
        poll, answer = (n for n, html in enumerate(deck) if marked_up(question._text) in html)
        reason = marked_up(question._reasons[question._right])
        assert answer == poll + 1 and reason in deck[answer]
        assert reason not in deck[poll] and 'class="right"' not in deck[poll]
    formulas = [cell for cell in lesson.cells if "formula" in course.tags(cell)]
    for tex in (tex for cell in formulas for tex in cell.source.split("$$")[1::2]):
        assert tex.strip() in unescape("".join(deck))
    assert "".join(deck).count("<img ") == sum(len(pages.figures(c)) for c in lesson.cells)


@pytest.mark.parametrize("command", ["handouts", "slides"])
def test_an_instructors_words_are_used_and_stay_text(command, own, tmp_path):
    with next(own.glob("answers/*.py")).open("a", encoding="utf-8") as file:
        file.write("\nquiz = [Question('Is <b>$1 < $2?', {'<i>yes': '', 'no': ''}, 'no')]\n")
    (own / "assignments" / "a1-least-squares.ipynb").rename(own / "stray-master.ipynb")
    assert main([command, "--lessons", str(own), "--out", str(tmp_path / "out")]) == 0
    (page,) = (tmp_path / "out").glob("*.html")
    assert "Is &lt;b&gt;$1 &lt; $2?" in body_of(page.read_bytes())
    assert "<i>yes" not in body_of(page.read_bytes())


def test_an_exercises_words_are_read_without_its_work_unless_they_need_it(tmp_path):
    answers = """
from coursekit.exercises import Exercise
def exercise_1():
    return Exercise(1 / 0, ["Nudge.", "Method."], solution="x = 1", lesson=f"{1 / 0}")
def exercise_2():
    return Exercise(2, f"It is under {1 + 2}.", solution="x = 2")
"""
    save(tmp_path / "answers" / "a.py", answers)
    sources = ["tutor = tutor('a')", "tutor.exercise_1.check(x)", "tutor.exercise_2.check(x)"]
    save(tmp_path / "a.ipynb", list(map(code, sources)))
    (lesson,), _ = course.read_folder(tmp_path)
    words = [(e._hints, e._solution) for e in map(lesson.exercise, lesson.cells[1:])]
    assert words == [(("Nudge.", "Method."), "x = 1"), (("It is under 3.",), "x = 2")]


def test_a_picture_beside_the_lesson_goes_into_the_page(tmp_path):
    (tmp_path / "map.png").write_bytes(b"abc")
    attached = text("![b](attachment:b.png)") | {"attachments": {"b.png": {"image/png": "ZGVm"}}}
    save(tmp_path / "a.ipynb", [text("![a](map.png) [next](b.ipynb) `f[0](x.y)`"), attached])
    page = body_of(handout(course.read_folder(tmp_path)[0][0]))
    assert "base64,YWJj" in page and "base64,ZGVm" in page
    assert "href" not in page and "f[0](x.y)" in page


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("broken.ipynb", "{", "broken.ipynb cannot be read"),
        ("answers/02-sandwich-errors.py", "1 +", "SyntaxError"),
        ("new.ipynb", [code("tutor = tutor('new')"), code("tutor.quiz")], "needs answers/new.py"),
    ],
)
def test_a_fault_in_the_folder_is_named(name, content, words, own, tmp_path, capsys):
    save(own / name, content)
    assert main(["slides", "--lessons", str(own), "--out", str(tmp_path / "out")]) == 1
    assert words in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_missing_extra_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "myst_nb", None)
    assert main(["site", "--out", str(tmp_path)]) == 1
    assert "extra `site`" in capsys.readouterr().err


def test_only_a_commands_own_unchanged_files_are_replaced_or_removed(tmp_path):
    def contents():
        return {path.name: path.read_bytes() for path in tmp_path.glob("[!.]*")}

    (tmp_path / "mine").write_bytes(b"mine")
    write_own({"a": b"1", "gone": b"1", "edited": b"1"}, tmp_path, "slides")
    (tmp_path / "edited").write_bytes(b"work")
    before = contents()
    for name, command in [("mine", "slides"), ("edited", "slides"), ("gone", "handouts")]:
        with pytest.raises(ValueError, match=f"Nothing was written.*{name}"):
            write_own({"new": b"2", name: b"2"}, tmp_path, command)
        assert contents() == before
    write_own({"a": b"2"}, tmp_path, "slides")
    assert contents() == {"mine": b"mine", "a": b"2", "edited": b"work"}
    assert list(json.loads((tmp_path / ".coursekit-slides.json").read_bytes())["files"]) == ["a"]


def test_the_lessons_folder_is_safe_as_the_output(own):
    before = {path: path.read_bytes() for path in own.rglob("*.*")}
    assert main(["colab", "--lessons", str(own), "--out", str(own), "--install", "c.whl"]) == 1
    assert {path: path.read_bytes() for path in own.rglob("*.*")} == before
