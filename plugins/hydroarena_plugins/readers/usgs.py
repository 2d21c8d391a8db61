"""USGS RDB: daily values, unit values, and monthly or annual statistics, for one site or many."""

import math
import re
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from hydroarena import Reader, Reading
from hydroarena_plugins.readers.lines import cells_under, number, numbered_lines, refusing

_HEADER = re.compile(r"^agency_cd\t.*\b(datetime|year_nu)\b.*\n\d+s\t", re.MULTILINE)
_WIDTHS = re.compile(r"\d+[sdn](\t\d+[sdn])*\s*")
_VALUE_COLUMN = re.compile(r"\d+_\d{5}(_\d{5})?|mean_va")
_LEGEND = re.compile(r"#\s+(\d+)\s+(\d{5})\s+(?:(\d{5})\s+)?[^,]+,\s*([^(]+)")
# What stands in place of a value: ice, equipment failure, out of season and so on.
_REASONS = {"Ice", "Eqp", "Ssn", "Dis", "Bkw", "Rat", "Mnt", "Fld", "Dry", "Pr", "Tst", "***", "--"}
_ZERO_FLOW = "ZFl"
_PRECIPITATION = "_00045"


class UsgsRdb(Reader):
    """USGS tab-separated RDB files."""

    name = "usgs-rdb"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return bool(_HEADER.search(head))

    def read(self, path: Path) -> list[Reading]:
        names: list[str] = []
        units = {}
        dates, rows = defaultdict(list), defaultdict(list)
        reasons: dict[str, Counter[str]] = defaultdict(Counter)
        for line, text in numbered_lines(path):
            if legend := _LEGEND.match(text):
                units["_".join(filter(None, legend.groups()[:3]))] = legend[4].strip()
            elif text.startswith("agency_cd"):
                names = text.rstrip().split("\t")  # each site brings a header of its own
            elif names and not text.startswith("#") and not _WIDTHS.fullmatch(text):
                with refusing(path, line):
                    cells = cells_under(names, text.split("\t"))
                    site = cells["site_no"]
                    dates[site].append(_date(cells))
                    rows[site].append(_values(cells, reasons[site]))
        readings = []
        for site in rows:
            frame = pd.DataFrame(rows[site], pd.DatetimeIndex(dates[site]))
            if len(frame.columns) == 1 and frame.columns[0].startswith("mean_va"):
                frame.columns = ["mean_va"]
            readings.append(
                Reading(
                    frame,
                    site,
                    notes=tuple(
                        f'"{code}" is missing ({n} times)' for code, n in reasons[site].items()
                    ),
                    units={name: units[name] for name in frame if name in units},
                    totals=tuple(name for name in frame if _PRECIPITATION in name),
                )
            )
        return readings


def _date(cells: dict[str, str]) -> datetime:
    if "datetime" not in cells:
        return datetime(int(cells["year_nu"]), int(cells.get("month_nu", 1)), 1)
    daylight_saving = cells.get("tz_cd", "").endswith("DT")
    return datetime.fromisoformat(cells["datetime"]) - timedelta(hours=daylight_saving)


def _values(cells: dict[str, str], reasons: Counter[str]) -> dict[str, float]:
    values = {}
    for name, cell in cells.items():
        if not _VALUE_COLUMN.fullmatch(name):
            continue
        if name == "mean_va":
            name = "_".join([name, cells.get("ts_id", ""), cells.get("parameter_cd", "")])
        if cell in _REASONS:
            reasons[cell] += 1
            values[name] = math.nan
        else:
            values[name] = 0.0 if cell == _ZERO_FLOW else number(cell, name)
    return values
