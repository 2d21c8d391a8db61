"""A study's report: each task in full if there are few, and a summary if there are several."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from hydroarena.publish.formats import label_of
from hydroarena.publish.overview import overview
from hydroarena.publish.pages import render
from hydroarena.publish.report.boards import COLUMNS, Column, column
from hydroarena.publish.report.chart import Chart
from hydroarena.publish.report.inline import inline
from hydroarena.publish.report.methods import methods
from hydroarena.publish.report.summary import Summary, summary_of
from hydroarena.publish.report.survey import Survey
from hydroarena.publish.report.task_report import TaskReport, task_report
from hydroarena.study.storage.stored import StoredStudy

_MOST_IN_FULL = 8
_MOST_LISTED = 100
_LONGEST_MESSAGE = 600


@dataclass(frozen=True, eq=False)
class Report:
    study: StoredStudy
    survey: Survey
    summary: Summary | None
    tasks: list[TaskReport]
    failures: pd.DataFrame

    def html(self) -> str:
        failures = [
            (label_of(row["series"], row["target"]), row["model"], row["status"], _cut(row["note"]))
            for row in self.failures.head(_MOST_LISTED).to_dict("records")
        ]
        return render(
            "report/report.html",
            report=self,
            study=self.study,
            survey=self.survey,
            failures=failures,
            most_listed=_MOST_LISTED,
            glossary=self._glossary(),
            methods=methods(self.study, self.survey),
            column=column,
            figure=inline,
        )

    def charts(self) -> Iterator[tuple[str, Chart]]:
        """The figures for a paper, each under a name that is safe on any file system."""
        found: list[tuple[list[str], Chart | str]] = []
        if self.summary:
            found += [(["summary"], chart) for chart in (*self.summary.skill, self.summary.ranks)]
        found += [pair for task in self.tasks for pair in task.charts()]
        taken: set[str] = set()
        for label, chart in found:
            if isinstance(chart, Chart):
                words = (re.sub(r"\W+", "-", part).strip("-_")[:24] for part in label)
                stem = name = "-".join(filter(None, [*words, chart.name])).casefold()
                copies = 1
                while name in taken:
                    copies += 1
                    name = f"{stem}-{copies}"
                taken.add(name)
                yield name, chart

    def _glossary(self) -> list[Column]:
        boards = [self.summary.chosen, self.summary.standings] if self.summary else []
        for task in self.tasks:
            boards += [b for c in task.contests for b in (c.leaderboard, c.other_metrics)]
        shown = {key for board in boards for key in board.keys}
        keys = dict.fromkeys([*COLUMNS, *self.study.metrics])
        return [column(key) for key in keys if key in shown and column(key).meaning]


def report_of(study: StoredStudy) -> Report:
    survey, tasks, whole = Survey(), [], overview(study)
    for stored in study:
        survey.add(stored)
        if len(study) <= _MOST_IN_FULL:
            tasks.append(task_report(study, stored))
    summary = summary_of(whole, survey, study.settings) if len(study) > 1 else None
    return Report(study, survey, summary, tasks, whole.failures)


def _cut(message: object) -> str:
    text = message if isinstance(message, str) else ""
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:_LONGEST_MESSAGE]}…"
