"""A question as buttons. Radio buttons would not do: the notebook takes the arrow keys."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import ipywidgets

from coursekit._core.display import no_math
from coursekit._core.panel import Panel
from coursekit.exercises._verdict import Verdict, box, marked_up


def _words(html: str) -> str:
    return no_math(f'<div style="line-height: 1.5; padding: 0.25em 0">{html}</div>')


def _announced(html: str) -> str:
    return f'<div role="status">{html}</div>'


class Card(ipywidgets.VBox):
    def __init__(
        self,
        heading: str,
        options: Mapping[str, str],
        judge: Callable[[str], Verdict],
        experiment: str,
        colour: str,
    ) -> None:
        self._judge, self._experiment, self._colour = judge, experiment, colour
        self.first_choice: str | None = None
        self._is_waiting = bool(experiment)
        self.buttons = {}
        rows = []
        for letter, option in options.items():
            size = {"width": "3em", "flex": "0 0 auto"}
            button = ipywidgets.Button(description=letter, tooltip=option, layout=size)
            button.on_click(self._choose)
            self.buttons[letter] = button
            rows.append(ipywidgets.HBox([button, ipywidgets.HTML(_words(marked_up(option)))]))
        self.feedback = ipywidgets.HTML()
        hidden = {"width": "max-content", "display": "none"}
        self.reveal = ipywidgets.Button(description="Was I right?", layout=hidden)
        self.reveal.on_click(self._reveal)
        title = ipywidgets.HTML(box(colour, heading))
        super().__init__([title, *rows, self.feedback, self.reveal], layout={"margin": "0 0 1em 0"})

    @property
    def is_right(self) -> bool:
        return self.first_choice is not None and bool(self._judge(self.first_choice))

    def _choose(self, button: ipywidgets.Button) -> None:
        letter = button.description
        if self.first_choice is None:
            self.first_choice = letter
        if not self._is_waiting:
            self._explain(letter)
            return
        self.buttons[self.first_choice].button_style = "primary"
        words = f"<b>You predict {self.first_choice}.</b> {marked_up(self._experiment)}"
        self.feedback.value = _announced(box(self._colour, f"{words} Come back here afterwards."))
        self.reveal.layout.display = None

    def _reveal(self, button: ipywidgets.Button) -> None:
        if self.first_choice is not None:
            self._is_waiting = False
            self._explain(self.first_choice)

    def _explain(self, letter: str) -> None:
        verdict = self._judge(letter)
        button = self.buttons[letter]
        button.button_style = "success" if verdict else "warning"
        advice = "" if verdict else " Choose again."
        worded = Verdict(verdict.status, f"({letter}) {verdict.message}{advice}")
        self.feedback.value = _announced(worded._repr_html_())


class Sheet(Panel):
    def __init__(self, cards: Sequence[Card]) -> None:
        self.cards, self.score = cards, ipywidgets.HTML()
        super().__init__([*cards, self.score] if len(cards) > 1 else cards)
        for card in cards:
            card.feedback.observe(self._count, names="value")

    def _count(self, change: object) -> None:
        if all(card.first_choice for card in self.cards):
            right = sum(card.is_right for card in self.cards)
            words = f"<b>{right} of {len(self.cards)} right at the first try.</b>"
            self.score.value = _announced(_words(words))
