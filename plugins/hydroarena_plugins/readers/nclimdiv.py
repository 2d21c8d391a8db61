"""Read NOAA nClimDiv files: a code of place, element and year, then twelve 7-character values."""

import re
from collections import defaultdict
from datetime import datetime
from pathlib import Path

from hydroarena import Reader, Reading
from hydroarena_plugins.readers.lines import number, numbered_lines, refusing
from hydroarena_plugins.readers.records import frame_of

# A division or a state has four digits, and a county has five.
_LINE = re.compile(r"(\d{4,5})(\d\d)([12]\d{3})((?:[ \d-]{4}\.\d\d|[ \d-]{6}\.){12}) *$", re.M)
_ELEMENTS = {
    "01": ("precipitation", "in"),
    "02": ("tmean", "°F"),
    "05": ("PDSI", ""),
    "06": ("PHDI", ""),
    "07": ("ZNDX", ""),
    "08": ("PMDI", ""),
    "25": ("HDD", ""),
    "26": ("CDD", ""),
    "27": ("tmax", "°F"),
    "28": ("tmin", "°F"),
    **{str(71 + n): (f"SPI{months}", "") for n, months in enumerate((1, 2, 3, 6, 9, 12, 24))},
}
_MISSING = (-99.9, -99.99, -9999.0)
_MISSING_PRECIPITATION = -9.99


class NClimDiv(Reader):
    """Reads monthly values of the United States' climate divisions, counties and states."""

    name = "nclimdiv"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        # Other agencies also begin a line with a station's number and a year.
        first = _LINE.match(head.lstrip("\n"))
        return bool(first and first[2] in _ELEMENTS)

    def read(self, path: Path) -> list[Reading]:
        records = defaultdict(list)
        for line, text in numbered_lines(path):
            with refusing(path, line):
                match = _LINE.match(text)
                if not match or match[2] not in _ELEMENTS:
                    raise ValueError("this is not a line of an nClimDiv file")
                place, element, year, fields = match.groups()
                name = _ELEMENTS[element][0]
                for month in range(12):
                    value = number(fields[7 * month : 7 * month + 7], name)
                    if value in _MISSING or (element, value) == ("01", _MISSING_PRECIPITATION):
                        continue
                    records[place].append((datetime(int(year), month + 1, 1), name, value))
        units = {name: unit for name, unit in _ELEMENTS.values() if unit}
        frames = {place: frame_of(path, found) for place, found in records.items()}
        return [
            Reading(
                frame,
                place,
                units={name: units[name] for name in frame if name in units},
                totals=("precipitation", "HDD", "CDD"),
            )
            for place, frame in frames.items()
        ]
