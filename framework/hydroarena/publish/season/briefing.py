"""One station's outlook for a season in words and rounded tables, for the terminal and the page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.evaluation.contest.direct import issue_date
from hydroarena.evaluation.outcome import FactTable
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.publish.formats import Title, plain, title_of
from hydroarena.publish.outlook.wording import a_chance, chance, period, rounding
from hydroarena.publish.season.hindcast import SeasonHindcast, labels, short_day
from hydroarena.publish.verdict import warning_against
from hydroarena.sdk.distribution import EXCEEDANCES, quantiles_at
from hydroarena.study.future.chances import THRESHOLD_COLUMN
from hydroarena.study.future.issue import Issue, TaskForecast
from hydroarena.study.future.season import SeasonDetail

HEADINGS = [f"{name[1:]}%" for name in EXCEEDANCES]
OF_MEDIAN = "% of median"
_SURE = {"yes": "significant", "no": "which could be chance", "untested": "too few years to test"}


@dataclass(frozen=True, eq=False)
class SeasonBriefing:
    issued: TaskForecast

    @property
    def task(self) -> SeasonTask:
        assert isinstance(self.issued.outlook.task, SeasonTask)
        return self.issued.outlook.task

    @property
    def detail(self) -> SeasonDetail:
        assert self.issued.outlook.season is not None
        return self.issued.outlook.season

    @cached_property
    def row(self) -> dict[Any, Any]:
        return self.issued.table.to_dict("records")[0]

    @property
    def title(self) -> Title:
        return title_of(self.issued.stored)

    @cached_property
    def hindcast(self) -> SeasonHindcast:
        """The test results of the models that made this year's forecasts."""
        named = None if self.issued.tuned.by_issue else self.issued.outlook.model
        return SeasonHindcast(self.issued.stored, named)

    @cached_property
    def exceeded(self) -> np.ndarray:
        """The exceedance volumes, by issue of this year (rows) and chance (columns)."""
        quantiles = np.array([issue.quantiles for issue in self.detail.issues])
        return quantiles_at(quantiles, [*EXCEEDANCES.values()])

    @cached_property
    def number(self) -> Callable[[float], str]:
        return rounding([self.row["e10"] - self.row["e90"]], self.exceeded.ravel())

    @property
    def scope(self) -> str:
        last = self.row["origin"]
        return (
            f"Issued on {issue_date(self.task, len(self.task) - 1)} by {self.row['model']}, from "
            f"the record up to {period(last, last, 12)}."
        )

    @property
    def sentence(self) -> str:
        row, number, unit = self.row, self.number, f" {self.task.unit}".rstrip()
        text = f"{period(row['first_date'], row['date'], 12)}: {number(row['e50'])}{unit}"
        if pd.notna(row["percent_of_median"]):
            text += f", or {row['percent_of_median']:.0f}% of the median"
        text += f". There is an 80% chance of {number(row['e90'])} to {number(row['e10'])}{unit}"
        if (threshold := self.issued.threshold) is not None:
            text += f", and {a_chance(chance(row[THRESHOLD_COLUMN]))} of less than {threshold:.10g}"
        return f"{text}."

    @property
    def standing(self) -> str:
        """Sentences on the volume that has already flowed, and on this issue month's test skill."""
        sentences, unit = [], f" {self.task.unit}".rstrip()
        if self.row["first_date"] <= self.row["origin"]:
            sentences.append(f"{self.number(self.row['flowed'])}{unit} of it has already flowed.")
        tested = self.hindcast.issues.get(self.row["issue_month"])
        if tested and pd.notna(skill := tested.scores["crpss"]):
            gain = f"{abs(skill):.0%} {'below' if skill >= 0 else 'above'} climatology's"
            gain += f" ({_SURE[tested.significant]})" if skill > 0 else ""
            if abs(skill) < 0.005:
                gain = "the same as climatology's"
            error = (
                "" if tested.model == tested.scores["baseline"] else f"its error was {gain}, and "
            )
            held = f"its 80% range held {tested.covered:.0%} of them"
            sentences.append(f"In {self.hindcast.tested}, {error}{held}.")
        return " ".join(sentences)

    @cached_property
    def cautions(self) -> list[str]:
        stored, model = self.issued.stored, self.row["model"]
        board = self.hindcast.boards[self.row["issue_month"]]
        warning = warning_against(model, stored.study, stored, board)
        return [f"Use {model} with care. {warning}"] if warning else []

    def table(self) -> pd.DataFrame:
        """Build the exceedance table, with a row for each of this year's issues so far."""
        issues, median = self.detail.issues, self.row["normal_median"]
        text = pd.DataFrame(self.exceeded, columns=HEADINGS).map(self.number)
        text.insert(0, "issued", [short_day(self.task.months[i.origin, 0]) for i in issues])
        text[OF_MEDIAN] = [
            f"{100 * e50 / median:.0f}" if median else "" for e50 in self.exceeded[:, 2]
        ]
        models = [issue.model for issue in issues]
        return text.assign(model=models) if len(set(models)) > 1 else text

    @property
    def key(self) -> str:
        years, unit = self.detail.normal.index, f" {self.task.unit}".rstrip()
        return (
            f"Volumes{f' in{unit}' if unit else ''} that will be exceeded with each chance: 90% is "
            f"the dry end. The median of {years[0]}–{years[-1]} is "
            f"{self.number(self.row['normal_median'])}{unit}."
        )

    @property
    def equations(self) -> dict[str, dict[str, str]]:
        """The fitted equation and other facts of each direct model in the forecast."""
        return {model: stated(facts) for model, facts in self.detail.facts.items()}


