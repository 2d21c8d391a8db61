"""One task's outlook in words and rounded tables, for the terminal and the page alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.data.series.periods import Periods
from hydroarena.drought import CLASS_NAMES
from hydroarena.errors import joined
from hydroarena.publish.formats import Title, label_of, listed, percent, title_of, with_known
from hydroarena.publish.outlook.track_record import SEASONS, Assessment, TrackRecord
from hydroarena.publish.outlook.wording import (
    a_chance,
    chance,
    chances,
    period,
    rounding,
    water_years,
)
from hydroarena.publish.verdict import warning_against
from hydroarena.study.future.chances import CLASS_COLUMNS, NORMAL_COLUMNS, THRESHOLD_COLUMN
from hydroarena.study.future.issue import Issue, TaskForecast
from hydroarena.study.storage.stored import StoredStudy

CATEGORIES = ("below", "near", "above")
AGAINST = "error vs climatology"
_ROUND_STEPS = (1, 2, 3, 4, 5, 6, 7, 10, 14, 21, 30, 60, 90, 180, 365)
_MOST_STEPS = 18


@dataclass(frozen=True, eq=False)
class Briefing:
    issued: TaskForecast
    study: StoredStudy

    @property
    def label(self) -> list[str]:
        return label_of(*self.issued.stored.called(self.issued.outlook.task.target))

    @property
    def title(self) -> Title:
        return title_of(self.issued.stored, task=self.issued.outlook.task)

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
            f"{self._period(last, last).rpartition(' to ')[2]}"
            f"{with_known(self.issued.stored.known)}."
        )

    @property
    def tested(self) -> str:
        task = self.issued.stored.task
        dates, test = task.history.target.index, task.split.test
        return self._period(dates[test.start], dates[test.stop - 1])

    @cached_property
    def cautions(self) -> list[str]:
        """Reasons to trust the forecast less than its range and its skill suggest."""
        stored, model, cautions = self.issued.stored, self.issued.outlook.model, []
        boards = stored.leaderboard.groupby(["stratum", "horizon"])
        step = STEP_NAMES[stored.task.history.season_length]
        for ahead in (r["horizon"] for r in self.rows if r["horizon"] <= stored.task.horizon):
            board = boards.get_group((stored.models[model].stratum, ahead))
            if warning := warning_against(model, self.study, stored, board):
                when = f" {ahead} {step}s ahead" if ahead > 1 else ""
                cautions.append(f"Use {model} with care{when}. {warning}")
                break
        if stored.known and model not in stored.baselines:
            cautions.append(
                f"The test used the observed values of {joined(stored.known.split(', '))} for the "
                "dates being forecast. If they now come from a forecast, the skill and the range "
                "assume perfect weather forecasts, and the real errors will be larger."
            )
        return cautions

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
    def standings(self) -> list[Assessment]:
        return [self.track_record.standing(r["horizon"] - 1, r["date"].month) for r in self.rows]

    @cached_property
    def number(self) -> Callable[[float], str]:
        table = self.issued.table
        return rounding(table["upper"] - table["lower"], [*table["lower"], *table["upper"]])

    def when(self, row: dict[str, Any], brief: bool = False) -> str:
        return self._period(row.get("first_date", row["date"]), row["date"], brief)

    @property
    def sentence(self) -> str:
        """A sentence with the first forecast, and the likeliest of below, near and above normal."""
        row, number, unit = self.rows[0], self.number, f" {self.unit}".rstrip()
        text = f"{self.when(row)}: median {number(row['median'])}{unit}"
        text += f" ({100 * self.issued.level:g}% range {self._range(row)})"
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
                "median": self.number(row["median"]),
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
        """A note that explains the words in the table."""
        normal = "the middle third of the record's values for that time of year"
        if self.classes is not None:
            normal = "an index from -1 to 1, so below normal is a drought"
        return (
            f"{f'Values are in {self.unit}. ' if self.unit else ''}The value is as likely to be "
            "above the median as below it. Below, near and above are the chances against normal, "
            f"which is {normal}. The error is that of the test forecasts for the same time of year."
        )

    @property
    def skill(self) -> pd.DataFrame:
        """A table of test skill against climatology, by lead time (rows) and season (columns)."""
        record, task = self.track_record, self.issued.stored.task
        length, lines = task.history.season_length, []
        every = range(1, task.horizon + 1)
        for ahead in (
            h for h in every if len(every) <= _MOST_STEPS or h in (*_ROUND_STEPS, every[-1])
        ):
            line = {
                f"{STEP_NAMES[length]}s ahead": str(ahead),
                "all year": percent(record.skill(ahead - 1), 0),
            }
            seasons = SEASONS.items() if length > 1 else ()
            lines.append(line | {n: percent(record.skill(ahead - 1, m), 0) for n, m in seasons})
        return pd.DataFrame(lines)

    def _period(self, first: pd.Timestamp, last: pd.Timestamp, brief: bool = False) -> str:
        length = self.issued.outlook.task.history.season_length
        # A record that came from memory has its options for reading apart from the settings.
        given = self.study.manifest.get("reading", {})
        options = self.study.settings.model_copy(update=given)
        if (periods := Periods.of(length, options)).first_month > 1:
            return water_years(first, last, periods, brief)
        return period(first, last, length, brief)

    def _chances(self, row: dict[str, Any]) -> list[str]:
        return chances(row[name] for name in NORMAL_COLUMNS)

    def _range(self, row: dict[str, Any], low: str = "lower", high: str = "upper") -> str:
        return "" if pd.isna(row[low]) else f"{self.number(row[low])} to {self.number(row[high])}"


def briefings_of(issue: Issue) -> list[Briefing]:
    return [Briefing(issued, issue.study) for issued in issue.tasks]


def cautions_of(briefings: list[Briefing]) -> list[str]:
    """List each caution once, naming the tasks that it concerns unless it concerns all."""
    about: dict[str, list[str]] = {}
    for briefing in briefings:
        for caution in briefing.cautions:
            about.setdefault(caution, []).append(", ".join(briefing.label))
    return [
        caution if len(tasks) == len(briefings) else f"{listed(tasks)}: {caution}"
        for caution, tasks in about.items()
    ]


def summary(briefings: list[Briefing]) -> pd.DataFrame:
    """Tabulate each task's first forecast.

    Tasks differ in their units, so each row names its own.
    """
    rows = pd.concat([briefing.table(slice(1)) for briefing in briefings], ignore_index=True)
    parts = pd.DataFrame([b.issued.stored.called(b.issued.outlook.task.target) for b in briefings])
    parts = parts.loc[:, parts.nunique() > 1]
    rows.insert(0, "task", [", ".join(part) for part in parts.to_numpy()])
    rows["when"] += [" (stale)" if briefing.issued.stale else "" for briefing in briefings]
    rows["median"] += [f" {briefing.unit}".rstrip() for briefing in briefings]
    rows[AGAINST] += [" (!)" if briefing.cautions else "" for briefing in briefings]
    return rows.drop(columns=["mean", "normal"])
