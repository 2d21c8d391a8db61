"""Finer steps are gathered into longer ones. A period that lacks any of its steps is missing."""

import re

import numpy as np
import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, later, shift
from hydroarena.data.options import ReadOptions
from hydroarena.data.values.observations import Observations
from hydroarena.data.vocabulary import bare_key, name_key, word_set, words
from hydroarena.errors import InputError, unknown

_DEPTH_WORDS = word_set(
    "p pp pr ppt pcp prcp prec rr rsk rs_sum tp pet aet et eto etp etr ev pe pan balance snowfall "
    "regen pluie lluvia chuva pioggia yağış opad осадки بارش بارندگی باران تبخیر التبخر الأمطار "
    "المطر الهطول"
)
_DEPTH_STEMS = ("precip", "prectot", "evap", "niederschlag", "nederb", "neerslag", "verdunst")
_NOT_TOTALS = word_set(
    "max maximum mx min minimum intensity rate probability level stage height head moisture soil "
    "swe snwd storage ground grnd period"
)
_DEPTH_UNIT = re.compile(
    r"(mm|millimet\w+)\s*(?:(?:/|per)\s*(d|day|h|hr|hour|month|week|s)|(d)-1)?"
)
_STEP_OF_UNIT = {"d": "daily", "w": "weekly", "m": "monthly", "h": "hourly", "s": ""}
_DAY, _HOUR, _SECOND = np.timedelta64(1, "D"), np.timedelta64(1, "h"), np.timedelta64(1, "s")
_DAY_SECONDS = 86_400


def period_starts(instants: np.ndarray, season_length: int) -> np.ndarray:
    """The first day of each instant's year, month, week (from Monday) or day."""
    unit = {1: "Y", 12: "M"}.get(season_length, "D")
    days = instants.astype(f"datetime64[{unit}]").astype("datetime64[D]")
    return later(days, -((days.astype(np.int64) + 3) % 7)) if season_length == 52 else days


def resample(
    found: Observations, own: int | None, season_length: int, options: ReadOptions
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, str], list[str]]:
    """The periods, their values, their units and notes. The instants are sorted and distinct."""
    instants, values = found.instants, found.values
    step = (
        _DAY if own or len(instants) < 2 else np.sort(np.diff(instants))[(len(instants) - 1) // 2]
    )
    own_name = FREQUENCY_NAMES[own] if own else "hourly" if step == _HOUR else "finer"
    totals = _totals(found, own_name, options)
    notes = []
    if step < _DAY:
        instants, values = _whole_days(instants, values, totals)
        step = _DAY
    elif own == 52:
        instants = (instants[:, None] + np.arange(7)).ravel()
        values = {n: np.repeat(v / 7 if n in totals else v, 7) for n, v in values.items()}
        notes.append("each week spread over the 7 days from its date")
    periods, slots = np.unique(period_starts(instants, season_length), return_inverse=True)
    lengths = shift(periods, 1, season_length) - periods
    if step > lengths.max():
        raise InputError(
            f"{found.source}: the dates are too far apart to be made {options.resample}. "
            "Choose a longer step for --resample."
        )
    needed = 12 if own == 12 else np.maximum(lengths // step, 1)
    if step > _DAY:
        # Three readings a month can be 10 days apart, and February still needs all three.
        needed = np.maximum(needed, np.bincount(np.bincount(slots)).argmax())
    counts = np.bincount(slots)
    gathered = {}
    for name, column in values.items():
        sums = np.bincount(slots, column)
        gathered[name] = np.where(
            counts < needed, np.nan, sums if name in totals else sums / counts
        )

    listed = [name for name in values if name not in found.set_aside]
    ways = [
        f"{verb} {', '.join(names[:8])}{', ...' if names[8:] else ''}"
        for verb, summed in (("summed", True), ("averaged", False))
        if (names := [name for name in listed if (name in totals) == summed])
    ]
    notes.append(
        f"made {options.resample} from {own_name} values: {' and '.join(ways)} "
        "(--sum-columns, --mean-columns)"
    )
    units = {
        n: re.split(r"\s*(/|per |d-1)", u)[0] if n in totals else u for n, u in found.units.items()
    }
    return periods, gathered, units, notes


def _whole_days(
    instants: np.ndarray, values: dict[str, np.ndarray], totals: set[str]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Daily values from readings whose interval may change over the years.

    A day is cut into steps of its own usual interval, and needs a value in each. That interval
    is at most the longest that the record keeps up, or a day with gaps would pass as complete.
    """
    days, slots = np.unique(instants.astype("datetime64[D]"), return_inverse=True)
    seconds = (instants - days[slots]) // _SECOND
    gaps = pd.Series(np.diff(instants) // _SECOND)
    spans = gaps.groupby(gaps).agg(["sum", "size"])
    kept_up = spans.index[(spans["sum"] >= 0.05 * gaps.sum()) & (spans["size"] >= 20)]
    longest = max([gaps.quantile(0.5, "lower"), *kept_up[kept_up < _DAY_SECONDS]])
    usual = gaps.groupby(slots[:-1]).quantile(0.5, "higher").reindex(range(len(days)))
    steps = np.fmin(usual.to_numpy(dtype=float), longest).astype(np.int64)
    ticks = slots * _DAY_SECONDS + seconds // steps[slots]
    daily = {}
    for name, column in values.items():
        by_tick = pd.Series(column).groupby(ticks)
        filled = (by_tick.sum(min_count=1) if name in totals else by_tick.mean()).dropna()
        day_of_tick = filled.index.to_numpy() // _DAY_SECONDS
        counts = np.bincount(day_of_tick, minlength=len(days))
        sums = np.bincount(day_of_tick, filled.to_numpy(), minlength=len(days))
        whole = sums if name in totals else sums / np.maximum(counts, 1)
        daily[name] = np.where(counts < _DAY_SECONDS // steps, np.nan, whole)
    return days, daily


def _totals(found: Observations, step: str, options: ReadOptions) -> set[str]:
    keys = {name_key(name): name for name in found.values}
    for name in options.sum_columns + options.mean_columns:
        if name_key(name) not in keys and name != "all":
            raise InputError(f"{found.source}: {unknown('column', name, found.values)}")

    def named(names: list[str]) -> set[str]:
        return {keys[name_key(name)] for name in names if name_key(name) in keys}

    if options.sum_columns == ["all"]:
        guessed = set(found.values)
    elif options.mean_columns == ["all"]:
        guessed = set()
    elif found.totals is not None:
        guessed = set(found.totals)
    else:
        guessed = {
            name for name in found.values if _is_total(name, found.units.get(name, ""), step)
        }
    return (guessed | named(options.sum_columns)) - named(options.mean_columns)


def _is_total(name: str, unit: str, step: str) -> bool:
    """Whether a column is a depth of water for each step, and not a state or another rate."""
    found = set(words(name))
    depth = _DEPTH_UNIT.fullmatch(unit.lower() or ("mm" if "mm" in found else ""))
    per = depth and (depth[2] or depth[3])
    if found & _NOT_TOTALS or (per and _STEP_OF_UNIT[per[0]] != step):
        return False
    if re.search(r"pa\b|bar|%|/s|m3|m³|w/m", unit.lower()):
        return False
    by_stem = any(stem in bare_key(name) for stem in _DEPTH_STEMS)
    by_name = by_stem or found & _DEPTH_WORDS or any(word.startswith("rain") for word in found)
    return bool(by_name or (depth and not found & {"depth", "snow"}))
