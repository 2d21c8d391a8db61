"""One file becomes observations, through a reader plugin or the general table reader."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from hydroarena.data.dates.dating import date_table
from hydroarena.data.options import ReadOptions
from hydroarena.data.text.archives import Member, is_packed, unpack
from hydroarena.data.text.decoding import decode, read_bytes
from hydroarena.data.text.frames import parquet_table
from hydroarena.data.text.grid import Grid, split_text
from hydroarena.data.text.header import find_table
from hydroarena.data.text.table import NoTableError, TextTable
from hydroarena.data.text.workbook import is_workbook, read_sheets
from hydroarena.data.values.measures import observe
from hydroarena.data.values.observations import Observations, join_sheets, observe_reading
from hydroarena.errors import InputError, explain, unknown
from hydroarena.sdk.reader import Reader

GENERAL_READER = "table"
HEAD_BYTES = 32_768


def read_file(
    path: Path, source: str, options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> list[Observations]:
    if options.reader and options.reader not in (known := [GENERAL_READER, *readers]):
        raise unknown("reader", options.reader, known)
    file = Member(PurePosixPath(path.name), source, read_bytes(path, source))
    # A plugin may know its own archives by their names.
    claimed = is_packed(file.content) and plugin_for(path, file.content, readers)[0]
    members = [file] if claimed and options.reader in (None, claimed.name) else unpack(file)
    found = []
    stems = Counter(member.name.stem for member in members)
    for member in members:
        with _on_disk(member, path if member is file else None) as own_path:
            stations = _read_member(member, own_path, options, readers)
        if len(members) > 1 and len(stations) == 1:
            name = member.name.stem if stems[member.name.stem] == 1 else "-".join(member.name.parts)
            stations = [replace(stations[0], station=name)]
        found += stations
    return found


@contextmanager
def _on_disk(member: Member, path: Path | None) -> Iterator[Path]:
    """A path with the member's content, for plugins. A pipe cannot be read twice."""
    if path and path.is_file():
        yield path
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, re.sub(r"[^\w. -]", "_", member.name.name)[-60:].strip(". ") or "file")
        copy.write_bytes(member.content)
        try:
            yield copy
        except InputError as error:
            raise InputError(str(error).replace(str(copy), member.source)) from None


def _read_member(
    member: Member, path: Path, options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> list[Observations]:
    content, source, title = member.content, member.source, member.name.stem
    if not content.strip():
        raise NoTableError(f"{source}: the file is empty. Save or download it again.")
    if options.reader:
        reader, notes = readers.get(options.reader), list[str]()
    else:
        reader, notes = plugin_for(path, content, readers)
    if reader:
        found = _through_plugin(reader, path, source, options)
    elif content.startswith(b"PAR1"):
        found = read_table(parquet_table(content, source), options)
    elif is_workbook(content):
        found = _from_sheets(read_sheets(content, source, options.sheet), title, options)
    else:
        text, guesses = decode(content, source, options.encoding)
        grid = split_text(text, source, options.separator)
        found = _from_grid(replace(grid, title=title, notes=guesses), options)
    return [replace(one, notes=(*notes, *one.notes)) for one in found]


def read_table(table: TextTable, options: ReadOptions) -> list[Observations]:
    return observe(date_table(table, options), options)


def plugin_for(
    path: Path, content: bytes, readers: Mapping[str, type[Reader]]
) -> tuple[type[Reader] | None, list[str]]:
    """The first reader that recognizes a file by the start of its content, and notes."""
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    # An archive may store a file's text as it is, which is not its own.
    size = 30 if is_packed(content) else HEAD_BYTES
    head = content[:size].decode("utf-16" if wide else "utf-8-sig", errors="replace")
    head = head.replace("\r\n", "\n").replace("\r", "\n")
    notes: list[str] = []
    for name, reader in readers.items():
        try:
            if reader.recognizes(path, head):
                return reader, [*notes, f"read as {name} (--reader)"]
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
    return found


def _from_grid(grid: Grid, options: ReadOptions) -> list[Observations]:
    return read_table(find_table(grid, options.header_row, options.layout), options)


def _from_sheets(grids: list[Grid], stem: str, options: ReadOptions) -> list[Observations]:
    """The first sheet that holds a record, or all those that are named after years."""
    yearly = [grid for grid in grids if re.fullmatch(r"[12]\d{3}([-_]\d{2,4})?", grid.title)]
    if len(yearly) > 1:
        stations = defaultdict(list)
        for grid in yearly:
            for one in _from_grid(grid, options) if any(map(any, grid.rows)) else ():
                stations[one.station].append(one)
        return [join_sheets(pieces) for pieces in stations.values()]
    refusals = []
    for grid in sorted(grids, key=lambda grid: len(grid.rows) < 6):
        titled = grid if re.search(r"\d{4}", grid.title) else replace(grid, title=stem)
        try:
            found = _from_grid(titled, options)
        except NoTableError as refusal:
            refusals.append((len(grid.rows), refusal))
            continue
        others = ", ".join(
            f'"{other.title}"' for other in grids if other is not grid and other.rows
        )
        said = [f'sheet "{grid.title}" read, not {others} (--sheet)'] if others else []
        return [replace(one, notes=(*said, *one.notes)) for one in found]
    raise max(refusals, key=lambda pair: pair[0])[1]
