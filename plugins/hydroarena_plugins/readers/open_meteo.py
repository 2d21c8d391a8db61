"""Open-Meteo JSON: lists of times and values side by side, for one place or several."""

from pathlib import Path
from typing import Any

import pandas as pd

from hydroarena import InputError, Reader, Reading
from hydroarena_plugins.readers.lines import is_json_with, json_document

_STEPS = ("daily", "hourly", "minutely_15")
_QUANTITIES = {
    "tmean": "temperature_2m_mean",
    "tmin": "temperature_2m_min",
    "tmax": "temperature_2m_max",
    "humidity": "relative_humidity_2m_mean",
    "radiation": "shortwave_radiation_sum",
}
_NOT_NUMBERS = ("time", "sunrise", "sunset")


class OpenMeteo(Reader):
    """Reads JSON responses of Open-Meteo's weather, climate and flood services."""

    name = "open-meteo"

    @classmethod
    def recognizes(cls, path: Path, head: str) -> bool:
        return is_json_with(head, "latitude", "utc_offset_seconds")

    def read(self, path: Path) -> list[Reading]:
        document = json_document(path)
        places = document if isinstance(document, list) else [document]
        return [_reading(path, place, named=len(places) > 1) for place in places]


def _reading(path: Path, place: dict[str, Any], named: bool) -> Reading:
    steps = [step for step in _STEPS if step in place]
    if not steps:
        raise InputError(f"{path}: there are no daily or hourly values. Ask Open-Meteo for some.")
    lists, units = place[steps[0]], place.get(f"{steps[0]}_units", {})
    if units.get("time") == "unixtime":
        dates = pd.to_datetime([t + place["utc_offset_seconds"] for t in lists["time"]], unit="s")
        # One offset serves the whole year, so a midnight in the other season is an hour off.
        dates = dates.round("D") if steps[0] == "daily" else dates
    else:
        dates = pd.to_datetime(lists["time"], format="ISO8601")
    columns = {name: values for name, values in lists.items() if name not in _NOT_NUMBERS}
    for name, values in columns.items():
        if len(values) != len(dates):
            raise InputError(
                f'{path}: "{name}" has {len(values):,} values for {len(dates):,} times. Download '
                "the file again."
            )
    return Reading(
        pd.DataFrame(columns, dates, dtype=float),
        f"{place['latitude']}_{place['longitude']}" if named else None,
        float(place["latitude"]),
        tuple(f"the {steps[0]} values are read, not the {step} ones" for step in steps[1:]),
        {name: str(units[name]) for name in columns if name in units},
        quantities=_QUANTITIES,
    )
