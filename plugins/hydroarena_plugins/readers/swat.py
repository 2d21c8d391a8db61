"""SWAT's .pcp and .tmp files: four lines about the gauges, then fields of five characters."""

import calendar
import math
import re
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from hydroarena import InputError, Reader, Reading
from hydroarena_plugins.readers.lines import number, numbered_lines, refusing

_HEAD = re.compile(r".*\nLati.*\nLong.*\nElev.*\n\d{4}[ \d]{2}\d", re.IGNORECASE)
_DATE_WIDTH, _WIDTH = 7, 5
_MISSING = -99.0


class Swat(Reader):
    """Reads daily rain, or maximum and minimum temperature, from the SWAT model's input files."""

    name = "swat"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return bool(_HEAD.match(head))

    def read(self, path: Path) -> list[Reading]:
        lines = numbered_lines(path)
        if ":" in lines[4][1]:
            raise InputError(f"{path}: SWAT's sub-daily files are not read. Give the daily one.")
        latitudes = [
            float(text) for text in re.findall(r"-?\d\d?\.\d(?:\d*(?![\d.]))?", lines[1][1])
        ]
        fields = math.ceil((len(lines[4][1].rstrip()) - _DATE_WIDTH) / _WIDTH)
        is_rain = fields != 2 * len(latitudes) and path.suffix.lower() != ".tmp"
        names = _gauge_names(lines[0][1], fields if is_rain else fields // 2)
        if not is_rain:
            ends = ("tmax", "tmin")
            names = [f"{name} {end}" for name in names for end in ends] if names[1:] else [*ends]
        dates, rows = [], []
        for line, text in lines[4:]:
            with refusing(path, line):
                if len(text.rstrip()) != _DATE_WIDTH + _WIDTH * len(names):
                    raise ValueError(f"the line does not have {len(names)} fields of 5 characters")
                year, day = int(text[:4]), int(text[4:_DATE_WIDTH])
                if not 1 <= day <= 365 + calendar.isleap(year):
                    raise ValueError(f"{year} has no day {day}")
                dates.append(datetime(year, 1, 1) + timedelta(day - 1))
                starts = enumerate(range(_DATE_WIDTH, len(text.rstrip()), _WIDTH))
                rows.append([number(text[at : at + _WIDTH], names[n]) for n, at in starts])
        frame = pd.DataFrame(rows, pd.DatetimeIndex(dates), names)
        close = latitudes and max(latitudes) - min(latitudes) < 0.1
        return [
            Reading(
                frame.mask(frame == _MISSING),
                latitude=latitudes[0] if close else None,
                units=dict.fromkeys(names, "mm" if is_rain else "°C"),
                totals=tuple(names) if is_rain else (),
                quantities={"precip": names[0]} if is_rain and len(names) == 1 else {},
            )
        ]


def _gauge_names(title: str, count: int) -> list[str]:
    names = re.findall(r"[^,\s]+", title)[1:]
    listed = title.lower().startswith("station") and len(names) == len(set(names)) == count
    return names if listed else [f"gauge{n}" for n in range(1, count + 1)]
