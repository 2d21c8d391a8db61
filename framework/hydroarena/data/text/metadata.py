"""What the text around a table states: a latitude, a missing code, units and scales."""

import re
from itertools import pairwise

from hydroarena.data.text.table import Table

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


def _texts(table: Table) -> list[str]:
    return [" ".join(filter(None, row))[:500] for _, row in table.around[:500]]


def stated_latitude(table: Table) -> float | None:
    """The latitude in decimal degrees, if exactly one is given."""
    texts = _texts(table)
    for (_, names), (_, cells) in pairwise(table.around[:500]):
        if len(names) == len(cells) > 2:
            texts += [f"{name} {cell}" for name, cell in zip(names, cells, strict=True)]
    found = [
        -abs(degrees) if match[2] else degrees
        for text in texts
        for match in _LATITUDE.finditer(text)
        if abs(degrees := float(match[1].replace(",", "."))) <= 90
    ]
    return found[-1] if found and max(found) - min(found) < 0.1 else None


def stated_missing_codes(table: Table) -> list[float]:
    """Codes that a remark names, or that stand alone below the table as index files have them."""
    codes = [match[1] for text in _texts(table) if (match := _MISSING.search(text))]
    below = [" ".join(row).strip() for line, row in table.around if line > table.lines.max()]
    codes += [text for text in below[:1] if re.fullmatch(r"-9+(\.\d*)?|9{2,}(\.9*0*)?", text)]
    return [float(code) for code in codes]


def stated_scale(table: Table, name: str) -> tuple[int, str] | None:
    """The divisor and unit of a legend such as "RR : precipitation amount in 0.1 mm"."""
    if not table.around:
        return None
    legend = re.compile(rf"^[#\d\s-]*{re.escape(name)}\s*[:=].*?{_SCALE}", re.IGNORECASE)
    for text in _texts(table):
        if match := legend.search(text):
            return 100 if match[1] else 10, match[2].strip()
    return None


def unit_in_name(name: str) -> str:
    match = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    return match[1].strip() if match else ""
