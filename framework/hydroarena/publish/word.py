"""Word documents of headings, paragraphs, tables and figures."""

import io
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any

import pandas as pd

from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.charts.svg import as_png
from hydroarena.publish.tables import is_numeric, one_line

_PAGE, _MARGIN = (11.69, 8.27), 0.7  # inches: A4 on its side, which a leaderboard needs
_CELL = "Table cell"
_PADDING = 0.1  # inches across a cell


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True, eq=False)
class Table:
    caption: str
    text: pd.DataFrame


Part = str | Heading | Table | Chart


def document(parts: Iterable[Part]) -> bytes:
    """Return a .docx file. Its tables are ruled as a journal's are, and can be edited."""
    from docx import Document
    from docx.enum.section import WD_ORIENT
    from docx.enum.style import WD_STYLE_TYPE
    from docx.shared import Inches, Pt

    file, tables, figures = Document(), count(1), count(1)
    file.core_properties.author = file.core_properties.comments = ""
    file.styles["Normal"].font.name = "Times New Roman"
    cells = file.styles.add_style(_CELL, WD_STYLE_TYPE.PARAGRAPH)
    cells.base_style, cells.font.size = file.styles["Normal"], Pt(8.5)
    cells.paragraph_format.space_before = cells.paragraph_format.space_after = Pt(1)
    page = file.sections[0]
    page.orientation, page.page_width, page.page_height = WD_ORIENT.LANDSCAPE, *map(Inches, _PAGE)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(_MARGIN)
    for part in parts:
        if isinstance(part, Heading):
            file.add_heading(one_line(part.text), part.level)
        elif isinstance(part, Table):
            caption = file.add_paragraph(one_line(f"Table {next(tables)}. {part.caption}"))
            caption.paragraph_format.keep_with_next = True
            _add_table(file, part.text)
            file.add_paragraph()
        elif isinstance(part, Chart):
            file.add_picture(io.BytesIO(as_png(part)))
            file.paragraphs[-1].paragraph_format.keep_with_next = True
            file.add_paragraph(one_line(f"Figure {next(figures)}. {part.title}. {part.caption}"))
        else:
            file.add_paragraph(one_line(part))
    file.save(saved := io.BytesIO())
    return _undated(saved)


def _add_table(file: Any, text: pd.DataFrame) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn
    from docx.shared import Inches

    right = [is_numeric(cells) for _, cells in text.items()]
    # A title may wrap between its words, and a cell may not.
    letters = [
        1 + max([0, *(1.3 * len(word) for word in str(title).split()), *map(len, cells)])
        for title, cells in text.items()
    ]
    inches = min(0.08, (_PAGE[0] - 2 * _MARGIN - _PADDING * len(letters)) / sum(letters))
    table, style = file.add_table(0, len(right)), file.styles[_CELL].style_id
    table.autofit, margins = False, OxmlElement("w:tblCellMar")
    for side in ("left", "right"):
        size = {qn("w:w"): str(Inches(_PADDING / 2).twips), qn("w:type"): "dxa"}
        margins.append(OxmlElement(f"w:{side}", size))
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")
    for column, width in zip(table.columns, letters, strict=True):
        column.width = Inches(inches * width + _PADDING)
    for number, row in enumerate([list(text), *text.itertuples(index=False)]):
        line = table.add_row()
        for cell, value, numeric in zip(line.cells, row, right, strict=True):
            paragraph, value = cell.paragraphs[0], one_line(str(value))
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if numeric else WD_ALIGN_PARAGRAPH.LEFT
            paragraph._p.style = style  # by its id: a look-up by name for each cell is slow
            paragraph.paragraph_format.keep_with_next = number < len(text) <= 25
            run = paragraph.add_run(value.replace("-", "−") if numeric and number else value)
            run.bold = not number
            _rule(
                cell, ["top", "bottom"] if not number else ["bottom"] if number == len(text) else []
            )


def _rule(cell: Any, edges: list[str]) -> None:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    borders = OxmlElement("w:tcBorders")
    for edge in edges:
        borders.append(OxmlElement(f"w:{edge}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)


def _undated(saved: io.BytesIO) -> bytes:
    """Repack a .docx file without time stamps, so that the same study gives the same bytes."""
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), old.read(name), zipfile.ZIP_DEFLATED)
    return packed.getvalue()
