"""A study as a notebook shows it: the verdict and the board as HTML, and figures as SVG."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from hydroarena.calendars import STEP_NAMES
from hydroarena.errors import InputError
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish import listings
from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.charts.svg import as_png, as_svg
from hydroarena.publish.outlook.briefing import Briefing
from hydroarena.publish.outlook.charts import chance_bars, fan
from hydroarena.publish.overview import overview
from hydroarena.publish.pages import render
from hydroarena.publish.record_warnings import gathered, warning_lines
from hydroarena.publish.report.task_report import task_report
from hydroarena.publish.verdict import verdict_of
from hydroarena.study.future.issue import Issue
from hydroarena.study.storage.stored import StoredStudy, StoredTask
from hydroarena.writing import write_whole

OUTLOOK_CHARTS = {"outlook": fan, "chances": chance_bars}
_FIRST_ROWS = f"horizon == 1 and stratum == '{WHOLE_YEAR}'"
_MOST_ROWS = 60


@dataclass(frozen=True, repr=False)
class Figure:
    _chart: Chart

    def save(self, path: str | Path) -> None:
        """Write an .svg or a .png file."""
        path = Path(path)
        if (kind := path.suffix.lower()) not in (".svg", ".png"):
            raise InputError(f"{path}: a figure is saved as .svg or .png.")
        write_whole(path, as_png(self._chart) if kind == ".png" else as_svg(self._chart))

    def __repr__(self) -> str:
        return f"{self._chart.title}. {self._chart.caption}"

    def _repr_svg_(self) -> str:
        # Figures in one notebook share a document, so each needs its own name for its clip path.
        svg = as_svg(self._chart)
        name = f"plot-{hashlib.sha256(svg.encode()).hexdigest()[:8]}"
        return svg.replace('id="plot"', f'id="{name}"').replace("url(#plot)", f"url(#{name})")


def outlook_figure(name: str, issue: Issue) -> Figure:
    chart = OUTLOOK_CHARTS[name](Briefing(issue.tasks[0]))
    if isinstance(chart, str):
        raise InputError(chart)
    return Figure(chart)


def report_figures(study: StoredStudy, stored: StoredTask) -> dict[str, Figure]:
    """By name. Of several with one name, the first is that of the whole year."""
    charts = [chart for _, chart in task_report(study, stored).charts() if isinstance(chart, Chart)]
    return {chart.name: Figure(chart) for chart in reversed(charts)}


def verdict_lines(study: StoredStudy) -> list[str]:
    """The verdict one step ahead, any known inputs, and the warnings."""
    if len(study) > 1:
        verdict = overview(study).sentence
    else:
        (stored,) = study
        step = STEP_NAMES[stored.task.history.season_length]
        verdict = str(verdict_of(study, stored.leaderboard.query(_FIRST_ROWS), step))
    known = next(iter(study)).known
    return [
        verdict,
        *[f"Known in advance: {known}."] * bool(known),
        *warning_lines(gathered(study)),
    ]


def as_html(study: StoredStudy) -> str:
    """The leaderboard of one task, or the chosen model of each of several."""
    if len(study) > 1:
        board = listings.chosen_models(overview(study).chosen, study.metric_columns)
    else:
        rows = study.leaderboard.query(_FIRST_ROWS)
        board = listings.leaderboard(rows, study.metric_columns, study.settings.rank_by)
    text = board.text.head(_MOST_ROWS)
    more = len(board.text) - len(text)
    return render("notebook.html", study=study, lines=verdict_lines(study), board=text, more=more)
