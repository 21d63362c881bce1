"""A laid-out table as a Word document."""

from __future__ import annotations

import io
from typing import Any

from coursekit._report.layout import Layout, Number, ems

_SLACK = 1.3  # a number that did not fit would be broken, and the reader's font may be wider
_PADDING = 11  # points that Word leaves between two cells
_LARGEST, _SMALLEST_UPRIGHT, _SMALLEST = 10, 7, 5  # sizes of type, in points


def word(layout: Layout) -> bytes:
    from docx import Document
    from docx.enum.section import WD_ORIENT
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Inches, Pt

    document, widths = Document(), [_SLACK * width for width in layout.wrapped(ems)[1]]
    document.core_properties.author = document.core_properties.comments = ""
    sheet: Any = document.sections[0]
    sheet.left_margin = sheet.right_margin = Inches(1)
    if (size := _type_size(sheet, widths)) < _SMALLEST_UPRIGHT:
        sheet.orientation = WD_ORIENT.LANDSCAPE
        sheet.page_width, sheet.page_height = sheet.page_height, sheet.page_width
        size = max(_SMALLEST, _type_size(sheet, widths))
    style: Any = document.styles["Normal"]
    style.font.name, style.font.size = "Times New Roman", Pt(size)
    style.paragraph_format.line_spacing = 1
    style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(1.5)

    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(_PADDING + size * width)
    for place, block in enumerate(layout.blocks):
        for cells in block:
            row = table.add_row()
            _add(row._tr.get_or_add_trPr(), "cantSplit")
            for j, (cell, lines) in enumerate(zip(row.cells, cells, strict=True)):
                text = "\n".join(lines)
                cell.text = text.replace("-", "−") if isinstance(lines[0], Number) else text
                cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER if j else None
        if not place:
            _add(row._tr.get_or_add_trPr(), "tblHeader")  # it is repeated on every page
        for cell in row.cells:
            borders = _add(cell._tc.get_or_add_tcPr(), "tcBorders")
            for side in ("bottom",) if place else ("top", "bottom"):
                _add(borders, side, val="single", sz="6")
    for note in layout.notes:
        document.add_paragraph(note)
    document.save(saved := io.BytesIO())
    return saved.getvalue()


def _type_size(sheet: Any, widths: list[float]) -> float:
    """The largest, in half points, at which the table fits between the margins."""
    room = sheet.page_width.pt - 2 * sheet.left_margin.pt - _PADDING * len(widths)
    return min(_LARGEST, int(2 * room / sum(widths)) / 2)


def _add(parent: Any, tag: str, **attributes: str) -> Any:
    """For what python-docx has no property of its own."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): v for name, v in attributes.items()})
    parent.append(element)
    return element
