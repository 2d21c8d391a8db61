"""Delft-FEWS PI-XML: series of events, each under a header with its location and parameter."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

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
    """Reads scalar time series in PI-XML, the published interface of Delft-FEWS."""

    name = "fews-pi"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return head.lstrip().startswith("<") and "TimeSeries" in head and "locationId>" in head

    def read(self, path: Path) -> list[Reading]:
        locations: dict[str, _Location] = defaultdict(_Location)
        with _parsed(path) as root:
            for series in root.iterfind("{*}series"):
                _add(series, locations[_header(series, "locationId")])
            hours = (root.findtext("{*}timeZone") or "").strip()
            zone = timezone(timedelta(hours=float(hours))) if hours else None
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

    def read_forecasts(self, path: Path) -> Reading:
        """Read the forecasts, a row for each value. Times stay in the file's time zone."""
        rows: dict[tuple[object, ...], dict[str, float]] = defaultdict(dict)
        units: dict[str, str] = {}
        with _parsed(path) as root:
            for series in root.iterfind("{*}series"):
                name, unit = _header(series, "parameterId") or "value", _header(series, "units")
                if units.setdefault(name, unit) != unit:
                    raise ValueError(f'{name} is in both "{units[name]}" and "{unit}"')
                key = _forecast_key(series)
                for stamp, value in _events(series, name):
                    row = rows[*key, stamp]
                    if row.setdefault(name, value) != value and not math.isnan(value):
                        raise ValueError(f"two series of {name} have the same issue and member")
        keys = pd.DataFrame(list(rows), columns=["series", "model", "member", "issued", "date"])
        keys = keys.loc[:, (keys != "").any()]
        frame = pd.concat([keys, pd.DataFrame(list(rows.values()))], axis=1)
        if frame.empty:
            raise InputError(
                f"{path} has no events. Export it again, without a separate .bin file."
            )
        return Reading(frame, units={name: unit for name, unit in units.items() if unit})


@contextmanager
def _parsed(path: Path) -> Iterator[ElementTree.Element]:
    """Parse the XML. Entities are refused, as they can swell in memory or refer to other files."""
    content = path.read_bytes()
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise InputError(f"{path}: the XML defines entities, which PI-XML does not. Remove them.")
    try:
        yield ElementTree.fromstring(content.lstrip(b" \r\n"))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: the XML is damaged ({error}). Export it again.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}. Correct it, or export the file again.") from None


def _forecast_key(series: ElementTree.Element) -> tuple[str, str, str, datetime]:
    """Return a series' location, ensemble, member and time of issue."""
    times = (series.find(f"{{*}}header/{{*}}{name}") for name in ("forecastDate", "startDate"))
    if (issued := next((time for time in times if time is not None), None)) is None:
        raise ValueError("a series has no forecastDate")
    member = _header(series, "ensembleMemberIndex") or _header(series, "ensembleMemberId")
    return _header(series, "locationId"), _header(series, "ensembleId"), member, _stamp(issued)


def _stamp(element: ElementTree.Element) -> datetime:
    return datetime.fromisoformat(f"{element.get('date')}T{element.get('time', '00:00')}")


def _events(series: ElementTree.Element, name: str) -> Iterator[tuple[datetime, float]]:
    missing = number(_header(series, "missVal"), "missVal")
    for event in series.iterfind("{*}event"):
        value = number(event.get("value", ""), name)
        yield _stamp(event), math.nan if value == missing else value


def _header(series: ElementTree.Element, name: str) -> str:
    return " ".join(
        (part.text or "").strip() for part in series.iterfind(f"{{*}}header/{{*}}{name}")
    )


def _add(series: ElementTree.Element, location: _Location) -> None:
    parts = (_header(series, key) for key in ("parameterId", "qualifierId", "ensembleMemberIndex"))
    name = " ".join(filter(None, parts)) or "value"
    location.records += [(stamp, name, value) for stamp, value in _events(series, name)]
    if unit := _header(series, "units"):
        location.units[name] = unit
    if _header(series, "type") == "accumulative":
        location.totals.append(name)
    if latitude := _header(series, "lat"):
        location.latitude = number(latitude, "lat")
