"""Delft-FEWS PI-XML: series of events, each under a header with its location and parameter."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from pathlib import Path
from xml.etree import ElementTree

from hydroarena import InputError, Reader, Reading
from hydroarena_plugins.readers.lines import number
from hydroarena_plugins.readers.records import Record, frame_of


@dataclass
class _Location:
    records: list[Record] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    totals: list[str] = field(default_factory=list)
    latitude: float | None = None


class FewsPi(Reader):
    """The published interface of Delft-FEWS, for scalar time series."""

    name = "fews-pi"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return head.lstrip().startswith("<") and "TimeSeries" in head and "locationId>" in head

    def read(self, path: Path) -> list[Reading]:
        content = path.read_bytes()
        if b"<!ENTITY" in content.replace(b"\0", b""):
            raise InputError(
                f"{path}: the XML defines entities, which PI-XML does not. Remove them."
            )
        locations: dict[str, _Location] = defaultdict(_Location)
        try:
            root = ElementTree.fromstring(content.lstrip(b" \r\n"))
            for series in root.iterfind("{*}series"):
                _add(series, locations[_header(series, "locationId")])
            hours = (root.findtext("{*}timeZone") or "").strip()
            zone = timezone(timedelta(hours=float(hours))) if hours else None
        except ElementTree.ParseError as error:
            raise InputError(f"{path}: the XML is damaged ({error}). Export it again.") from None
        except ValueError as error:
            raise InputError(f"{path}: {error}. Correct it, or export the file again.") from None
        readings = []
        for name, own in locations.items():
            if own.records:
                totals = tuple(dict.fromkeys(own.totals))
                ends = [f"{', '.join(totals)}: a total keeps its stamp, the end of its step"]
                frame, notes = frame_of(path, own.records).tz_localize(zone), ends if totals else []
                readings.append(
                    Reading(frame, name, own.latitude, tuple(notes), own.units, totals or None)
                )
        return readings


def _header(series: ElementTree.Element, name: str) -> str:
    return " ".join(
        (part.text or "").strip() for part in series.iterfind(f"{{*}}header/{{*}}{name}")
    )


def _add(series: ElementTree.Element, location: _Location) -> None:
    parts = (_header(series, key) for key in ("parameterId", "qualifierId", "ensembleMemberIndex"))
    name = " ".join(filter(None, parts)) or "value"
    missing = number(_header(series, "missVal"), "missVal")
    for event in series.iterfind("{*}event"):
        stamp = datetime.fromisoformat(f"{event.get('date')}T{event.get('time', '00:00')}")
        value = number(event.get("value", ""), name)
        location.records.append((stamp, name, math.nan if value == missing else value))
    if unit := _header(series, "units"):
        location.units[name] = unit
    if _header(series, "type") == "accumulative":
        location.totals.append(name)
    if latitude := _header(series, "lat"):
        location.latitude = number(latitude, "lat")
