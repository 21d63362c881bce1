"""The boxes in which one answer's mark and comment are typed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable

import ipywidgets as widgets

from coursekit._classroom.gradebook import marks
from coursekit._classroom.gradebook.marks import Written
from coursekit._classroom.gradebook.sheets import tidy

_WIDE = {"width": "auto"}


class Boxes:
    """`stored` is what the gradebook held when the boxes last agreed with it."""

    def __init__(self, own: Written, on_change: Callable[[Boxes], None]) -> None:
        self.own, self.stored = own, {"mark": own.mark, "comment": own.comment}
        self.whose = (own.student.name, own.item.name)
        self._typed = [own.mark]  # each valid text that the mark's box has held
        self.mark = widgets.Text(own.mark, layout={"width": "12em"})
        self.comment = widgets.Textarea(own.comment, description="Comment", rows=4, layout=_WIDE)
        self.reuse = widgets.Dropdown(description="Reuse", layout=_WIDE)
        self._is_following = False
        for box in (self.mark, self.comment):
            box.observe(lambda _: on_change(self), "value")
        self.reuse.observe(lambda change: self._take(change["new"]), "value")

    @property
    def is_refused(self) -> bool:
        text = self.mark.value.strip()
        return bool(text) and marks.points_of(text, self.own.item.points) is None

    def texts_to_save(self) -> dict[str, str]:
        text = self.mark.value.strip()
        if not self.is_refused:
            self._typed.append(text)
        else:  # 30 was 3 for a moment, so go back to the mark from before it was begun
            while len(self._typed) > 1 and text.startswith(self._typed[-1]):
                self._typed.pop()
        texts = {"mark": self._typed[-1], "comment": tidy(self.comment.value)}
        return {column: text for column, text in texts.items() if text != self.stored[column]}

    def follow(self, own: Written, answers: Iterable[Written]) -> None:
        """Show whatever has been changed elsewhere."""
        self.own, self.mark.description = own, f"Mark, of {own.item.points:g}"
        if own.mark != self.stored["mark"]:
            self.mark.value, self._typed = own.mark, [own.mark]
        if own.comment != self.stored["comment"]:
            self.comment.value = own.comment
        self.stored = {"mark": own.mark, "comment": own.comment}
        used = Counter((a.mark, a.comment) for a in answers if a.comment and a is not own)
        options = [(_summary(*pair), pair) for pair, _ in used.most_common()]
        if options != list(self.reuse.options):
            self._is_following = True
            self.reuse.options, self.reuse.value = options, None
            self._is_following = False

    def status(self) -> str:
        """Of what the boxes show, against what the gradebook holds."""
        own = self.own
        if (self.mark.value.strip(), tidy(self.comment.value)) != (own.mark, own.comment):
            return f"The mark that counts is still {own.mark}." if own.mark else "Not marked yet."
        if own.points is None:
            return "Not marked yet." + (" The comment is kept." if own.comment else "")
        return f"Saved: {own.points:g} of {own.item.points:g}."

    def _take(self, chosen: tuple[str, str] | None) -> None:
        if chosen and not self._is_following:
            mark, comment = chosen
            if comment not in self.comment.value:
                self.comment.value = f"{self.comment.value}\n{comment}".strip()
            self.mark.value = self.mark.value or mark


def _summary(mark: str, comment: str) -> str:
    return (f"({mark}) " if mark else "") + " ".join(comment.split())[:90]
