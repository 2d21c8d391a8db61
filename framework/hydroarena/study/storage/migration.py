"""Brings the documents of an older result folder up to the current format, as they are loaded.

The files are never rewritten. Code elsewhere may rely on every key of the current format.

- Format 1 holds the two ends of each test forecast's interval.
- Format 2 holds its quantiles instead, and adds warnings, units, bounds, days and known inputs.
- Format 3 adds side tables, codes for notes, the single steps of a total, what each column's
  values stand for, each station's area, and its observations as they were read.
"""

import re
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.calendars import STEP_NAMES, season_length_of
from hydroarena.data.series.raw import STORED, RawRecord
from hydroarena.data.series.running_totals import is_running
from hydroarena.data.series.settling import usual_kind
from hydroarena.data.series.station import column_named, split_names
from hydroarena.data.series.usual_names import is_weather_depth
from hydroarena.evaluation.bounds import Bounds
from hydroarena.study.planning.targets import Source
from hydroarena.study.settings import Settings
from hydroarena.study.study_file import as_made
from hydroarena.units import Measure, parse, same_unit, unit_in_name, without_remarks
from hydroarena.weather.columns import NEEDED_UNITS

FORMAT = 3
READABLE_FORMATS = (1, 2, 3)

Document = dict[str, Any]


def current_manifest(manifest: Document) -> Document:
    """Return the manifest with the current keys. Its "format" stays that of the folder.

    "declarations" is None in format 1, where the installed metrics speak for themselves.
    """
    return (
        {"adapted": {}, "declarations": None}
        | manifest
        | {"settings": as_made(manifest["settings"])}
    )


def current_task(document: Document, settings: Document) -> Document:
    """Return a task's document in the current format. `settings` are its study's."""
    if document.get("format") == FORMAT:
        return document
    return _task_from_2(_task_from_1(document), settings)


