import pytest

from coursekit._core.panel import WIDGET_VIEW
from coursekit.exercises import Question, _cards
from coursekit.exercises._question import Quiz

OPTIONS = {"a <b>quarter": "Variance.", "a half": "Root of `n`.", "a half or so": "Vague."}


@pytest.fixture
def shown(monkeypatch):
    """Display something, and give the widget that Jupyter would show."""
    made = []

    class Recorded(_cards.Sheet):
        def __init__(self, cards):
            super().__init__(cards)
            made.append(self)

    monkeypatch.setattr(_cards, "Sheet", Recorded)

    def show(item):
        assert item._repr_mimebundle_()[WIDGET_VIEW]["model_id"] == made[-1].model_id
        return made[-1]

    return show


def test_an_option_is_named_by_its_letter_or_its_words():
    question = Question("How large?", OPTIONS, "a half")
    assert question.check("b") and question.check(" A half ")
    assert [question.check(x).message for x in "AC"] == ["Variance.", "Vague."]
    assert {question.check(x).status for x in (..., None, "D", 1, "")} == {"untried"}


def test_without_a_kernel_the_words_show_and_do_not_depend_on_the_answer():
    one, other = (Question("$1 or $2?", OPTIONS, x)._repr_mimebundle_() for x in ("a <b", "a half"))
    for kind in ("text/plain", "text/html"):
        assert one[kind] == other[kind]
        assert "a half or so" in one[kind] and "Variance" not in one[kind]
    assert "&lt;b&gt;quarter" in one["text/html"] and "mathjax_ignore" in one["text/html"]


def test_a_prediction_is_fixed_first_and_judged_on_request(shown):
    (card,) = shown(Question("How large?", OPTIONS, "a half", experiment="Slide it.")).cards
    card.reveal.click()
    assert card.feedback.value == "" and card.reveal.layout.display == "none"
    card.buttons["A"].click()
    card.buttons["B"].click()
    assert "You predict A" in card.feedback.value and "Slide it." in card.feedback.value
    assert "Variance" not in card.feedback.value and not card.buttons["B"].button_style
    card.reveal.click()
    assert "Not yet" in card.feedback.value and "Variance." in card.feedback.value
    card.buttons["B"].click()
    assert "Right" in card.feedback.value and "<code>n</code>" in card.feedback.value


def test_a_quiz_counts_first_tries_and_starts_afresh_when_run_again(shown):
    quiz = Quiz([Question("How large?", OPTIONS, "a half")] * 2)
    sheet = shown(quiz)
    for letter in "AB":
        sheet.cards[0].buttons[letter].click()
    assert sheet.score.value == ""
    sheet.cards[1].buttons["B"].click()
    assert "1 of 2 right" in sheet.score.value
    assert shown(quiz).cards[0].first_choice is None


@pytest.mark.parametrize(
    ("options", "right", "message"),
    [
        (["a", "b"], "a", "must be a dict"),
        ({"a": "Alone."}, "a", "must be a dict"),
        ({1: "One.", 2: "Two."}, "1", "must be text"),
        (OPTIONS, "a", "just one of the options"),
        (OPTIONS, "a third", "just one of the options"),
    ],
)
def test_an_authors_slips_are_named(options, right, message):
    with pytest.raises(ValueError, match=message):
        Question("How large?", options, right)
