"""GHCN-Daily `.dly`: a line for each month and element, with 31 fields of a value and 3 flags."""

import re
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path

import pandas as pd

from hydroarena import Reader, Reading
from hydroarena_plugins.readers.lines import number, numbered_lines, refusing
from hydroarena_plugins.readers.records import frame_of

_LINE = re.compile(r"[A-Z]{2}[\w-]{9}\d{6}[A-Z\d*]{4}[ \d-]{4}\d.{3}[ \d-]{4}\d")
_MISSING = -9999
_TENTHS = {
    "°C": r"TMAX|TMIN|TAVG|TOBS|TAXN|ADPT|AWBT|MDTN|MDTX|MNPN|MXPN|S[NX]\d\d",
    "mm": r"PRCP|EVAP|MDEV|MDPR|THIC|WESD|WESF",
    "m/s": r"AWND|WSF[125GIM]",
    "hPa": r"ASLP|ASTP",
}
_WHOLE_UNITS = {"SNOW": "mm", "SNWD": "mm", "TSUN": "min", "RHAV": "%"}
_TOTALS = ("PRCP", "EVAP", "SNOW", "WESF")


class GhcnDaily(Reader):
    """Reads daily files of NOAA's Global Historical Climatology Network."""

    name = "ghcn-daily"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return bool(_LINE.match(head.lstrip()))

    def read(self, path: Path) -> list[Reading]:
        records = defaultdict(list)
        doubted: Counter[str] = Counter()
        for line, text in numbered_lines(path):
            with refusing(path, line):
                if not _LINE.match(text):
                    raise ValueError("this is not a line of a .dly file")
                station, element = text[:11], text[17:21]
                for day in range(1, 32):
                    field = text[13 + 8 * day : 21 + 8 * day]
                    if len(field) < 5:
                        raise ValueError("the line is cut short")
                    value = number(field[:5], element)
                    if value != _MISSING:
                        date = datetime(int(text[11:15]), int(text[15:17]), day)
                        records[station].append((date, element, value))
                        doubted[station] += bool(field[6:7].strip())
        return [
            _reading(station, frame_of(path, found).sort_index(axis=1), doubted[station])
            for station, found in records.items()
        ]


def _reading(station: str, frame: pd.DataFrame, doubted: int) -> Reading:
    tenths = {
        element: unit
        for element in frame
        for unit, elements in _TENTHS.items()
        if re.fullmatch(elements, element)
    }
    frame[list(tenths)] /= 10
    notes = [f"tenths divided by 10 in {', '.join(tenths)}"] if tenths else []
    if doubted:
        notes.append(f"{doubted} values that failed a GHCN quality check are kept")
    units = tenths | {name: unit for name, unit in _WHOLE_UNITS.items() if name in frame}
    return Reading(frame, station, None, tuple(notes), units, _TOTALS, {"humidity": "RHAV"})
