"""The table of a paper: several models side by side."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from coursekit._core.arguments import SWITCH, accepts, instance_of
from coursekit._core.files import sha256, write_whole
from coursekit._core.messages import listing
from coursekit._fits.column import ERRORS, Column
from coursekit._report import formats
from coursekit._report.columns import KINDS, column_of
from coursekit._report.layout import Layout, lay_out, rows_by_label, statistics_of
from coursekit._report.word import word

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MODEL = instance_of(KINDS, "a fit, a selection, or the result of bootstrap or after_selection")
# How each is made, and how it holds a last comment.
_FORMATS: dict[str, tuple[Callable[[Layout], str | bytes], str]] = {
    ".tex": (formats.latex, "% {}\n"),
    ".html": (formats.page, "<!-- {} -->\n"),
    ".md": (formats.markdown, "\n<!-- {} -->\n"),
    # A zip ends in its comment's length, and then the comment.
    ".docx": (lambda layout: word(layout)[:-2], "\x10\x00{}"),
}


def _signed(content: bytes, comment: str) -> bytes:
    """Add a checksum, by which `save` later knows that no one has edited the file."""
    return content + comment.format(sha256(content)[:16]).encode()


@accepts(
    models=instance_of(Mapping | list | tuple, "a dict or a list of models").advising(
        "Put them in one argument, as in ck.side_by_side({'small': first, 'large': second})."
    )
)
def side_by_side(models: Mapping[Any, Any] | Sequence[Any]) -> SideBySide:
    """Set models side by side, as in a paper: estimates, standard errors, rows and fit.

    Each column has its model's own standard errors, and says what kind they are. A selection's
    are those of its ``.fit``, which ignore the search. Ridge, the lasso, PCR, PLS and maximum
    score have none.

    Parameters
    ----------
    models
        A dict from each column's name to its model, or a list, whose columns are named "(1)",
        "(2)" and so on. A model is a fit, a selection, or the result of `bootstrap` or
        `after_selection`.

    Returns
    -------
    result with ``params``, ``bse``, ``statistics``, ``plot`` and ``save``

    Examples
    --------
    >>> wages = ck.load("wage1")
    >>> short = ck.ols("lwage ~ educ", wages)
    >>> long = ck.ols("lwage ~ educ + exper", wages, cov="HC1")
    >>> ck.side_by_side({"short": short, "long": long}).params.round(3)
               short   long
    Intercept  0.584  0.217
    educ       0.083  0.098
    exper        NaN  0.010
    """
    if not isinstance(models, Mapping):
        models = {f"({place})": model for place, model in enumerate(models, 1)}
    if not models:
        raise ValueError("models is empty. Give at least one model.")
    for name, model in models.items():
        _MODEL.check(f"The model {name!r}", model)
    return SideBySide({name: column_of(model) for name, model in models.items()})


@dataclass(frozen=True, repr=False, eq=False)
class SideBySide:
    """Several models in one table. It keeps their numbers, and none of their rows."""

    _columns: dict[Any, Column]

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, by the models' own names for them; NaN where a model has none."""
        return self._gathered("estimate")

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors, laid out as `params` is."""
        return self._gathered("error")

    @property
    def statistics(self) -> pd.DataFrame:
        """Each model's response, method, kind of standard error, number of rows and fit."""
        return statistics_of(self._columns)

    def plot(self) -> Figure:
        """Draw each estimate with its 95% interval. Coefficients of unlike sizes get own axes."""
        from coursekit._report.plot import coefficient_plot

        labels, rows = rows_by_label(self._columns)
        kinds = self.statistics.loc[ERRORS]
        names = [
            name if kind == "none" else f"{name} ({kind})"
            for name, kind in zip(self._layout.names, kinds, strict=True)
        ]
        return coefficient_plot(labels, names, rows)

    @accepts(path=instance_of(str | os.PathLike, "a file's name"), overwrite=SWITCH)
    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the table as LaTeX, HTML, Markdown or Word, by the suffix of `path`.

        It replaces a table that was saved there before. If you have edited that one, or the file
        is anything else, it is replaced only with ``overwrite=True``.
        """
        file = Path(path).expanduser()
        if file.suffix.lower() not in _FORMATS or file.is_dir():
            raise ValueError(
                f"A table cannot be saved as {str(path)!r}. Name a file that ends in one of "
                f"{listing(_FORMATS)}. For the bare numbers, use .params.to_csv(path)."
            )
        render, comment = _FORMATS[file.suffix.lower()]
        if file.exists() and not overwrite:
            old = file.read_bytes()
            if old and old != _signed(old[: -len(_signed(b"", comment))], comment):
                raise ValueError(
                    f"{path} exists, and is not a table just as it was saved. Choose another "
                    "name, or pass overwrite=True."
                )
        made = render(self._layout)
        write_whole(file, _signed(made.encode() if isinstance(made, str) else made, comment))

    @property
    def _layout(self) -> Layout:
        return lay_out(self._columns)

    def _gathered(self, member: str) -> pd.DataFrame:
        parts = [column.coefficients[member] for column in self._columns.values()]
        names = pd.Index(list(self._columns), tupleize_cols=False)
        return pd.concat(parts, axis="columns", sort=False).set_axis(names, axis="columns")

    def __repr__(self) -> str:
        return formats.text(self._layout)

    def _repr_html_(self) -> str:
        return formats.html(self._layout)
