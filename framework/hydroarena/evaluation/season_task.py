"""The task of forecasting a fixed season's volume, anew on the first of each issue month."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from hydroarena.calendars import MONTH_NAMES, months_of, shift
from hydroarena.errors import InputError
from hydroarena.evaluation.bounds import Bounds
from hydroarena.evaluation.split import Block, Split
from hydroarena.evaluation.task import Part, Task
from hydroarena.evaluation.window import Window
from hydroarena.sdk.history import History, sides_of, with_sides
from hydroarena.sdk.season import Season, SeasonVolume
from hydroarena.units import Measure, without_unit

_FIRST_FIT = 8  # seasons
_FEWEST_TESTED = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class SeasonTask(Task):
    """A task whose target is a season's volume, held at the season's last month and NaN elsewhere.

    Arrays have a row for each month as origin, and one column. Only the origins that precede an
    issue month have a forecast. `months` holds that issue month.
    """

    volume: SeasonVolume

    @classmethod
    def of(cls, monthly: Task, volume: SeasonVolume, unit: str) -> Self:
        """Make a season's task from the task of its single months. `unit` is the volume's."""
        season, history = volume.view(), monthly.history
        name = f"{without_unit(monthly.target).strip(' _') or monthly.target}-{season}"
        volumes = pd.Series(volumes_of(history, volume), history.target.index, name=name)
        sides = [side for side in sides_of(history) if side.name != volume.name]
        steps = replace(
            monthly, history=with_sides(history, [*sides, volume]), horizon=season.reach
        )
        longest = volume.factor * season.length * (31 if volume.by_days else 1)
        own: dict[str, Any] = {
            "target": name,
            "history": History.of(volumes, history.inputs),
            "horizon": 1,
            "bounds": Bounds(monthly.bounds.low, monthly.bounds.high * longest),
            "unit": unit,
            "_steps": steps,
        }
        return cls(**{f.name: getattr(monthly, f.name) for f in fields(Task)} | own, volume=volume)

    @property
    def season(self) -> Season:
        return self.volume.view()

    @property
    def parts(self) -> list[Part]:
        return [Part(months=(month,), issue_month=month) for month in self.season.issue_months]

    def reach(self, step: int) -> int:
        """Return 1, as one issue month's forecasts are a year apart and never overlap."""
        return 1

    @property
    def quantity(self) -> str:
        return f"{self.season.words} volume of {self.called}" if self.called else self.target

    @property
    def label(self) -> str:
        return Measure(self.unit).label(f"{self.season.words} volume")

    @cached_property
    def months(self) -> np.ndarray:
        return self.steps.months[:, :1]

    @cached_property
    def issued(self) -> np.ndarray:
        return np.isin(self.months[:, 0], self.season.issue_months)

    @cached_property
    def dates(self) -> np.ndarray:
        return shift(self.history.dates[:, None], self.season.months_left(self.months), 12)

    @cached_property
    def positions(self) -> np.ndarray:
        return np.arange(len(self))[:, None] + self.season.months_left(self.months)

    @cached_property
    def observed(self) -> np.ndarray:
        volumes = np.append(self.history.values, np.full(12, np.nan))[self.positions]
        return np.where(self.issued[:, None], volumes, np.nan)

    @cached_property
    def coming(self) -> np.ndarray:
        """The volume that a flow of 1 adds to the season, for each origin and month ahead."""
        dates = self.steps.dates
        inside = self.volume.holds(dates) & (dates <= self.dates)
        return np.where(inside, self.volume.per_value(dates), 0.0)

    @cached_property
    def flowed(self) -> np.ndarray:
        """The season's volume observed up to each origin.

        NaN if one of those months has no value.
        """
        history = self.steps.history
        flow = np.append(np.full(12, np.nan), history.values * self.volume.per_value(history.dates))
        passed = self.season.length - self.season.months_left(self.months)
        recent = flow[12 + np.arange(len(self))[:, None] - np.arange(11)]
        return np.where(np.arange(11) < passed, recent, 0.0).sum(axis=1)

    def over_steps(self, values: np.ndarray, origins: np.ndarray) -> np.ndarray:
        between = (slice(None), *[None] * (values.ndim - 2))
        volumes = self.flowed[origins][between] + (values * self.coming[origins][between]).sum(-1)
        return np.where(self.issued[origins][between], volumes, np.nan)[..., None]

    @cached_property
    def floors(self) -> np.ndarray:
        """The lowest volume that a forecast from each origin may take.

        Natural flow can be below zero in a month, and a season's volume still cannot.
        """
        monthly = self.steps.floors
        finite = np.isfinite(monthly)
        least = self.flowed + np.where(finite, monthly, 0) * self.coming.sum(axis=1)
        floors = np.where(finite, least, -np.inf)
        if self.steps.bounds.low is not None:
            return floors
        return np.fmax(floors, Bounds().floors(self.history.values))

    def issues_of_year(self, origin: int) -> np.ndarray:
        """Return the origins, up to this one, from which the same season is forecast."""
        origins = np.arange(max(origin - 11, 0), origin + 1)
        return origins[self.issued[origins] & (self.dates[origins, 0] == self.dates[origin, 0])]


