"""A station: the columns of one place on one regular calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from hydroarena.calendars import FREQUENCY_NAMES, STEP_NAMES
from hydroarena.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class Station:
    name: str
    source: str
    season_length: int
    frame: pd.DataFrame
    latitude: float | None = None
    notes: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def find(self, name: str) -> str | None:
        return next((c for c in self.columns if c.casefold() == name.strip().casefold()), None)

    def column(self, name: str) -> pd.Series:
        found = self.find(name)
        if found is None:
            raise InputError(f"{self.source}: {unknown('column', name, self.columns)}")
        return self.frame[found].copy()

    def summary(self) -> str:
        dates = self.frame.index
        return (
            f"{self.name}: {FREQUENCY_NAMES[self.season_length]}, {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d}, {len(dates)} {STEP_NAMES[self.season_length]}s"
        )
