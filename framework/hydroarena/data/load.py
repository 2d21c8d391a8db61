"""Load stations from files, folders and pandas objects."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from hydroarena.data import limits
from hydroarena.data.files import HEAD_BYTES, plugin_for, read_file, read_table
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.following import UNNAMED
from hydroarena.data.series.regular import NoStepError, make_regular
from hydroarena.data.series.station import Station
from hydroarena.data.station_list import Site, read_sites, station_key
from hydroarena.data.text.archives import NOT_RECORDS
from hydroarena.data.text.frames import frame_table
from hydroarena.data.text.table import TextTable
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError, unknown
from hydroarena.sdk.reader import Reader

EXAMPLE = "example:"
_EXAMPLES = Path(__file__).parent / "examples"
_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".prn", ".asc", ".rdb", ".dly", ".gz"}
_SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq", ".zip"}


def load(
    sources: Sequence[str | Path], options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> list[Station]:
    """Load the stations in these files and folders. "example:NAME" names a bundled file."""
    files = files_in(sources, options, readers)
    stems = _distinct_stems([path for path, _ in files])
    found = (
        (stem, read_file(path, label, options, readers))
        for stem, (path, label) in zip(stems, files, strict=True)
    )
    return _stations(found, options)


def files_in(
    sources: Sequence[str | Path], options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> list[tuple[Path, str]]:
    """List each file of records once, with its name for messages."""
    files: dict[Path, tuple[Path, str]] = {}
    for source in map(str, sources):
        for path, label in _files(source, options, readers):
            files.setdefault(path.resolve(), (path, label))
    if not files:
        raise InputError("No file was given. Name a file or a folder of records.")
    return list(files.values())


def from_pandas(data: pd.Series | pd.DataFrame, options: ReadOptions) -> list[Station]:
    """Load the stations in a Series or a DataFrame, without changing it."""
    name, table = pandas_table(data)
    return _stations([(name, read_table(table, options))], options)


def pandas_table(data: pd.Series | pd.DataFrame) -> tuple[str, TextTable]:
    """Return the name of a pandas object's station, and the object as a table."""
    if isinstance(data, pd.DataFrame):
        return "series", frame_table(data, "the DataFrame")
    name = "series" if data.name is None else str(data.name)
    return name, frame_table(data.to_frame(UNNAMED if data.name is None else name), "the Series")


def _files(
    source: str, options: ReadOptions, readers: Mapping[str, type[Reader]]
) -> Iterator[tuple[Path, str]]:
    if source.startswith(EXAMPLE):
        name, known = source.removeprefix(EXAMPLE), sorted(p.name for p in _EXAMPLES.glob("*.csv"))
        if name not in known:
            raise unknown("example", name, known)
        yield _EXAMPLES / name, name
        return
    path = Path(source).expanduser()
    if path.is_dir():
        table = options.stations.resolve() if options.stations else None
        inside = [
            file
            for file in sorted(path.iterdir())
            if file.is_file() and not NOT_RECORDS.fullmatch(file.name) and file.resolve() != table
        ]
        records = [f for f in inside if f.suffix.lower() in _SUFFIXES or _is_claimed(f, readers)]
        if not records:
            raise InputError(f"{source}: the folder holds no tables. Name the files themselves.")
        yield from ((file, str(file)) for file in records)
    elif path.exists():
        yield path, source
    elif re.search(r"[*?]", path.name) and (matches := sorted(path.parent.glob(path.name))):
        yield from ((file, str(file)) for file in matches)  # Windows shells leave patterns to us
    else:
        raise InputError(f"{source}: there is no such file or folder. Check the path.")


def _is_claimed(path: Path, readers: Mapping[str, type[Reader]]) -> bool:
    with path.open("rb") as file:
        return plugin_for(path, file.read(HEAD_BYTES), readers)[0] is not None


def _distinct_stems(paths: list[Path]) -> list[str]:
    """Give each file a distinct name, adding its folder, extension or number where names clash."""
    names = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    for longer in (
        lambda path: f"{path.resolve().parent.name}-{path.stem}",
        lambda path: path.name,
        lambda path: f"{path.stem}-{paths.index(path) + 1}",
    ):
        counts = Counter(names)
        names = [longer(p) if counts[n] > 1 else n for p, n in zip(paths, names, strict=True)]
    return names


def _stations(
    files: Iterable[tuple[str, list[Observations]]], options: ReadOptions
) -> list[Station]:
    sites = read_sites(options.stations) if options.stations else {}
    wanted = {station_key(name): name for name in options.station}
    seen: dict[str, str] = {}
    stations, empty, sparse, source = [], [], {}, ""
    for stem, found in files:
        cells, longest = 0, max(len(one.instants) for one in found)
        for one in found:
            name = one.station or stem if len(found) > 1 or options.station_column else stem
            keys = [station_key(alias) for alias in (name, one.station) if alias]
            seen |= dict.fromkeys(keys, name)
            if wanted and wanted.keys().isdisjoint(keys):
                continue
            try:
                station, source = make_regular(one, name, options), one.source
            except NoStepError as refusal:
                if len(found) == 1 or len(one.instants) > 0.1 * longest:
                    raise
                sparse[name] = refusal
                continue
            if station is None:
                empty.append(name)
                continue
            cells += station.frame.size
            limits.check_cells(source, cells, 1)
            site = next((sites[key] for key in keys if key in sites), Site())
            latitude = station.latitude if site.latitude is None else site.latitude
            stations.append((stem, replace(station, latitude=latitude, area=site.area)))
    for key in wanted.keys() - seen.keys():
        raise unknown("station", wanted[key], list(dict.fromkeys(seen.values()))[:50])
    if not stations and sparse:
        raise next(iter(sparse.values()))
    if not stations:
        window = " between --start and --end" if options.start or options.end else ""
        raise InputError(f"{source}: there are no values{window}. Check the dates and --missing.")
    counts = Counter(station.name for _, station in stations)
    named = [
        replace(station, name=f"{stem}-{station.name}") if counts[station.name] > 1 else station
        for stem, station in stations
    ]
    for cause, names in (("values", empty), ("a regular step (--frequency)", list(sparse))):
        if names:
            note = f"left out for want of {cause}: {', '.join(names)}"
            named[0] = replace(named[0], notes=(*named[0].notes, note))
    return named