def current_arrays(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return a job's arrays under their current names."""
    return {"stored_interval" if name == "quantiles" else name: a for name, a in arrays.items()}


def raw_record(source: Source, settings: Settings) -> RawRecord:
    """Rebuild the raw observations, which formats 1 and 2 lack, from the finest values stored."""
    detail, own = source.detail, season_length_of(source.values.index)
    measures, quantities = dict(detail.measures), dict(detail.quantities)
    steps = {**dict(source.values.items()), **dict(source.inputs.items())}
    columns = {
        name: pd.concat([c, detail.ahead[name]])
        if name in detail.known and len(detail.ahead)
        else c
        for name, c in steps.items()
    }
    if detail.days is not None:
        columns, own = dict(detail.days.items()), 365
        measures = {
            name: _as_gathered(measures[name], columns[name], steps[name]) for name in steps
        }
        if measures[source.target].kind == source.measure.kind == "mean":
            measures[source.target] = source.measure  # with the label that --units gave it
    elif source.scale is not None:  # the weather was stored in the units that the index needs
        for quantity in source.values:
            name = quantities[quantity] = getattr(settings, quantity) or quantity
            if name not in source.inputs:
                unit = NEEDED_UNITS.get(quantity, "")
                columns[name] = source.values[quantity]
                running = measures.get(quantity, Measure()).running
                measures[name] = Measure(unit, "total" if unit == "mm" else "mean", running)
    elif settings.resample or not measures[source.target].unit:
        measures[source.target] = source.measure
    names = [*(quantities[q] for q in source.values if source.scale), *measures]
    names = names if source.scale else [source.target, *names]
    end = max(values.index[-1] for values in columns.values())
    end = end if detail.days is not None else max(end, source.rows_end or end)
    record = RawRecord(STORED, own, columns, measures, end, quantities)
    return record.only(names)


def _as_gathered(measure: Measure, days: pd.Series, steps: pd.Series) -> Measure:
    """Find out from a column's days and steps whether the study summed or averaged it."""
    days = days[days.index >= steps.index[0]].dropna()
    groups = days.groupby(steps.index[steps.index.searchsorted(days.index, "right") - 1])
    ratios = (steps / groups.mean()).replace([np.inf, -np.inf], np.nan).dropna()
    if not len(ratios):
        return measure
    if np.isclose(ratios.median(), 1):
        return replace(measure, kind="mean")
    if measure.parsed and measure.parsed.per not in (None, "day"):
        return Measure(measure.summed("day"), "total")  # a rate's days were added as they stood
    return Measure(measure.unit, "total", running=is_running(days.to_numpy()))


def _task_from_1(document: Document) -> Document:
    """Upgrade a task of format 1. It was never screened, so its "warnings" are None."""
    absent: Document = {"column": document["target"], "known": [], "bounds": ",", "warnings": None}
    return absent | {"unit": "", "units": {}, "quantities": {}, "rows_end": None} | document


def _task_from_2(document: Document, settings: Document) -> Document:
    bounds = Bounds.parse(document["bounds"])
    if steps := settings.get("total"):  # format 2 holds the bounds of the total, not of a step
        low = None if bounds.low is None else bounds.low / steps
        bounds = replace(bounds, low=low, high=bounds.high / steps)
    notes = [_with_code(text) for text in document["notes"]]
    changed = {"format": FORMAT, "bounds": str(bounds), "notes": notes, "tables": {}}
    return document | changed | _measures(document, settings) | {"area": settings.get("area")}


def _measures(document: Document, settings: Document) -> Document:
    """Work out each column's unit and kind for a task of format 1 or 2.

    Those formats hold the file's units, even for sums, and their --units converted nothing.
    """
    target, step = document["column"], STEP_NAMES[document["season_length"]]
    names = [*document["inputs"], *([target] if document["scale"] is None else [])]
    given = Settings.of({"units": settings.get("units")}).unit_of(target)

    def listed(flag: str, name: str) -> bool:
        columns = split_names(settings.get(flag) or [], names)
        return "all" in columns or name in [column_named(column, names) for column in columns]

    def measure(name: str, unit: str, resampled: bool) -> Measure:
        unit = without_remarks(unit) or unit_in_name(name)
        kind = usual_kind(name, unit, "day" if resampled else step)
        if resampled and listed("sum_columns", name):
            kind = "total"
        elif resampled and listed("mean_columns", name):
            kind = "mean"
        return Measure(unit, kind)

    resampled = bool(settings.get("resample"))
    measures = {n: measure(n, document["units"].get(n, ""), resampled) for n in names}
    own = measure(target, document["unit"], resampled) if target in measures else Measure()
    # A sum of days in m3/s was stored as "m3", so the days' own unit comes first.
    rates = [m for m in (measures.get(target, own), own) if m.is_rate]
    if resampled and own.kind == "total" and rates:
        own = Measure(rates[0].summed("day"), "total")
    volumes = own.parsed and own.parsed.is_volume and not is_weather_depth(target)
    if resampled and volumes and not listed("sum_columns", target):
        own = replace(own, kind="mean")  # those formats averaged a volume such as ML
    if given and not _contradicts(given, own):
        rate = parse(given)
        own = Measure(
            given, "mean" if rate and rate.per else measure(target, given, resampled).kind
        )
    if document["scale"] is not None and _rain_was_running(document["notes"]):
        measures.setdefault("precip", Measure("mm", "total", running=True))
    return {"measure": asdict(own), "measures": {n: asdict(m) for n, m in measures.items()}}


def _contradicts(label: str, stated: Measure) -> bool:
    """Say whether a label from --units names another known unit than the one the values have.

    A label that only adds the time, as "mm/month" does to "mm", agrees with it.
    """
    unit = parse(label)
    if unit is None or stated.parsed is None:
        return False
    return not (same_unit(label, stated.unit) or same_unit(unit.amount, stated.unit))


def _rain_was_running(notes: list[str]) -> bool:
    """Say whether an index's rain was a running total, from the wording of a format 1 or 2 note."""
    said = "\n".join(notes)
    named = re.search(r'The precipitation is column "(.*)"', said)
    running = re.search(r"took the rise in the running total (.*?)( and | \(--sum)", said)
    return bool(running and (named[1] if named else "precip") in running[1])


def _with_code(text: str) -> str | Document:
    """Recognise the notes that later code looks for, by the wording of formats 1 and 2."""
    if text.startswith("Rainfall-runoff models cannot run"):
        return {"text": text, "code": "no-runoff-models"}
    if reader := re.fullmatch(r"read as (\S+) \(--reader\)", text):
        return {"text": text, "code": "reader", "name": reader[1]}
    if text.startswith("The weather is incomplete"):
        return {"text": text, "code": "weather-gaps"}
    if text.startswith(("PET is ", "The water balance is ")):
        method = text.replace("PET is by", "Potential evapotranspiration was computed by")
        method = method.replace("PET is", "Potential evapotranspiration was")
        method = method.replace(" is ", " was ")
        general = method.partition(" at latitude")[0].rstrip(".") + "."
        return {"text": text, "code": "water-balance", "method": method, "at_any_site": general}
    return text
