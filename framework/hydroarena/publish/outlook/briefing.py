"""One task's outlook in words and rounded tables, for the terminal and the page alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.drought import CLASS_NAMES
from hydroarena.publish.formats import label_of, percent, span_of, with_known
from hydroarena.publish.outlook.track_record import SEASONS, Standing, TrackRecord
from hydroarena.publish.outlook.wording import a_chance, chance, chances, period, rounding
from hydroarena.study.future.chances import CLASS_COLUMNS, NORMAL_COLUMNS, THRESHOLD_COLUMN
from hydroarena.study.future.issue import Issued

CATEGORIES = ("below", "near", "above")
AGAINST = "against climatology"
_ROUND_STEPS = (1, 2, 3, 4, 5, 6, 7, 10, 14, 21, 30, 60, 90, 180, 365)
_MOST_STEPS = 18


@dataclass(frozen=True, eq=False)
class Briefing:
    issued: Issued

    @property
    def label(self) -> list[str]:
        return label_of(self.issued.stored.series, self.issued.stored.target)

    @property
    def unit(self) -> str:
        return self.issued.outlook.task.unit

    @property
    def warnings(self) -> list[str]:
        return self.issued.outlook.warnings

    @property
    def scope(self) -> str:
        outlook = self.issued.outlook
        task, last = outlook.task, self.rows[0]["origin"]
        what = f"The {task.window.words(task.history.season_length)}. " if task.window else ""
        return (
            f"{what}Forecast by {outlook.model}, from the record up to "
            f"{period(last, last, task.history.season_length)}"
            f"{with_known(self.issued.stored.known)}."
        )

    @property
    def tested(self) -> str:
        task = self.issued.stored.task
        return span_of(task, task.split.test)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The forecasts to list: all, or some round horizons of a long outlook."""
        rows = self.issued.table.to_dict("records")
        kept = sorted({*(n for n in _ROUND_STEPS if n < len(rows)), len(rows)})
        return rows if len(rows) <= _MOST_STEPS else [rows[n - 1] for n in kept]

    @cached_property
    def track_record(self) -> TrackRecord:
        return TrackRecord(self.issued.stored, self.issued.outlook.model)

    @cached_property
    def standings(self) -> list[Standing]:
        return [self.track_record.standing(r["horizon"] - 1, r["date"].month) for r in self.rows]

    @cached_property
    def number(self) -> Callable[[float], str]:
        table = self.issued.table
        return rounding(table["upper"] - table["lower"], [*table["lower"], *table["upper"]])

    def when(self, row: dict[str, Any], brief: bool = False) -> str:
        season_length = self.issued.outlook.task.history.season_length
        return period(row.get("first_date", row["date"]), row["date"], season_length, brief)

    @property
    def sentence(self) -> str:
        """The first forecast, with the likeliest of below, near and above normal."""
        row, number, unit = self.rows[0], self.number, f" {self.unit}".rstrip()
        text = f"{self.when(row)}: most likely {number(row['median'])}{unit} ({self._range(row)})"
        odds, shown = [row[name] for name in NORMAL_COLUMNS], self._chances(row)
        clauses = []
        if all(shown):
            at = odds.index(max(odds))
            clauses.append(f"{a_chance(shown[at])} of being {CATEGORIES[at]} normal")
        if (threshold := self.issued.threshold) is not None:
            below = a_chance(chance(row[THRESHOLD_COLUMN]))
            clauses.append(f"{below} of being below {threshold:.10g}{unit}")
        return f"{text}, with {' and '.join(clauses)}." if clauses else f"{text}."

    def table(self, rows: slice = slice(None)) -> pd.DataFrame:
        lines, threshold = [], self.issued.threshold
        for row, standing in zip(self.rows[rows], self.standings[rows], strict=True):
            line = {
                "when": self.when(row, brief=True),
                "most likely": self.number(row["median"]),
                f"{100 * self.issued.level:g}% range": self._range(row),
                AGAINST: standing.brief,
                **dict(zip(CATEGORIES, self._chances(row), strict=True)),
            }
            if threshold is not None:
                line[f"< {threshold:.10g}"] = chance(row[THRESHOLD_COLUMN])
            normal = self._range(row, "normal_low", "normal_high")
            lines.append(line | {"normal": normal, "mean": self.number(row["forecast"])})
        return pd.DataFrame(lines)

    @property
    def classes(self) -> pd.DataFrame | None:
        """For a drought index, the chance of each class."""
        if CLASS_COLUMNS[0] not in self.rows[0]:
            return None
        lines = [[self.when(r, True), *chances(r[c] for c in CLASS_COLUMNS)] for r in self.rows]
        return pd.DataFrame(lines, columns=["when", *CLASS_NAMES])

    @property
    def key(self) -> str:
        """What the table's words mean."""
        normal = "the middle third of the record's values for that time of year"
        if self.classes is not None:
            normal = "an index from -1 to 1, so below normal is a drought"
        return (
            f"{f'Values are in {self.unit}. ' if self.unit else ''}Most likely is the median: half "
            f"the chance lies on either side. Below, near and above are the chances against "
            f"normal, which is {normal}."
        )

    @property
    def skill(self) -> pd.DataFrame:
        """The test's skill against climatology: a row for each horizon, a column a season."""
        record, task = self.track_record, self.issued.stored.task
        length, lines = task.history.season_length, []
        every = range(1, task.horizon + 1)
        for ahead in (
            h for h in every if len(every) <= _MOST_STEPS or h in (*_ROUND_STEPS, every[-1])
        ):
            line = {
                f"{STEP_NAMES[length]}s ahead": str(ahead),
                "all year": percent(record.skill(ahead - 1), 0),
                "proven": "yes" if record.standing(ahead - 1).better else "no",
            }
            seasons = SEASONS.items() if length > 1 else ()
            lines.append(line | {n: percent(record.skill(ahead - 1, m), 0) for n, m in seasons})
        return pd.DataFrame(lines)

    def _chances(self, row: dict[str, Any]) -> list[str]:
        return chances(row[name] for name in NORMAL_COLUMNS)

    def _range(self, row: dict[str, Any], low: str = "lower", high: str = "upper") -> str:
        return "" if pd.isna(row[low]) else f"{self.number(row[low])} to {self.number(row[high])}"


def summary(briefings: list[Briefing]) -> pd.DataFrame:
    """Each task's first forecast. Tasks differ in their units, so each row names its own."""
    rows = pd.concat([briefing.table(slice(1)) for briefing in briefings], ignore_index=True)
    parts = pd.DataFrame([(b.issued.stored.series, b.issued.stored.target) for b in briefings])
    parts = parts.loc[:, parts.nunique() > 1]
    rows.insert(0, "task", [", ".join(part) for part in parts.to_numpy()])
    rows["most likely"] += [f" {briefing.unit}".rstrip() for briefing in briefings]
    return rows.drop(columns=["mean", "normal"])
