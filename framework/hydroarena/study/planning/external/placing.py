"""Finds the origin and the lead time of each row in a file of outside forecasts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydroarena import calendars
from hydroarena.data.forecast_tables import ForecastTable
from hydroarena.errors import InputError
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.task import Task

_EARLY = 0.34  # the share of a step within which an issue still counts as made at its start


@dataclass(frozen=True, eq=False)
class Placed:
    """The usable rows of an outside forecast file, each with its origin and lead time."""

    table: ForecastTable
    origins: np.ndarray
    steps: np.ndarray
    """Each row's lead time, counted from 0."""
    of_steps: bool
    """True if the target is a total, mean or season, and the rows are of its single steps."""
    notes: list[str]
    remaining: bool = False
    """True if the rows are volumes of a season's remaining months only."""


def placed(table: ForecastTable, task: Task, of_steps: bool | None) -> Placed:
    """Find each row's origin and lead time. If `of_steps` is None, the lead times decide it."""
    notes: list[str] = []
    issued = table.dates("origin" if "origin" in table else "issued")
    origins = _positions(issued, task) if "origin" in table else _origins(table, task, notes)
    usable = (origins >= 0) & (origins < len(task))
    if outside := int((~usable).sum()):
        notes.append(
            f"{outside:,} rows match no origin of the record, which runs from {task.day(0)} to "
            f"{task.day(-1)}, and are left out"
        )
    place = _in_seasons if isinstance(task, SeasonTask) else _at_lead_times
    every = place(Placed(table, origins, np.zeros_like(origins), False, notes), task, of_steps)
    steps = every.steps
    usable &= steps >= 0
    newest = pd.Series(issued).groupby([origins, steps]).transform("max").to_numpy() == issued
    if (usable & ~newest).any():
        notes.append("where several issues share an origin, the latest counts")
    rows = usable & newest
    if not (rows & (origins >= task.split.test.start - 1) & (origins < len(task) - 1)).any():
        raise InputError(
            f"{table.source}: its dates match no origin of the test period, which has those from "
            f"{task.day(task.split.test.start - 1)} to {task.day(-2)}. The file's run from "
            f"{str(issued.min())[:10]} to {str(issued.max())[:10]}"
            f"{''.join(f'; {note}' for note in notes)}. Check the dates and --test."
        )
    return replace(every, table=table.where(rows), origins=origins[rows], steps=steps[rows])


def _at_lead_times(rows: Placed, task: Task, of_steps: bool | None) -> Placed:
    """Give each row its lead time from 0, or -1 if it lies beyond the task's horizon."""
    leads = _leads(rows, task)
    if not (leads > 0).any():
        raise InputError(
            f"{rows.table.source}: no forecast is for a {_step(task)} after its origin. The origin "
            f'is the last {_step(task)} that was observed, and "date" is the one being forecast.'
        )
    of_steps, first = _first_lead(task, leads[leads > 0], of_steps, rows.notes)
    steps, last = leads - first, (task.steps if of_steps else task).horizon
    if early := int((steps < 0).sum()):
        rows.notes.append(f"{early:,} rows are dated too soon after their origin, and are left out")
    if late := int((steps >= last).sum()):
        rows.notes.append(f"{late:,} rows reach beyond --horizon {task.horizon}, and are left out")
    return replace(rows, steps=np.where(steps < last, steps, -1), of_steps=of_steps)


