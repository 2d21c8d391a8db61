"""Read the sheets of a workbook as grids of cells."""

import io
import re
import zipfile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hydroarena.data import limits
from hydroarena.data.text.cells import as_cell
from hydroarena.data.text.decoding import refusing_damage
from hydroarena.data.text.grid import Grid
from hydroarena.data.text.table import pick
from hydroarena.errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br=["\']([A-Z]{1,7})(\d{1,10})["\'][^<>/]*>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(content: bytes, source: str, wanted: str | None) -> list[Grid]:
    """Read the sheet that is wanted, or else all the visible sheets."""
    remedy = "Save it again, without a password."
    with refusing_damage(source, "this cannot be opened as a workbook", remedy):
        if content.startswith(_ZIP):
            _check_size(zipfile.ZipFile(io.BytesIO(content)), source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [sheets[pick("sheet", wanted, [sheet.name for sheet in sheets], source)].name]
        grids = []
        for name in names:
            sheet = book.get_sheet_by_name(name)
            place = f'{source}, sheet "{name}"' if len(sheets) > 1 else source
            limits.check_cells(place, sheet.height, sheet.width)
            rows = [tuple(map(as_cell, row)) for row in sheet.to_python()]
            first = sheet.start[0] + 1 if sheet.start else 1
            grids.append(Grid(place, rows, range(first, first + len(rows)), title=as_cell(name)))
    if not grids:
        raise InputError(f"{source}: the workbook has no visible sheet. Name one with --sheet.")
    return grids


def _check_size(archive: zipfile.ZipFile, source: str) -> None:
    size = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(source, size, limits.MAX_UNPACKED_BYTES, "unpacks to something")
    # calamine allocates the whole rectangle, so one far cell can ask for more than any memory.
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            rows, letters = 0, {b"A"}
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                letters.add(cell[1])
                rows = max(rows, int(cell[2]))
            last = max(letters, key=lambda column: (len(column), column))
            width = sum((letter - 64) * 26**power for power, letter in enumerate(last[::-1]))
            limits.check_cells(source, rows, width)
