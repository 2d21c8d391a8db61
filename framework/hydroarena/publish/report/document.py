"""A study's report: each task in full if there are few, and a summary if there are several."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.charts.svg import in_page
from hydroarena.publish.formats import label_of, p_value
from hydroarena.publish.listings import COLUMNS
from hydroarena.publish.overview import gathered, overview
from hydroarena.publish.pages import render
from hydroarena.publish.report.methods import methods
from hydroarena.publish.report.summary import Summary, summary_of
from hydroarena.publish.report.survey import Survey
from hydroarena.publish.report.task_report import TaskReport, task_report
from hydroarena.publish.season.hindcast import KEY, across_stations
from hydroarena.publish.season.report import SeasonReport, season_report
from hydroarena.study.storage.columns import ScoreColumn
from hydroarena.study.storage.stored import StoredStudy

MOST_IN_FULL = 8
_MOST_SEASONS_IN_FULL = 12
_MOST_LISTED = 100


@dataclass(frozen=True, eq=False)
class Report:
    study: StoredStudy
    survey: Survey
    summary: Summary | None
    tasks: list[TaskReport]
    failures: pd.DataFrame
    seasons: list[SeasonReport] = field(default_factory=list)
    """In a study of a season, these take the place of `tasks`, and `stations` that of `summary`."""
    stations: tuple[pd.DataFrame, str] | None = None

    def html(self) -> str:
        return render(
            "report/report.html",
            report=self,
            study=self.study,
            survey=self.survey,
            failures=self.failures.head(_MOST_LISTED).fillna({"note": ""}).to_dict("records"),
            label_of=label_of,
            p_value=p_value,
            warnings=gathered(self.study) if len(self.study) > 1 else [],
            most_listed=_MOST_LISTED,
            glossary=self._glossary(),
            methods=methods(self.study, self.survey),
            columns=COLUMNS | self.study.metric_columns,
            figure=in_page,
            season_key=KEY,
        )

    def charts(self) -> Iterator[tuple[str, Chart]]:
        """Yield the figures for a paper, each under a name that is safe on any file system."""
        found: list[tuple[list[str], Chart | str]] = []
        if self.summary:
            found += [(["summary"], chart) for chart in (*self.summary.skill, self.summary.ranks)]
        found += [pair for task in self.tasks for pair in task.charts()]
        found += [pair for season in self.seasons for pair in season.charts()]
        taken = Counter[str]()
        for label, chart in found:
            if isinstance(chart, Chart):
                words = (re.sub(r"\W+", "-", part).strip("-_")[:24] for part in label)
                name = "-".join(filter(None, [*words, chart.name])).casefold()
                taken[name] += 1
                yield name if taken[name] == 1 else f"{name}-{taken[name]}", chart

    def _glossary(self) -> list[ScoreColumn]:
        """Return the columns to explain in the glossary: those that some table shows."""
        contests = [contest for task in self.tasks for contest in task.contests]
        tables = [table for c in contests for table in (c.leaderboard, *c.more_scores)]
        tables += [issue.leaderboard for season in self.seasons for issue in season.issues]
        tables += [self.summary.chosen, self.summary.standings] if self.summary else []
        return list(dict.fromkeys(c for table in tables for c in table.columns if c.meaning))


def report_of(study: StoredStudy) -> Report:
    survey, tasks, whole = Survey(), [], overview(study)
    seasonal, seasons = bool(study.settings.season), []
    for stored in study:
        survey.add(stored)
        if seasonal and len(study) <= _MOST_SEASONS_IN_FULL:
            seasons.append(season_report(stored))
        elif len(study) <= MOST_IN_FULL:
            tasks.append(task_report(study, stored))
    if seasonal:
        stations = across_stations(study) if len(study) > 1 else None
        return Report(study, survey, None, [], whole.failures, seasons, stations)
    summary = summary_of(whole, survey, study) if len(study) > 1 else None
    return Report(study, survey, summary, tasks, whole.failures)
