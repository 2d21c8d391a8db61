"""Read one file into observations, through a reader plugin or the general table reader."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import TypeVar

from hydroarena.data.dates.dating import date_table
from hydroarena.data.limits import MOST_BAD_CELLS
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.archives import Member, is_packed, unpack
from hydroarena.data.text.decoding import decode, read_bytes
from hydroarena.data.text.frames import parquet_table
from hydroarena.data.text.grid import Grid, split_text
from hydroarena.data.text.header import find_table
from hydroarena.data.text.json_tables import is_json, json_table
from hydroarena.data.text.long_files import long_table
from hydroarena.data.text.pages import is_page, read_page
from hydroarena.data.text.table import NoTableError, TextTable
from hydroarena.data.text.workbook import is_workbook, read_sheets
from hydroarena.data.values.measures import observe
from hydroarena.data.values.observations import Observations, join_sheets, observe_reading
from hydroarena.data.values.strays import without_stray_rows
from hydroarena.data.values.thirty_days import on_real_days
from hydroarena.errors import InputError, explain, unknown
from hydroarena.notes import Note
from hydroarena.sdk.reader import Reader

GENERAL_READER = "table"
HEAD_BYTES = 32_768

T = TypeVar("T")


def read_file(
    path: Path, source: str, options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> list[Observations]:
    if options.reader and options.reader not in (known := [GENERAL_READER, *readers]):
        raise unknown("reader", options.reader, known)
    file = Member(PurePosixPath(path.name), source, read_bytes(path, source))
    # A plugin may know its own archives by their names.
    claimed = is_packed(file.content) and plugin_for(path, file.content, readers)[0]
    members = [file] if claimed and options.reader in (None, claimed.name) else unpack(file)
    records, refusals = [], []
    for member in members:
        try:
            with _on_disk(member, path if member is file else None) as own_path:
                records.append((member, _read_member(member, own_path, options, readers)))
        except InputError as refusal:
            refusals.append((member, refusal))
    notes = _skipped(refusals, max((len(member.content) for member, _ in records), default=0))
    found = []
    stems = Counter(member.name.stem for member, _ in records)
    for member, stations in records:
        if len(records) > 1 and len(stations) == 1:
            name = member.name.stem if stems[member.name.stem] == 1 else "-".join(member.name.parts)
            stations = [replace(stations[0], station=name)]
        found += stations
    return [replace(one, notes=(*notes, *one.notes)) for one in found[:1]] + found[1:]


def _skipped(refusals: list[tuple[Member, InputError]], largest_record: int) -> list[str]:
    """Return notes on archive members that hold no record. Raise the error of a faulty record."""
    for member, refusal in sorted(refusals, key=lambda pair: -len(pair[0].content)):
        minor = isinstance(refusal, NoTableError) or len(member.content) < largest_record / 10
        if not (minor and largest_record):
            raise refusal
    more = (
        [f"skipped {len(refusals) - MOST_BAD_CELLS} more files"]
        if refusals[MOST_BAD_CELLS:]
        else []
    )
    return [f"skipped {str(error).split('. ')[0]}" for _, error in refusals[:MOST_BAD_CELLS]] + more


@contextmanager
def _on_disk(member: Member, path: Path | None) -> Iterator[Path]:
    """Provide a real file for a reader plugin, copying the content of an archive member or pipe."""
    if path and path.is_file():
        yield path
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, re.sub(r"[^\w. -]", "_", member.name.name)[-60:].strip(". ") or "file")
        copy.write_bytes(member.content)
        try:
            yield copy
        except InputError as error:
            raise type(error)(str(error).replace(str(copy), member.source)) from None


def _read_member(
    member: Member, path: Path, options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> list[Observations]:
    if options.reader:
        reader, notes = readers.get(options.reader), list[str]()
    else:
        reader, notes = plugin_for(path, member.content, readers)
    if reader and member.content.strip():
        found = _through_plugin(reader, path, member.source, options)
    else:
        found = _from_tables(member, options, lambda table: read_table(table, options), _by_year)
    return [replace(one, notes=(*notes, *one.notes)) for one in found]


def read_table(table: TextTable, options: ReadOptions) -> list[Observations]:
    return [_finished(one, options) for one in observe(date_table(table, options), options)]


def _finished(found: Observations, options: ReadOptions) -> Observations:
    found = without_stray_rows(found, options)
    return on_real_days(found, options) if found.decided.get("calendar") == "360-day" else found


def read_text_table(path: Path, source: str, options: ReadOptions) -> TextTable:
    """Return the one table in a file, as text."""
    members = unpack(Member(PurePosixPath(path.name), source, read_bytes(path, source)))
    if len(members) > 1:
        raise InputError(f"{source}: the archive holds several files. Unpack it, and name one.")
    return _from_tables(members[0], options, lambda table: table, None)


def plugin_for(
    path: Path, content: bytes, readers: Mapping[str, type[Reader]]
) -> tuple[type[Reader] | None, list[str]]:
    """Return the first reader plugin that recognizes the start of a file, or None, and notes."""
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    # An archive may store a file's text as it is, which is not its own.
    size = 30 if is_packed(content) else HEAD_BYTES
    head = content[:size].decode("utf-16" if wide else "utf-8-sig", errors="replace")
    head = head.replace("\r\n", "\n").replace("\r", "\n")
    notes: list[str] = []
    for name, reader in readers.items():
        try:
            if reader.recognizes(path, head):
                return reader, [*notes, Note(f"read as {name} (--reader)", "reader", name=name)]
        except Exception as error:
            notes.append(f"skipped the reader {name}, which failed with {explain(error)}")
    return None, notes


def _through_plugin(
    reader: type[Reader], path: Path, source: str, options: ReadOptions
) -> list[Observations]:
    try:
        found = [observe_reading(reading, source, options) for reading in reader().read(path)]
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f'{source}: the reader "{reader.name}" failed ({explain(error)}). Check that the '
            f"file is complete, or try --reader {GENERAL_READER}."
        ) from None
    if not found or not all(len(one.instants) and one.values for one in found):
        raise InputError(f"{source}: there are no values. Check that the file is complete.")
    return [_finished(one, options) for one in found]


def _from_tables(
    member: Member,
    options: ReadOptions,
    read: Callable[[TextTable], T],
    join_years: Callable[[list[T]], T] | None,
) -> T:
    """Read a file's table: the first sheet that holds a record, or all sheets named by years."""
    content, source, title = member.content, member.source, member.name.stem

    def read_with(table: TextTable, notes: list[str]) -> T:
        return read(replace(table, notes=notes + table.notes))

    def read_grid(grid: Grid, notes: list[str]) -> T:
        return read_with(find_table(grid, options.header_row, options.layout), notes)

    if not content.strip():
        raise NoTableError(f"{source}: the file is empty. Save or download it again.")
    if content.startswith(b"PAR1"):
        return read(parquet_table(content, source))
    if is_workbook(content):
        word, grids, notes = "sheet", read_sheets(content, source, options.sheet), list[str]()
    else:
        text, notes = decode(content, source, options.encoding)
        text = text.removeprefix("\ufeff")
        if is_json(text):
            return read_with(json_table(text, source), notes)
        if is_page(text):
            word, grids = "table", read_page(text, source, options.separator, options.sheet)
        elif table := long_table(text, source, title, options):
            return read_with(table, notes)
        else:
            return read_grid(
                replace(split_text(text, source, options.separator), title=title), notes
            )

    yearly = [grid for grid in grids if re.fullmatch(r"[12]\d{3}([-_]\d{2,4})?", grid.title)]
    if len(yearly) > 1 and join_years:
        return join_years([read_grid(grid, notes) for grid in yearly if any(map(any, grid.rows))])
    refusals = []
    for grid in sorted(grids, key=lambda grid: len(grid.rows) < 6):
        others = ", ".join(f'"{one.title}"' for one in grids if one is not grid and one.rows)
        said = [f'{word} "{grid.title}" read, not {others} (--sheet)'] if others else []
        titled = grid if re.search(r"\d{4}", grid.title) else replace(grid, title=title)
        try:
            return read_grid(titled, said + notes)
        except NoTableError as refusal:
            refusals.append((len(grid.rows), refusal))
    raise max(refusals, key=lambda pair: pair[0])[1]


def _by_year(sheets: list[list[Observations]]) -> list[Observations]:
    stations = defaultdict(list)
    for one in chain.from_iterable(sheets):
        stations[one.station].append(one)
    return [join_sheets(pieces) for pieces in stations.values()]