def _in_seasons(rows: Placed, task: Task, of_steps: bool | None) -> Placed:
    """Match each row to a season's issue date.

    A row without a date is for the next season to end.
    """
    assert isinstance(task, SeasonTask)
    season, notes = task.season, rows.notes
    months = calendars.months_of(calendars.shift(task.history.dates[:1], rows.origins + 1, 12))
    issued, left = np.isin(months, season.issue_months), season.months_left(months)
    leads = _leads(rows, task) if "date" in rows.table else left
    inside = (leads <= left) & (leads > left - season.length)
    if others := int((~issued).sum()):
        notes.append(f"{others:,} rows were issued outside --issue-months, and are left out")
    if others := int((issued & ~inside).sum()):
        notes.append(
            f"{others:,} rows are dated outside the coming {season.words}, and are left out"
        )
    usable = issued & inside
    if of_steps is None:
        of_steps = pd.Series(leads[usable]).groupby(rows.origins[usable]).nunique().max() > 1
    if of_steps:
        notes.append("its values are taken as single months, and are added up")
        return replace(rows, steps=np.where(usable, leads - 1, -1), of_steps=True)
    begun = usable & (left < season.length)
    remaining = bool((leads[begun] == 1).all() and (leads < left)[usable].any() and begun.any())
    if begun.any():
        meaning = "its remaining months, and the flow so far is added" if remaining else "all of it"
        notes.append(f"once the season has begun, each value is taken as the volume of {meaning}")
    return replace(rows, steps=np.where(usable, 0, -1), remaining=remaining)


def _leads(rows: Placed, task: Task) -> np.ndarray:
    """Count the steps from each row's origin to its date. Refuse several dates within a step."""
    table = rows.table
    dated = _positions(table.dates("date"), task)
    issued = table.dates("origin" if "origin" in table else "issued")
    counts = pd.Series(table.dates("date")).groupby([issued, dated]).transform("nunique")
    if counts.max() > 1:
        raise InputError(
            f"{table.place(table.frame.index[counts.argmax()])}: this forecast has {counts.max()} "
            f"dates in one {_step(task)}, and the study works in {_step(task)}s. Give one value "
            "for each."
        )
    return dated - rows.origins


def _positions(dates: np.ndarray, task: Task) -> np.ndarray:
    """Return the position in the record of the step that holds each date. It may lie outside."""
    length = task.history.season_length
    unit, size = {1: ("M", 12), 12: ("M", 1), 52: ("D", 7), 365: ("D", 1)}[length]
    counts = dates.astype(f"datetime64[{unit}]") - task.history.dates[0].astype(f"M8[{unit}]")
    return counts.astype(np.int64) // size


def _origins(table: ForecastTable, task: Task, notes: list[str]) -> np.ndarray:
    """Return the last step that the makers of each forecast are taken to have observed.

    Agencies issue a month's forecast in its first days. Any later issue is compared with models
    that have seen the whole step, so that it never has the advantage of newer data.
    """
    issued, length = table.dates("issued"), task.history.season_length
    holding = _positions(issued, task)
    starts = calendars.shift(task.history.dates[:1], holding, length)
    days_in = (issued - starts) / np.timedelta64(1, "D")
    early = days_in < _EARLY * calendars.step_days(starts, length)
    if length == 365:  # a date without a time may stand for any hour of that day
        early &= bool((_positions(table.dates("date"), task) == holding).any())
    if (ahead := int(days_in[early].max(initial=0))) and length != 365:
        notes.append(
            f"its issues come up to {ahead} days into a {_step(task)}, which the other models "
            "have not seen"
        )
    return holding - early


def _first_lead(
    task: Task, leads: np.ndarray, of_steps: bool | None, notes: list[str]
) -> tuple[bool, int]:
    """Decide if the rows are single steps of a total, and which lead time is horizon 1."""
    if task.window is None:
        return False, 1
    length, words = task.window.length, task.window.words(task.history.season_length)
    if of_steps is None:
        of_steps = bool(leads.min() < length <= leads.max())
    if of_steps:
        notes.append(
            f"its values are taken as single {_step(task)}s, and make each {words}. If each is "
            f"a {words} already, date it by its last {_step(task)}"
        )
        return True, 1
    end = "first" if leads.min() < length else "last"
    notes.append(f"each value is taken as a {words}, dated by its {end} {_step(task)}")
    return False, 1 if end == "first" else length


def _step(task: Task) -> str:
    return calendars.STEP_NAMES[task.history.season_length]
