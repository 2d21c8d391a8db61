"""NASA POWER CSV: hourly, daily, or a row of twelve months for each parameter and year."""

import calendar
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from hydroarena import Reader, Reading
from hydroarena_plugins.readers.lines import cells_under, number, numbered_lines, refusing

_HEADER = re.compile(r"^-END HEADER-\s*\n([A-Z]+,)*YEAR,", re.MULTILINE)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_KEYS = {"LAT", "LON", "YEAR", "MO", "DY", "DOY", "HR", ""}


class NasaPower(Reader):
    """Downloads from NASA's POWER project, for a point or a region."""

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

        dates, rows = defaultdict(list), defaultdict(list)
        for line, text in lines[end + 2 :]:
            with refusing(path, line):
                cells = cells_under(names, text.split(","))
                place = (cells.get("LAT", point[1] if point else ""), cells.get("LON", ""))
                for date, values in _records(cells):
                    dates[place].append(date)
                    rows[place].append(
                        {n: math.nan if v == missing else v for n, v in values.items()}
                    )
        readings = []
        for place in rows:
            frame = pd.DataFrame(rows[place], pd.DatetimeIndex(dates[place]))
            rates = [name for name in frame if units.get(name) == "mm/day" and "JAN" in names]
            notes = [f"monthly means in mm/day, not totals: {', '.join(rates)}"] if rates else []
            readings.append(
                Reading(
                    frame,
                    "_".join(place) if place[1] else None,
                    float(place[0]) if place[0] else None,
                    tuple(notes),
                    {name: units[name] for name in frame if name in units},
                )
            )
        return readings


def _records(cells: dict[str, str]) -> Iterator[tuple[datetime, dict[str, float]]]:
    year = int(cells["YEAR"])
    if "PARAMETER" in cells:
        for month, name in enumerate(_MONTHS, 1):
            yield datetime(year, month, 1), {cells["PARAMETER"]: number(cells[name], name)}
        return
    if "DOY" in cells:
        if not 1 <= int(cells["DOY"]) <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {cells['DOY']}")
        date = datetime(year, 1, 1) + timedelta(int(cells["DOY"]) - 1)
    else:
        date = datetime(year, int(cells["MO"]), int(cells["DY"]), int(cells.get("HR", 0)))
    yield date, {name: number(cell, name) for name, cell in cells.items() if name not in _KEYS}
