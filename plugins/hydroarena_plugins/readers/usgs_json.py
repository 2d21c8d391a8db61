"""USGS JSON: WaterML from the water services, and GeoJSON from the Water Data API."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from hydroarena import Reader, Reading
from hydroarena_plugins.readers.lines import is_json_with, json_document
from hydroarena_plugins.readers.records import Record, frame_of
from hydroarena_plugins.readers.usgs import (
    ZERO_FLOW,
    site_reading,
    value_of,
    without_series_numbers,
)

_INSTANTANEOUS = ("00000", "00011")


@dataclass
class _Site:
    records: list[Record] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    reasons: Counter[str] = field(default_factory=Counter)
    latitude: float | None = None

    def add(self, date: datetime, name: str, cell: Any, qualifiers: list[str]) -> None:
        """Add one value.

        If the cell is None, its qualifiers may mean zero flow or give a reason.
        """
        if cell is None:
            value = 0.0 if ZERO_FLOW in qualifiers or "ZEROFLOW" in qualifiers else math.nan
            self.reasons.update(q for q in qualifiers if len(q) > 1 and value != 0)
        else:
            value = value_of(str(cell), name, self.reasons)
        self.records.append((date, name, value))


class UsgsJson(Reader):
    """Reads USGS daily and instantaneous values as JSON, for one site or many."""

    name = "usgs-json"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return is_json_with(head, "queryInfo") or is_json_with(
            head, "features", "monitoring_location_id", "parameter_code"
        )

    def read(self, path: Path) -> list[Reading]:
        document = json_document(path)
        sites: dict[str, _Site] = defaultdict(_Site)
        notes: list[str] = []
        if "features" in document:
            notes += _from_features(document, sites)
        else:
            _from_waterml(document, sites)
        readings = []
        for number, site in sites.items():
            if site.records:
                one = site_reading(frame_of(path, site.records), number, site.units, site.reasons)
                one = replace(one, latitude=site.latitude, notes=(*notes, *one.notes))
                readings.append(without_series_numbers(one))
        return readings


def _column(series: int, parameter: str, statistic: str | None) -> str:
    """Build the column name that an RDB file would give the same values."""
    daily = statistic and statistic not in _INSTANTANEOUS
    return f"{series}_{parameter}_{statistic}" if daily else f"{series}_{parameter}"


def _from_waterml(document: Any, sites: dict[str, _Site]) -> None:
    for series in document["value"]["timeSeries"]:
        place, variable = series["sourceInfo"], series["variable"]
        site = sites[place["siteCode"][0]["value"]]
        site.latitude = float(place["geoLocation"]["geogLocation"]["latitude"])
        zone = place["timeZoneInfo"]["defaultTimeZone"]["zoneOffset"]
        standard = datetime.fromisoformat(f"2000-01-01T00:00{zone}").tzinfo
        options = variable.get("options", {}).get("option", [])
        statistic = next((o.get("optionCode") for o in options if o["name"] == "Statistic"), None)
        for sensor in series["values"]:
            methods = sensor.get("method") or [{"methodID": len(site.units)}]
            name = _column(methods[0]["methodID"], variable["variableCode"][0]["value"], statistic)
            site.units[name] = variable["unit"]["unitCode"]
            for entry in sensor["value"]:
                date, cell = datetime.fromisoformat(entry["dateTime"]), entry["value"]
                if date.tzinfo and statistic in (None, *_INSTANTANEOUS):
                    date = date.astimezone(standard)
                if cell == "" or float(cell) == variable["noDataValue"]:
                    cell = None
                site.add(date.replace(tzinfo=None), name, cell, entry.get("qualifiers", []))


def _from_features(document: Any, sites: dict[str, _Site]) -> Iterator[str]:
    """Add the values of a GeoJSON document to `sites`, and yield notes for the user."""
    numbers: dict[str, int] = {}
    timed = False
    for feature in document["features"]:
        entry = feature["properties"]
        site = sites[entry["monitoring_location_id"].removeprefix("USGS-")]
        if feature.get("geometry"):
            site.latitude = float(feature["geometry"]["coordinates"][1])
        series = numbers.setdefault(entry.get("time_series_id", ""), len(numbers) + 1)
        name = _column(series, entry["parameter_code"], entry.get("statistic_id"))
        site.units[name] = entry.get("unit_of_measure") or ""
        date = datetime.fromisoformat(entry["time"])
        timed |= date.tzinfo is not None
        date = date.replace(tzinfo=None) - (date.utcoffset() or timedelta())
        site.add(date, name, entry["value"], entry.get("qualifier") or [])
    if timed:
        yield "times are in UTC, as the file gives no local zone"
    if any(link.get("rel") == "next" for link in document.get("links", [])):
        yield "the file is one page of a longer answer, so values are absent: download them all"
