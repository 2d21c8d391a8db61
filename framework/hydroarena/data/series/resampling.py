"""Finer steps are gathered into longer ones. A period may lack a stated share of its steps."""

from dataclasses import replace

import numpy as np

from hydroarena.calendars import FREQUENCY_NAMES, MONTHS, STEP_NAMES
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.gathering import DAY, Steps, gather, nests_in_months, spread
from hydroarena.data.series.hours import Days
from hydroarena.data.series.periods import Periods
from hydroarena.data.series.running_totals import (
    is_named_running,
    is_running,
    rise_over,
    with_running_notes,
)
from hydroarena.data.series.totals import RATE, totals_of
from hydroarena.data.values.observations import Observations
from hydroarena.data.vocabulary import name_key
from hydroarena.errors import InputError

_LENGTHS = {365: DAY, 52: 7 * DAY, 12: 31 * DAY}


def resample(
    found: Observations,
    own: int | None,
    periods: Periods,
    last_row: np.datetime64,
    options: ReadOptions,
) -> Observations:
    """An observation for each period. The instants that are given are sorted and distinct."""
    instants, gaps = found.instants, np.sort(np.diff(found.instants))
    step = _LENGTHS[own] if own else gaps[len(gaps) // 2] if len(gaps) else DAY
    own_name = FREQUENCY_NAMES[own] if own else "hourly" if 24 * step == DAY else "finer"
    first, last = periods.starts(instants[[0, -1]])
    # The last step may reach into a further period.
    starts = np.unique(
        periods.starts(np.arange(first, (instants[-1] + step + DAY).astype(first.dtype)))
    )
    if step > (periods.ends(starts) - starts).max():
        raise InputError(
            f"{found.source}: the dates are too far apart to be made {options.resample}. "
            "Choose a longer step for --resample."
        )
    totals = totals_of(found, own_name, options)
    running = _running_totals(found, totals, options)
    days = Days(instants) if step < DAY else None
    uneven = not own and step > DAY and not nests_in_months(instants, step)
    under_way = periods.ends(starts) > last_row + step

    gathered, estimated, refused = {}, np.zeros(len(starts), bool), np.zeros(len(starts), bool)
    for name, values in found.values.items():
        if name in running:
            gathered[name] = rise_over(periods, starts, instants, values)
            continue
        total = name in totals
        steps = Steps(instants, values, np.zeros(len(values)), step, total)
        if days:
            steps = Steps(days.dates, *days.gather(values, total), DAY, total)
        elif own == 52 or (uneven and total):
            steps = spread(steps)
        result, lacking = gather(steps, periods, starts, options.max_missing)
        gathered[name] = np.where(under_way & (lacking > 0), np.nan, result)
        if name not in found.set_aside:
            estimated |= (lacking > 0) & ~np.isnan(gathered[name])
            refused |= (lacking < 1) & np.isnan(gathered[name]) & ~under_way

    others = [name for name in found.values if name not in found.set_aside | running]
    notes = list(with_running_notes(found, others).notes)
    if own == 52:
        notes.append("each week spread over the 7 days from its date")
    elif uneven and totals - running:
        notes.append("each total spread over the days from its date to the next")
    notes.append(_how_gathered(found, totals - running, running, own_name, options))
    if periods.first_month != 1:
        named_by = "end" if periods.named_by_end else "start"
        notes.append(
            f"years run from 1 {MONTHS[periods.first_month - 1]} and are named by their "
            f"{named_by} (--first-month, --water-year)"
        )
    if estimated.any() or refused.any():
        notes.append(_rule(periods, estimated.sum(), refused.sum(), bool(totals), options))
    units = {n: RATE.sub("", unit) if n in totals else unit for n, unit in found.units.items()}
    kept = (starts <= last) | ~np.isnan(list(gathered.values())).all(axis=0)
    columns = {name: column[kept] for name, column in gathered.items()}
    dates = periods.dates(starts[kept])
    return replace(found, instants=dates, values=columns, units=units, notes=tuple(notes))


def _running_totals(found: Observations, totals: set[str], options: ReadOptions) -> set[str]:
    told = set(map(name_key, options.sum_columns + options.mean_columns))
    return {
        name
        for name, values in found.values.items()
        if name_key(name) not in told and (name in totals or is_named_running(name))
        if is_running(values)
    }


def _how_gathered(
    found: Observations, totals: set[str], running: set[str], step: str, options: ReadOptions
) -> str:
    verbs = dict.fromkeys(totals, "summed")
    verbs |= dict.fromkeys(running, "took the rise in the running total")
    groups: dict[str, list[str]] = {"summed": []}
    for name in found.values:
        if name not in found.set_aside:
            groups.setdefault(verbs.get(name, "averaged"), []).append(name)
    ways = [
        f"{verb} {', '.join(names[:8])}{', ...' if names[8:] else ''}"
        for verb, names in groups.items()
        if names
    ]
    return (
        f"made {options.resample} from {step} values: {' and '.join(ways)} "
        "(--sum-columns, --mean-columns)"
    )


def _rule(periods: Periods, estimated: int, refused: int, sums: bool, options: ReadOptions) -> str:
    period = STEP_NAMES[periods.season_length]

    def so_many(count: int) -> str:
        return f"{count:,} {period}s are" if count > 1 else f"1 {period} is"

    scaled = ", with totals scaled up" if sums else ""
    effects = [f"{so_many(estimated)} estimated from the rest{scaled}"] if estimated else []
    effects += [f"{so_many(refused)} too incomplete and left missing"] if refused else []
    share = f"up to {100 * options.max_missing:g}%" if options.max_missing else "none"
    return f"a {period} may lack {share} of its values: {', and '.join(effects)} (--max-missing)"
