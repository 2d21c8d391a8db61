"""Finds the tables of a saved web page: its `table` elements, and plain text in `pre`."""

import re
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser

from hydroarena.data.text.decoding import refusing_damage
from hydroarena.data.text.grid import Grid, split_text
from hydroarena.data.text.table import NoTableError, pick
from hydroarena.data.vocabulary import plain

_WIDEST_CELL = 400  # columns


def is_page(text: str) -> bool:
    return bool(re.match(r"\s*<([!?]|(html|head|body|meta|table|pre|div)\b)", text[:1000], re.I))


def read_page(text: str, source: str, separator: str | None, wanted: str | None) -> list[Grid]:
    """Return the page's tables, the longest first. They are titled by number, for --sheet."""
    page = _Page()
    with refusing_damage(source, "the web page is damaged", "Save it again."):
        page.feed(text)
        page.close()
    grids = []
    for block in page.blocks:
        if block.is_text and (content := "".join(block.text)).strip():
            grid = split_text(content, source, separator)
            grids.append(replace(grid, lines=[block.line + line - 1 for line in grid.lines]))
        elif len(block.rows) > 1:
            rows = [tuple(" ".join(plain(cell).split()) for cell in row) for row in block.rows]
            grids.append(Grid(source, rows, range(1, len(rows) + 1)))
    if not grids:
        raise NoTableError(
            f"{source}: this is a web page without a table, or XML that no reader knows. "
            "Download the data as CSV."
        )
    grids = [replace(grid, title=str(number)) for number, grid in enumerate(grids, 1)]
    if wanted is not None:
        return [grids[pick("sheet", wanted, [grid.title for grid in grids], source)]]
    return sorted(grids, key=lambda grid: -len(grid.rows))


@dataclass
class _Block:
    is_text: bool
    line: int
    text: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    covered: dict[int, int] = field(default_factory=dict)
    """For each column, the last row into which a cell from above reaches."""
    cell: int | None = None
    """The column of the cell that is open."""

    def open_cell(self, across: int, down: int) -> None:
        row = self.rows[-1]
        while self.covered.get(len(row), 0) >= len(self.rows):
            row.append("")
        self.cell = len(row)
        for _ in range(min(across, _WIDEST_CELL)):
            self.covered[len(row)] = len(self.rows) + down - 1
            row.append("")


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.blocks: list[_Block] = []
        self._open: list[_Block] = []
        self._hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        # A footnote's raised number must not join the value's digits.
        self._hidden |= tag in ("script", "style", "sup")
        if tag in ("pre", "table"):
            self.blocks.append(_Block(tag == "pre", self.getpos()[0]))
            self._open.append(self.blocks[-1])
        elif tag == "br":
            self.handle_data("\n")
        elif self._open and tag == "tr":
            self._open[-1].rows.append([])
            self._open[-1].cell = None
        elif self._open and tag in ("td", "th") and self._open[-1].rows:
            spans = (dict(attrs).get(name) or "" for name in ("colspan", "rowspan"))
            self._open[-1].open_cell(*(max(1, int(n[:4])) if n.isdecimal() else 1 for n in spans))

    def handle_endtag(self, tag: str) -> None:
        self._hidden &= tag not in ("script", "style", "sup", "td")
        if tag in ("pre", "table") and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if not self._open:
            return
        block = self._open[-1]
        if self._hidden:  # but m<sup>3</sup> is a unit
            before = "" if block.cell is None else block.rows[-1][block.cell]
            if not (before[-1:].isalpha() and data.lstrip("-").isdecimal()):
                return
        if block.is_text:
            block.text.append(data)
        elif block.cell is not None:
            block.rows[-1][block.cell] += data
