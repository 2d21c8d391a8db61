"""Read the text around a table for a latitude, a missing-value code, units and scales."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hydroarena.data.text.cells import Row

_LATITUDE = re.compile(
    r"\b(?:lat(?:itud[eo]?)?|breite)\b\.?(?: ?[(\[][^)\]]{0,30}[)\]])?[\s:=]*"
    r"([+-]?\d{1,2}[.,]\d+)(?![.\d'′])\s*(?:°|deg(?:rees)?)?\s*(s\b|south)?",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"(?:missing|no.?data|fill.?value)[^\d\n]{0,90}?(?<!\w)(-\d+(?:\.\d+)?|9{3,}(?:\.9+)?)(?!\S*\d)",
    re.IGNORECASE,
)
_SCALE = r"(?:\bin |\()(?:0[.,](0?)1 ?|tenths? of (?:an? )?)([^\d\s,;)][^,;)]{0,20})"


@dataclass(frozen=True)
class Metadata:
    title: str = ""
    """The name of the sheet or file."""
    rows: Sequence[tuple[int, Row]] = ()
    """The rows that are not data, each with its number in the file."""
    remarks: Sequence[str] = ()
    """The first 500 rows that are not data, as lines of text."""
    latitude: float | None = None
    missing_codes: Sequence[float] = ()

    def scale(self, name: str) -> tuple[int, str] | None:
        """Return a column's divisor and unit from a legend like "RR : rain in 0.1 mm"."""
        legend = rf"^[#\d\s-]*{re.escape(name)}\s*[:=].*?{_SCALE}"
        for remark in self.remarks:
            if match := re.search(legend, remark, re.IGNORECASE):
                return 100 if match[1] else 10, match[2].strip()
        return None


def read_metadata(title: str, rows: list[tuple[int, Row]], last_data_line: int) -> Metadata:
    remarks = [" ".join(filter(None, row))[:500] for _, row in rows[:500]]
    codes = [match[1] for remark in remarks if (match := _MISSING.search(remark))]
    # Tables of climate indices give their missing code alone on the line below the data.
    below = [" ".join(row).strip() for line, row in rows if line > last_data_line]
    codes += [text for text in below[:1] if re.fullmatch(r"-9+(\.\d*)?|9{2,}(\.9*0*)?", text)]
    return Metadata(title, rows, remarks, _latitude(remarks, rows), list(map(float, codes)))


def _latitude(remarks: list[str], rows: list[tuple[int, Row]]) -> float | None:
    """Find the latitude in decimal degrees, if the text around the table gives exactly one."""
    texts = list(remarks)
    for (_, names), (_, cells) in pairwise(rows[:500]):
        if len(names) == len(cells) > 2:
            texts += [f"{name} {cell}" for name, cell in zip(names, cells, strict=True)]
    found = [
        -abs(degrees) if match[2] else degrees
        for text in texts
        for match in _LATITUDE.finditer(text)
        if abs(degrees := float(match[1].replace(",", "."))) <= 90
    ]
    return found[-1] if found and max(found) - min(found) < 0.1 else None
