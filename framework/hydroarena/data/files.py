"""One file becomes observations, through a reader plugin or the general table reader."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydroarena.data.options import ReadOptions
from hydroarena.data.series.observations import Observations
from hydroarena.data.text.body import NoTableError
from hydroarena.data.text.decoding import decode, read_bytes, unpack
from hydroarena.data.text.grid import Grid, split_text
from hydroarena.data.text.header import find_table
from hydroarena.data.text.workbook import is_workbook, read_sheets
from hydroarena.data.values.frames import observe_reading, parquet_table
from hydroarena.data.values.measures import observe
from hydroarena.errors import InputError, explain, unknown
from hydroarena.sdk.reader import Reader

GENERAL_READER = "table"

HEAD_BYTES = 32_768


def read_file(
    path: Path, source: str, options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> list[Observations]:
    content = read_bytes(path, source)
    if not content.strip():
        raise NoTableError(f"{source}: the file is empty. Save or download it again.")
    reader, notes = _reader_for(path, content, options, readers)
    if reader:
        found = _through_plugin(reader, path, source, options)
    else:
        content = unpack(content, source)
        if content.startswith(b"PAR1"):
            found = observe(parquet_table(content, source), options)
        elif is_workbook(content):
            found = _from_sheets(read_sheets(content, source, options.sheet), path.stem, options)
        else:
            text, guesses = decode(content, source, options.encoding)
            grid = split_text(text, source, options.separator)
            found = _from_grid(replace(grid, title=path.stem, notes=guesses), options)
    return [replace(one, notes=(*notes, *one.notes)) for one in found]


def _reader_for(
    path: Path, content: bytes, options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> tuple[type[Reader] | None, list[str]]:
    if options.reader == GENERAL_READER:
        return None, []
    if options.reader:
        if options.reader not in readers:
            raise unknown("reader", options.reader, [GENERAL_READER, *readers])
        return readers[options.reader], []
    return plugin_for(path, content, readers)


def plugin_for(
    path: Path, content: bytes, readers: Mapping[str, type[Reader]]
) -> tuple[type[Reader] | None, list[str]]:
    """The first reader that recognizes a file by the start of its content, and notes."""
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    head = content[:HEAD_BYTES].decode("utf-16" if wide else "utf-8-sig", errors="replace")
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
    if not found:
        raise InputError(f"{source}: there are no values. Check that the file is complete.")
    return found


def _from_grid(grid: Grid, options: ReadOptions) -> list[Observations]:
    return observe(find_table(grid, options.header_row, options.layout), options)


def _from_sheets(grids: list[Grid], stem: str, options: ReadOptions) -> list[Observations]:
    """The first sheet that holds a record, or all those that are named after years."""
    yearly = [grid for grid in grids if re.fullmatch(r"[12]\d{3}([-_]\d{2,4})?", grid.title)]
    if len(yearly) > 1:
        return _joined([_from_grid(grid, options) for grid in yearly if any(map(any, grid.rows))])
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


def _joined(sheets: list[list[Observations]]) -> list[Observations]:
    stations: dict[str | None, list[Observations]] = {}
    for sheet in sheets:
        for one in sheet:
            stations.setdefault(one.station, []).append(one)
    return [_end_to_end(pieces) for pieces in stations.values()]


def _end_to_end(pieces: list[Observations]) -> Observations:
    owners = [(piece, row) for piece in pieces for row in range(len(piece.stamps))]
    names = dict.fromkeys(name for piece in pieces for name in piece.values)
    listed = {name for piece in pieces for name in piece.values.keys() - piece.set_aside}

    def position(row: int) -> str:
        piece, own = owners[row]
        return f"{piece.source[piece.source.rindex('sheet ') :]}, {piece.position(own)}"

    notes = [note for piece in pieces for note in piece.notes if "(--first-year)" not in note]
    return replace(
        pieces[0],
        source=pieces[0].source.rpartition(", sheet ")[0],
        stamps=np.concatenate([piece.stamps for piece in pieces]),
        values={
            name: np.concatenate(
                [p.values.get(name, np.full(len(p.stamps), np.nan)) for p in pieces]
            )
            for name in names
        },
        position=position,
        cell=lambda name, row: owners[row][0].cell(name, owners[row][1]),
        set_aside=frozenset(names.keys() - listed),
        notes=(f"{len(pieces)} sheets named after years joined (--sheet)", *dict.fromkeys(notes)),
    )
