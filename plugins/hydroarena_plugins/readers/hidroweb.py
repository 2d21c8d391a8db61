"""HidroWeb's CSV files, from Brazil's ANA: a row for each month, quality level and reading time."""

import calendar
import csv
import re
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path

import pandas as pd

from hydroarena import Reader, Reading
from hydroarena_plugins.readers.lines import cells_under, number, numbered_lines, refusing
from hydroarena_plugins.readers.records import frame_of

_HEADER = re.compile(
    r'^\W*EstacaoCodigo"?([;,\t])"?NivelConsistencia\b.*\b(Cota|Vazao|Chuva)01\b', re.MULTILINE
)
_UNITS = {"Cota": "cm", "Vazao": "m3/s", "Chuva": "mm"}

Rank = tuple[bool, bool]
"""A row's priority: whether it is a daily mean, and then whether it was quality-checked."""


class HidroWeb(Reader):
    """Reads daily stage, discharge or rain from Brazil's Agência Nacional de Águas."""

    name = "hidroweb"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return bool(_HEADER.search(head))

    def read(self, path: Path) -> list[Reading]:
        header, names = None, list[str]()
        stations: dict[str, dict[datetime, dict[Rank, list[list[float]]]]] = defaultdict(dict)
        for line, text in numbered_lines(path):
            if found := _HEADER.match(text):
                header, names = found, re.sub(r'^\W*|"', "", text).strip().split(found[1])
            elif header and text.strip(f"{header[1]} "):
                with refusing(path, line):
                    cells = cells_under(names, next(csv.reader([text], delimiter=header[1])))
                    month, days = _month(cells, header[2])
                rank = cells.get("MediaDiaria") != "0", cells["NivelConsistencia"] == "2"
                if not pd.isna(days).all():
                    ranked = stations[cells["EstacaoCodigo"]].setdefault(month, {})
                    ranked.setdefault(rank, []).append(days)
        return [_reading(path, code, header[2], own) for code, own in stations.items() if header]


def _month(cells: dict[str, str], variable: str) -> tuple[datetime, list[float]]:
    match = re.match(r"0?1/(\d\d?)/(\d{4})|(\d{4})-(\d\d)-01", cells["Data"])
    if not match:
        raise ValueError(f'"{cells["Data"]}" is not the first day of a month, as 01/02/2002 is')
    year, month = int(match[2] or match[3]), int(match[1] or match[4])
    names = [f"{variable}{day + 1:02}" for day in range(calendar.monthrange(year, month)[1])]
    return datetime(year, month, 1), [number(cells[n].replace(",", "."), n) for n in names]


def _reading(
    path: Path, code: str, variable: str, months: dict[datetime, dict[Rank, list[list[float]]]]
) -> Reading:
    """Build a station's record from each month's best row.

    Days removed by the agency stay empty.
    """
    records, counts = [], Counter[Rank]()
    for month, ranked in months.items():
        is_mean, _ = best = max(ranked)
        counts[best] += 1
        rows = ranked[best] if is_mean else [pd.DataFrame(ranked[best]).mean().tolist()]
        for row in rows:
            records += [(month.replace(day=n), variable, value) for n, value in enumerate(row, 1)]
    checked = counts[True, True] + counts[False, True]
    notes = [f"checked values in {checked} months, and raw ones in {len(months) - checked}"]
    if read := counts[False, True] + counts[False, False]:
        notes.append(f"{read} months have no daily means, so each day's readings are averaged")
    units = {variable: _UNITS[variable]}
    return Reading(frame_of(path, records), code, None, tuple(notes), units, ("Chuva",))
