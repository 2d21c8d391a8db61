"""USGS RDB: daily values, unit values, and monthly or annual statistics, for one site or many."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from hydroarena import Reader, Reading
from hydroarena_plugins.readers.lines import cells_under, number, numbered_lines, refusing
from hydroarena_plugins.readers.records import Record, frame_of

_HEADER = re.compile(r"^agency_cd\t.*\b(datetime|year_nu)\b.*\n\d+s\t", re.MULTILINE)
_WIDTHS = re.compile(r"\d+[sdn](\t\d+[sdn])*\s*")
_VALUE_COLUMN = re.compile(r"\d+_\d{5}(_\d{5})?|mean_va")
_LEGEND = re.compile(r"#\s+(\d+)\s+(\d{5})\s+(?:(\d{5})\s+)?[^,]+,\s*([^(]+)")
_UNIT_START = re.compile(r"\b(degrees|cubic|inches|feet|meters|milli|micro|acre|percent|miles)")
# What stands in place of a value: ice, equipment failure, out of season and so on.
_REASON = re.compile(r"[A-Z][A-Za-z]{1,2}|\*\*\*|--")
ZERO_FLOW = "ZFl"
_PRECIPITATION = "_00045"


class UsgsRdb(Reader):
    """Reads USGS tab-separated RDB files."""

    name = "usgs-rdb"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return bool(_HEADER.search(head))

    def read(self, path: Path) -> list[Reading]:
        names: list[str] = []
        units = {}
        records: dict[str, list[Record]] = defaultdict(list)
        reasons: dict[str, Counter[str]] = defaultdict(Counter)
        for line, text in numbered_lines(path):
            if legend := _LEGEND.match(text):
                units["_".join(filter(None, legend.groups()[:3]))] = _unit(legend[4])
            elif text.startswith("agency_cd"):
                names = text.rstrip().split("\t")  # each site brings a header of its own
            elif names and not text.startswith("#") and not _WIDTHS.fullmatch(text):
                with refusing(path, line):
                    cells = cells_under(names, text.split("\t"))
                    records[cells["site_no"]] += _records(cells, reasons[cells["site_no"]])
        readings = [
            site_reading(frame_of(path, found), site, units, reasons[site])
            for site, found in records.items()
            if found
        ]
        return list(map(without_series_numbers, readings)) if len(readings) > 1 else readings


def _unit(description: str) -> str:
    """Pick the unit out of a description such as "total, inches" or "air, degrees Celsius"."""
    parts = [part.strip() for part in description.split(",")]
    return next((part for part in parts if _UNIT_START.match(part)), parts[-1])


def site_reading(
    frame: pd.DataFrame, site: str, units: dict[str, str], reasons: Counter[str]
) -> Reading:
    totals = tuple(name for name in frame if _PRECIPITATION in name)
    if len(frame.columns) == 1 and frame.columns[0].startswith("mean_va"):
        frame.columns = ["mean_va"]
        totals = ()
    return Reading(
        frame,
        site,
        notes=tuple(f'"{code}" is missing ({n} times)' for code, n in reasons.items()),
        units={name: units[name] for name in frame if name in units},
        totals=totals,
    )


def without_series_numbers(reading: Reading) -> Reading:
    """Drop the series number from column names that stay unique, so that sites share names."""
    short = {name: re.sub(r"^\d+_", "", name) for name in reading.frame}
    counts = Counter(short.values())
    new = {name: short[name] if counts[short[name]] == 1 else name for name in short}
    return replace(
        reading,
        frame=reading.frame.rename(columns=new),
        units={new[name]: unit for name, unit in reading.units.items()},
        totals=tuple(new[name] for name in reading.totals or ()),
    )


def value_of(cell: str, column: str, reasons: Counter[str]) -> float:
    if cell == ZERO_FLOW:
        return 0.0
    if _REASON.fullmatch(cell):
        reasons[cell] += 1
        return math.nan
    return number(cell, column)


def _date(cells: dict[str, str]) -> datetime:
    if "datetime" not in cells:
        return datetime(int(cells["year_nu"]), int(cells.get("month_nu", 1)), 1)
    daylight_saving = cells.get("tz_cd", "").endswith("DT")
    return datetime.fromisoformat(cells["datetime"]) - timedelta(hours=daylight_saving)


def _records(cells: dict[str, str], reasons: Counter[str]) -> Iterator[Record]:
    date = _date(cells)
    for name, cell in cells.items():
        if _VALUE_COLUMN.fullmatch(name):
            if name == "mean_va":
                name = "_".join([name, cells.get("ts_id", ""), cells.get("parameter_cd", "")])
            yield date, name, value_of(cell, name, reasons)