def stated(facts: Mapping[str, str | float | FactTable]) -> dict[str, str]:
    """Format a model's facts as text, leaving out those that are tables."""
    return {
        title[:1].upper() + title[1:]: plain(fact, 3)
        for title, fact in facts.items()
        if not isinstance(fact, FactTable)
    }


def briefings_of(issue: Issue) -> list[SeasonBriefing]:
    return [SeasonBriefing(issued) for issued in issue.tasks]


def names_of(briefings: list[SeasonBriefing]) -> list[str]:
    return labels([b.issued.stored.called(b.task.target) for b in briefings])


def summary(briefings: list[SeasonBriefing]) -> pd.DataFrame:
    """Tabulate each station's latest forecast. A column that all rows share is left out."""
    rows = []
    for name, briefing in zip(names_of(briefings), briefings, strict=True):
        table, task = briefing.table(), briefing.task
        shares = pd.to_numeric(table[OF_MEDIAN])
        change = shares.diff().iloc[-1]
        warned = briefing.cautions or briefing.issued.stale
        rows.append(
            {
                "station": f"{name} (!)" if warned else name,
                OF_MEDIAN: table[OF_MEDIAN].iloc[-1],
                "change": "" if pd.isna(change) else f"{change:+z.0f}",
                **table[HEADINGS].iloc[-1],
                "unit": task.unit,
                "issued": issue_date(task, len(task) - 1),
            }
        )
    text = pd.DataFrame(rows)
    return text.drop(columns=[name for name in ("unit", "issued") if text[name].nunique() == 1])


def summary_key(briefings: list[SeasonBriefing]) -> str:
    unit, *other_units = {briefing.task.unit for briefing in briefings}
    date, *other_dates = {issue_date(b.task, len(b.task) - 1) for b in briefings}
    text = f"{briefings[0].task.season.words} volumes"
    text += f" in {unit}" if unit and not other_units else ""
    text += "" if other_dates else f", issued on {date}"
    return (
        f"{text}. Each is exceeded with the chance above it, so 90% is the dry end. The change is "
        "since the issue before, in percent of the median. (!) marks a station with a warning."
    )
