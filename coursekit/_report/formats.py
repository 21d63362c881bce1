"""A laid-out table as plain text, HTML, Markdown or LaTeX. Each escapes every cell."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable
from html import escape
from itertools import zip_longest

from coursekit._core.display import no_math
from coursekit._report.layout import Layout, Number, Row, ems, letters

_LINES_ON_A_PAGE = 40
_LABEL = "font-weight: normal; min-width: 10em"
_LATEX = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        # After the \\ that ends a row, LaTeX would take [ or * for an option.
        **{letter: f"{{{letter}}}" for letter in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "'": r"\textquotesingle{}",
        '"': r"\texttt{\char34}",
        "×": r"$\times$",
        "²": r"$^2$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
    }
)


def _lines(rows: Iterable[Row]) -> list[tuple[str, ...]]:
    return [line for row in rows for line in zip_longest(*row, fillvalue="")]


def text(layout: Layout) -> str:
    blocks, widths = layout.wrapped(letters)
    lines = []
    for block in blocks:
        for label, *cells in _lines(block):
            padded = (
                " " * (2 + most - letters(cell)) + cell
                for cell, most in zip(cells, widths[1:], strict=True)
            )
            lines.append("".join([label, " " * (widths[0] - letters(label)), *padded]).rstrip())
        lines.append("-" * (sum(widths) + 2 * len(layout.names)))
    return "\n".join([*lines, *(textwrap.fill(note, 96) for note in layout.notes)])


def html(layout: Layout) -> str:
    """The styles are inline, and name no colour, so they hold in any page and theme."""

    def cell(lines: list[str], column: int, is_head: bool) -> str:
        content = "<br>".join(map(escape, lines))
        style = "padding: 0.2em 0.7em; vertical-align: top; max-width: none; text-align: "
        if not column:
            return f'<th scope="row" style="{style}left; {_LABEL}">{content}</th>'
        style += "center; white-space: nowrap" if isinstance(lines[0], Number) else "center"
        tag, scope = ("th", ' scope="col"') if is_head else ("td", "")
        return f'<{tag}{scope} style="{style}">{content}</{tag}>'

    parts = ['<table style="margin-left: 0; border-collapse: collapse; border-top: 1px solid">']
    for place, block in enumerate(layout.blocks):
        tag = "tbody" if place else "thead"
        rows = ("".join(cell(c, j, not place) for j, c in enumerate(row)) for row in block)
        parts += [f'<{tag} style="border-bottom: 1px solid">']
        parts += [*(f"<tr>{row}</tr>" for row in rows), f"</{tag}>"]
    notes = "<br>".join(map(escape, layout.notes))
    return no_math("\n".join([*parts, "</table>", f"<p><small>{notes}</small></p>"]))


def page(layout: Layout) -> str:
    head = '<head><meta charset="utf-8"><title>Models side by side</title></head>'
    return f'<!DOCTYPE html>\n<html lang="en">\n{head}\n<body>\n{html(layout)}\n</body>\n</html>\n'


def markdown(layout: Layout) -> str:
    def escaped(cell: str) -> str:
        plain = re.sub(r"[\\`*_{}[\]<>|~^$&#@]", r"\\\g<0>", cell)
        if re.search(r"\$.*\$|\\[([].*\\[])]|\\begin", cell):
            # JupyterLab looks for formulas once the escapes are gone, but not across a tag.
            return re.sub(r"\\[\\$]", r"<span>\g<0></span>", plain)
        return plain

    rows = (row for block in layout.blocks for row in block)
    lines = [f"| {' | '.join(map(escaped, line))} |" for line in _lines(rows)]
    lines.insert(1, "|:--|" + ":-:|" * len(layout.names))
    return "\n\n".join(["\n".join(lines), *map(escaped, layout.notes)]) + "\n"


def latex(layout: Layout) -> str:
    """A fragment, for \\input. A table too long for one page is a longtable."""
    blocks, widths = layout.wrapped(ems)
    is_long = sum(len(_lines(block)) for block in blocks) > _LINES_ON_A_PAGE
    kind, packages = ("longtable", "booktabs,longtable") if is_long else ("tabular", "booktabs")
    # The star keeps a page break from parting an estimate and its error.
    ending = " \\\\*\n" if is_long else " \\\\\n"
    head, *others = (
        "".join(
            ending.join(" & ".join(map(_latex_cell, line)) for line in _lines([row])) + " \\\\\n"
            for row in block
        )
        for block in blocks
    )
    needed = sum(widths) + len(layout.names)
    sizes = ("small", "footnotesize", "scriptsize", "tiny")
    lines = [
        f"% For \\input, in a document with \\usepackage{{{packages}}}.",
        "% Letters outside the Latin alphabet need XeLaTeX or LuaLaTeX, and a font that has them.",
        r"\par\begingroup\smallskip\raggedright",
        "% The type shrinks until the table fits the line.",
        *(f"\\ifdim {needed:.1f}em>\\linewidth\\{size}\\fi" for size in sizes),
        r"\setlength{\tabcolsep}{0.5em}",
        f"\\begin{{{kind}}}{'[l]' * is_long}{{@{{}}l{'c' * len(layout.names)}@{{}}}}",
        f"\\toprule\n{head}\\midrule" + "\n\\endhead" * is_long,
        "\\midrule\n".join(others) + r"\bottomrule",
        f"\\end{{{kind}}}",
        r"\par\smallskip\footnotesize",
        *(f"{_latex_cell(note)}\\par" for note in layout.notes),
        r"\endgroup\smallskip",
    ]
    return "\n".join(lines) + "\n"


def _latex_cell(cell: str) -> str:
    if not isinstance(cell, Number):
        return re.sub(r"([-,])(?=\1)", r"\1{}", cell.translate(_LATEX))  # -- would be a dash
    formula = re.sub(r"e([-+]\d+)", lambda power: rf"{{\times}}10^{{{int(power[1])}}}", cell)
    return "$" + formula.replace(",", "{,}").replace("inf", r"\infty") + "$"
