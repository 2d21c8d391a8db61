"""KNMI daily and hourly files, whose legend gives each column's scale and its code for a trace."""

import re
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from hydroarena import Reader, Reading
from hydroarena_plugins.readers.lines import cells_under, number, numbered_lines, refusing

_HEADER = re.compile(r"^[# ]*STN, *YYYYMMDD,", re.MULTILINE)
_LEGEND = re.compile(r"[# ]*([A-Z][A-Z\d]*)\s*[=:](.*)")
_TENTHS = re.compile(r"(?:in \(?0\.1 ?|tiende |tenths? of )([^)(;,]*)")
_STATION = re.compile(r"[# ]*(\d+):?\s+-?\d+\.\d+\s+(-?\d+\.\d+)\s")
_UNITS = {"degrees Celsius": "°C", "graden Celsius": "°C", "uur": "h", "hour": "h"}
_TOTALS = ("RH", "RD", "EV24", "SQ", "DR", "Q")
# RH is rain here, and not relative humidity.
_QUANTITIES = {"precip": "RH", "humidity": "UG", "sunshine": "SQ"}
_KEYS = ("STN", "YYYYMMDD", "HH", "H", "")


class Knmi(Reader):
    """Reads station files of the Royal Netherlands Meteorological Institute."""

    name = "knmi"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return bool(_HEADER.search(head))

    def read(self, path: Path) -> list[Reading]:
        names: list[str] = []
        legend: dict[str, str] = defaultdict(str)
        latitudes = {}
        dates, rows = defaultdict(list), defaultdict(list)
        for line, text in numbered_lines(path):
            if _HEADER.match(text):
                names = [name.strip("# ") for name in text.split(",")]
            elif names and not text.startswith("#"):
                with refusing(path, line):
                    cells = cells_under(names, text.split(","))
                    # Hour 1 is the one that ends at 01:00.
                    hours = timedelta(hours=int(cells.get("HH") or cells.get("H") or 1) - 1)
                    dates[cells["STN"]].append(datetime.fromisoformat(cells["YYYYMMDD"]) + hours)
                    values = {n: number(cell, n) for n, cell in cells.items() if n not in _KEYS}
                    rows[cells["STN"]].append(values)
            elif place := _STATION.match(text):
                latitudes[place[1]] = float(place[2])
            elif entry := _LEGEND.match(text):
                legend[entry[1]] += entry[2]
        frames = {stn: pd.DataFrame(rows[stn], pd.DatetimeIndex(dates[stn])) for stn in rows}
        return [_reading(frame, stn, latitudes.get(stn), legend) for stn, frame in frames.items()]


def _reading(
    frame: pd.DataFrame, station: str, latitude: float | None, legend: dict[str, str]
) -> Reading:
    traces = [name for name in frame if re.search(r"-1 (for|voor) ?<", legend[name])]
    frame[traces] = frame[traces].replace(-1, 0)
    stated = {name: found[-1].strip() for name in frame if (found := _TENTHS.findall(legend[name]))}
    frame[list(stated)] /= 10
    notes = [f"tenths divided by 10 in {', '.join(stated)}"] if stated else []
    if traces:
        notes.append(f"-1 is a trace, read as 0, in {', '.join(traces)}")
    if unexplained := [name for name in frame if not legend[name]]:
        notes.append(f"no legend for {', '.join(unexplained)}: left as written, perhaps in tenths")
    units = {name: _UNITS.get(unit, unit) for name, unit in stated.items()}
    return Reading(frame, station, latitude, tuple(notes), units, _TOTALS, _QUANTITIES)
