"""What the user settled about a file, and what had to be guessed."""

from __future__ import annotations

from dataclasses import dataclass, field

MOST_BYTES = 1_000_000_000


@dataclass
class Options:
    """`decimal` is filled in if the file settles it. `text=True` takes every cell as written."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | int | None = None
    text: list[str] | bool = False
    guesses: list[str] = field(default_factory=list)

    def keeps_text(self, name: str) -> bool:
        return self.text is True or name in (self.text or ())
