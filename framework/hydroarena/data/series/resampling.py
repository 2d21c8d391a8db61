"""Resample to longer time steps, summing or averaging each column as its `Measure` requires."""

from dataclasses import dataclass, field, replace

import numpy as np

from hydroarena.calendars import FREQUENCY_NAMES, STEP_NAMES
from hydroarena.data.options import ReadOptions
from hydroarena.data.series.gathering import DAY, Steps, gather, held, nests_in_months, spread
from hydroarena.data.series.hours import DailyReadings, are_tips, has_hours
from hydroarena.data.series.periods import Periods
from hydroarena.data.series.resampling_notes import completeness_note, method_note, year_note
from hydroarena.data.series.running_totals import rise_over, with_running_notes
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError
from hydroarena.units import Kind, Measure

_LENGTHS = {365: DAY, 52: 7 * DAY, 12: 31 * DAY}


def resample(
    found: Observations,
    own: int | None,
    periods: Periods,
    last_row: np.datetime64,
    options: ReadOptions,
) -> Observations:
    """Resample observations, whose time stamps are sorted and distinct, to one value a period."""
    instants, gaps = found.instants, np.sort(np.diff(found.instants))
    step = _LENGTHS[own] if own else gaps[len(gaps) // 2] if len(gaps) else DAY
    hours = not own and bool(step < DAY or has_hours(instants))
    step = min(step, DAY) if hours else step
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
    resampler = _Resampler(instants, own, step, hours, periods, starts, options.max_missing)
    under_way = periods.ends(starts) > last_row + step

    gathered, measures = {}, {}
    estimated, refused = np.zeros(len(starts), bool), np.zeros(len(starts), bool)
    for name, values in found.values.items():
        result, lacking, measures[name] = resampler.column(name, values, found.measures[name])
        gathered[name] = np.where(under_way & (lacking > 0), np.nan, result)
        if name not in found.set_aside:
            estimated |= (lacking > 0) & ~np.isnan(gathered[name])
            refused |= (lacking > 0) & (lacking < 1) & np.isnan(gathered[name]) & ~under_way

    listed = {name: m for name, m in found.measures.items() if name not in found.set_aside}
    notes = [*with_running_notes(found, [n for n in listed if not listed[n].running]).notes]
    notes += dict.fromkeys(note for name, note in resampler.notes if name in listed)
    own_name = FREQUENCY_NAMES[own] if own else "hourly" if 24 * step == DAY else "finer"
    notes.append(method_note(listed, own_name, hours, options))
    if periods.first_month != 1:
        notes.append(year_note(periods))
    if estimated.any() or refused.any():
        sums = any(measure.kind == "total" for measure in listed.values())
        notes.append(completeness_note(periods, estimated.sum(), refused.sum(), sums, options))
    kept = (starts <= last) | ~np.isnan(list(gathered.values())).all(axis=0)
    columns = {name: column[kept] for name, column in gathered.items()}
    dates = periods.dates(starts[kept])
    return replace(found, instants=dates, values=columns, measures=measures, notes=tuple(notes))


@dataclass(eq=False)
class _Resampler:
    instants: np.ndarray
    own: int | None
    step: np.timedelta64
    hours: bool
    """Whether the record, or part of it, is finer than a day."""
    periods: Periods
    starts: np.ndarray
    max_missing: float
    notes: list[tuple[str, str]] = field(default_factory=list)
    """Pairs of a column's name and a note about that column."""
    _days: dict[bytes, DailyReadings] = field(default_factory=dict)

    def column(
        self, name: str, values: np.ndarray, measure: Measure
    ) -> tuple[np.ndarray, np.ndarray, Measure]:
        """Resample one column.

        Return the values, each period's missing share, and the new measure.
        """
        after = self._measure_after(measure)
        if np.isnan(values).all():
            return np.full(len(self.starts), np.nan), np.ones(len(self.starts)), after
        if measure.running:
            rises = rise_over(self.periods, self.starts, self.instants, values)
            return rises, np.zeros(len(rises)), after
        # A rate adds up by time: its mean over the period, times the period's length.
        by_time = measure.kind == "total" and measure.is_rate and not self._per_own_step(measure)
        steps = self._steps(name, values, "mean" if by_time else measure.kind, measure.is_rate)
        result, lacking = gather(steps, self.periods, self.starts, self.max_missing)
        if by_time:
            days = (self.periods.ends(self.starts) - self.starts) / DAY
            result = measure.convert(result, after.unit, days)
        return result, lacking, after

    def _per_own_step(self, measure: Measure) -> bool:
        unit = measure.parsed
        return bool(self.own and unit and (unit.per, unit.times) == (STEP_NAMES[self.own], 1))

    def _measure_after(self, measure: Measure) -> Measure:
        """Return a column's unit and kind after resampling.

        Beyond a day, extremes are averaged: a month's tmax is the mean of its days' maxima.
        """
        if measure.kind in ("min", "max") and self.periods.season_length != 365:
            return Measure(measure.unit)
        if measure.kind != "total":
            return measure
        if measure.parsed:
            return Measure(measure.parsed.amount if measure.is_rate else measure.unit, "total")
        return Measure(measure.summed(STEP_NAMES.get(self.own or 0, "step")), "total")

    def _steps(self, name: str, values: np.ndarray, kind: Kind, rate: bool) -> Steps:
        """Convert a column to steps that fit inside the periods, such as days inside months."""
        steps = Steps(self.instants, values, np.zeros(len(values)), self.step, kind)
        if self.hours:
            steps = self._in_days(name, values, kind)
        elif self.own == 52:
            self.notes.append((name, "each week spread over the 7 days from its date"))
            return spread(steps)
        elif kind == "total" and not self.own and not nests_in_months(self.instants, self.step):
            self.notes.append((name, "each total spread over the days from its date to the next"))
            return spread(steps) if self.step > DAY else steps
        if steps.length == DAY and kind != "last":
            longest = (self.periods.ends(self.starts) - self.starts).max()
            if filled := held(steps, longest, shared=kind == "total" and not rate):
                text = f"where {name} has a value a week or a month, that stands for all its days"
                self.notes.append((name, text))
                return filled
        return steps

    def _in_days(self, name: str, values: np.ndarray, kind: Kind) -> Steps:
        known = ~np.isnan(values)
        instants, values = self.instants[known], values[known]
        if kind == "total" and are_tips(instants, values):
            text = f"{name} is read as the tips of a gauge's bucket, so an outage counts as dry"
            self.notes.append((name, text))
            days = instants.astype("datetime64[D]")
            sums = np.bincount((days - days[0]).astype(np.int64), values)
            return Steps(np.arange(days[0], days[-1] + DAY, DAY), sums, 0 * sums, DAY, kind)
        if (key := known.tobytes()) not in self._days:
            self._days = {key: DailyReadings(instants)}  # columns mostly share their instants
        return Steps(self._days[key].dates, *self._days[key].gather(values, kind), DAY, kind)
