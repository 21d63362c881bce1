import pytest

from coursekit._classroom.lessons import copy_lessons
from coursekit.exercises import tutor

LESSON = "02-sandwich-errors"
HEAD = "from coursekit.exercises import Exercise\n"


def answers(value):
    return f"{HEAD}exercise_1 = Exercise({value}, 'Hint.')\n".encode()


def release(number):
    return {"a.ipynb": b"notebook %d" % number, "answers/a.py": answers(number)}


def write(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)


@pytest.fixture
def expected_by(tmp_path, monkeypatch):
    """The answer that a notebook's first exercise wants, when it runs where it lies."""

    def find(notebook):
        monkeypatch.chdir((tmp_path / notebook).parent)
        monkeypatch.setenv("JPY_SESSION_NAME", str(tmp_path / notebook))
        return tutor("a").exercise_1._expected[0]

    return find


def test_a_notebook_that_stands_alone_finds_the_bundled_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert tutor(LESSON).exercise_1.check(0.773)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(ValueError, match=f"Did you mean '{LESSON}'"):
        tutor("02-sandwich")
    with pytest.raises(AttributeError, match="Did you mean 'quiz'"):
        _ = tutor(LESSON).quizz


def test_an_edited_file_wins_and_what_it_lacks_comes_from_the_bundled_one(tmp_path, monkeypatch):
    write(tmp_path / "answers" / f"{LESSON}.py", answers(5))
    monkeypatch.chdir(tmp_path)
    found = tutor(LESSON)
    assert len(found.quiz) == 5 and found.exercise_1.check(5)


def test_an_item_is_made_once_and_only_when_it_is_used(tmp_path, monkeypatch):
    source = (
        HEAD + "exercise_1 = lambda: Exercise(1, 'Hint.')\nexercise_2 = lambda: 1 / 0\nquiz = 3"
    )
    write(tmp_path / "answers/a.py", source.encode())
    monkeypatch.chdir(tmp_path)
    found = tutor("a")
    assert found.exercise_1 is found.exercise_1
    assert "tutor.exercise_1.hint()" in found.exercise_1.check(...).message
    with pytest.raises(ValueError, match="must be an Exercise"):
        _ = found.quiz


def test_each_version_of_a_notebook_keeps_its_own_answers(tmp_path, expected_by):
    copy_lessons(release(1), tmp_path)
    write(tmp_path / "a.ipynb", b"my work")
    for number in (2, 2, 3, 3):
        copy_lessons(release(number), tmp_path)
    notebooks = ["a.ipynb", "new-versions/a.ipynb", "new-versions/a-2.ipynb"]
    assert [expected_by(name) for name in notebooks] == [1, 2, 3]
    assert len(list(tmp_path.rglob("*.py"))) == 3

    (tmp_path / "a.ipynb").rename(tmp_path / "spoilt.ipynb")
    copy_lessons(release(3), tmp_path)
    assert expected_by("a.ipynb") == 3


def test_a_correction_to_the_answers_alone_reaches_a_notebook_in_use(tmp_path, expected_by):
    copy_lessons(release(1), tmp_path)
    write(tmp_path / "a.ipynb", b"my work")
    copy_lessons(release(1) | {"answers/a.py": answers(7)}, tmp_path)
    assert expected_by("a.ipynb") == 7


def test_a_folder_from_before_answer_files_gains_them_and_an_edit_is_kept(tmp_path, expected_by):
    copy_lessons({"a.ipynb": b"with its own checks"}, tmp_path)
    write(tmp_path / "a.ipynb", b"my work")
    copy_lessons(release(1), tmp_path)
    assert expected_by("new-versions/a.ipynb") == 1
    write(tmp_path / "answers/a.py", answers(9))
    copy_lessons(release(1), tmp_path)
    assert expected_by("new-versions/a.ipynb") == 9
    copy_lessons(release(2), tmp_path)
    assert (tmp_path / "answers/a.py").read_bytes() == answers(9)
    assert (tmp_path / "a.ipynb").read_bytes() == b"my work"