def volumes_of(monthly: History, volume: SeasonVolume) -> np.ndarray:
    """Sum each season's volume, placed at its last month.

    NaN elsewhere, or if a month is missing.
    """
    season = volume.view()
    flow = monthly.values * volume.per_value(monthly.dates)
    sums = Window("total", season.length).trailing(flow)
    return np.where(months_of(monthly.dates) == season.last, sums, np.nan)


def lay_out_years(
    monthly: History, volume: SeasonVolume, train_end: int, folds: int, future: bool
) -> Split:
    """Split a record into whole years, each starting with a season's first issue.

    The first year that is tested has all its issues at or after the position `train_end`.
    """
    season, months = volume.view(), months_of(monthly.dates)
    first_issue = (season.issue_months[0] - months[0]) % 12
    test_start = train_end + (first_issue - train_end) % 12
    stop = len(monthly) + future
    if future:  # newer data may end before the study's test period starts
        test_start = min(test_start, len(monthly) - (len(monthly) - first_issue) % 12)
    starts = np.flatnonzero(np.isfinite(volumes_of(monthly, volume))) + 1 - season.reach
    trained, tested = starts[starts < test_start], np.count_nonzero(starts >= test_start)
    fewest = _FIRST_FIT + folds + 1
    if len(trained) < fewest or (tested < _FEWEST_TESTED and not future):
        raise InputError(_too_few(monthly, season, len(trained), int(tested), fewest))
    first = min(max(round(0.4 * len(trained)), _FIRST_FIT), len(trained) - folds - 1)
    cuts = np.linspace(first, len(trained), folds + 2).round().astype(int)[:-1]
    edges = [int(trained[cut]) for cut in (first // 2, *cuts)] + [int(test_start)]
    blocks = [Block(start, end) for start, end in pairwise(edges)]
    return Split(blocks[0], tuple(blocks[1:-1]), blocks[-1], Block(edges[-1], stop))


def _too_few(monthly: History, season: Season, trained: int, tested: int, fewest: int) -> str:
    seen = months_of(monthly.dates)[monthly.mask]
    months = (season.first - 1 + np.arange(season.length)) % 12 + 1
    if never := [MONTH_NAMES[month - 1] for month in months if month not in seen]:
        return f"no {season.words} season is whole, as {never[0]} never has a value."
    remedy = "Use a longer record."
    if trained + tested >= fewest + _FEWEST_TESTED:
        remedy = f"Give --test {'a later' if trained < fewest else 'an earlier'} date."
    return (
        f"there are too few whole {season.words} seasons: {trained} to train on and {tested} to "
        f"test on, where {fewest} and {_FEWEST_TESTED} are needed. {remedy}"
    )
