"""NASA POWER, as CSV or JSON: hourly, daily or monthly values, for a point or a region."""

import calendar
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from hydroarena import InputError, Reader, Reading
from hydroarena_plugins.readers.lines import (
    cells_under,
    is_json_with,
    json_document,
    number,
    numbered_lines,
    refusing,
)
from hydroarena_plugins.readers.records import Record, frame_of

_HEADER = re.compile(r"^-END HEADER-\s*\n([A-Z]+,)*YEAR,", re.MULTILINE)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_KEYS = {"LAT", "LON", "YEAR", "MO", "DY", "DOY", "HR", ""}


class NasaPower(Reader):
    """Reads CSV downloads from NASA's POWER project, for a point or a region."""

    name = "nasa-power"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return head.startswith("-BEGIN HEADER-") and bool(_HEADER.search(head))

    def read(self, path: Path) -> list[Reading]:
        lines = numbered_lines(path)
        end = [text.strip() for _, text in lines].index("-END HEADER-")
        header = "\n".join(text for _, text in lines[:end])
        stated = re.search(r"missing.*: *(-?[\d.]+)", header)
        missing = float(stated[1]) if stated else -999.0
        point = re.search(r"Location: *Latitude +(-?[\d.]+)", header, re.IGNORECASE)
        units = dict(re.findall(r"^([A-Z\d_]+) .*\(([^()]+)\) *$", header, re.MULTILINE))
        names = [name.strip() for name in lines[end + 1][1].split(",")]

        records: dict[tuple[str, str], list[Record]] = defaultdict(list)
        for line, text in lines[end + 2 :]:
            with refusing(path, line):
                cells = cells_under(names, text.split(","))
                place = (cells.get("LAT", point[1] if point else ""), cells.get("LON", ""))
                records[place] += _records(cells)
        return [
            _reading(frame_of(path, found), place, missing, units, monthly="JAN" in names)
            for place, found in records.items()
        ]


class NasaPowerJson(Reader):
    """Reads NASA POWER's GeoJSON, for a point or a region."""

    name = "nasa-power-json"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return is_json_with(head, "geometry", "properties", "parameter")

    def read(self, path: Path) -> list[Reading]:
        document = json_document(path)
        missing = document.get("header", {}).get("fill_value", -999.0)
        units = {name: about["units"] for name, about in document.get("parameters", {}).items()}
        features = document.get("features", [document])
        readings = []
        for feature in features:
            longitude, latitude = feature["geometry"]["coordinates"][:2]
            series = feature["properties"]["parameter"]
            if any("JAN" in values for values in series.values()):
                raise InputError(
                    f"{path}: this is a climatology, which has no years. Download daily or "
                    "monthly values."
                )
            records = [
                (_date(key), name, math.nan if value is None else float(value))
                for name, values in series.items()
                for key, value in values.items()
                if key[4:] != "13"  # the year's own figure
            ]
            place = (str(latitude), str(longitude) if len(features) > 1 else "")
            monthly = all(len(key) == 6 for values in series.values() for key in values)
            readings.append(_reading(frame_of(path, records), place, missing, units, monthly))
        return readings


def _date(key: str) -> datetime:
    """Parse a date written as YYYYMM, YYYYMMDD or YYYYMMDDHH."""
    return datetime(int(key[:4]), int(key[4:6]), int(key[6:8] or 1), int(key[8:] or 0))


def _reading(
    frame: pd.DataFrame,
    place: tuple[str, str],
    missing: float,
    units: dict[str, str],
    monthly: bool,
) -> Reading:
    notes = []
    # POWER labels a sum with the unit of the days that it adds up.
    units = {n: "mm" if n.endswith("_SUM") and u == "mm/day" else u for n, u in units.items()}
    if monthly and (rates := [name for name in frame if units.get(name) == "mm/day"]):
        notes.append(f"monthly means in mm/day, not totals: {', '.join(rates)}")
    if monthly and (extremes := [name for name in ("T2M_MAX", "T2M_MIN") if name in frame]):
        notes.append(f"the extreme of each month, not the mean of its days: {', '.join(extremes)}")
    return Reading(
        frame.mask(frame == missing),
        "_".join(place) if place[1] else None,
        float(place[0]) if place[0] else None,
        tuple(notes),
        {name: units[name] for name in frame if name in units},
        quantities={"tmax": "T2M_MAX_AVG", "tmin": "T2M_MIN_AVG"},
    )


def _records(cells: dict[str, str]) -> Iterator[Record]:
    year = int(cells["YEAR"])
    if "PARAMETER" in cells:
        for month, name in enumerate(_MONTHS, 1):
            yield datetime(year, month, 1), cells["PARAMETER"], number(cells[name], name)
        return
    if "DOY" in cells:
        if not 1 <= int(cells["DOY"]) <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {cells['DOY']}")
        date = datetime(year, 1, 1) + timedelta(int(cells["DOY"]) - 1)
    else:
        date = datetime(year, int(cells["MO"]), int(cells["DY"]), int(cells.get("HR", 0)))
    yield from ((date, n, number(cell, n)) for n, cell in cells.items() if n not in _KEYS)
