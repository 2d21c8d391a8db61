"""Draw a study's figures by name, for any of its models and lead times."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hydroarena.calendars import STEP_NAMES
from hydroarena.errors import InputError, joined, unknown
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import ALL_MONTHS, WHOLE_YEAR
from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.charts.drawing import as_pdf, draw, inches
from hydroarena.publish.charts.svg import as_png, as_svg
from hydroarena.publish.listings import with_tests
from hydroarena.publish.outlook import charts as outlook
from hydroarena.publish.outlook.briefing import briefings_of
from hydroarena.publish.report import distribution_charts, forecast_charts, skill_charts
from hydroarena.publish.report.forecast_charts import Tested
from hydroarena.publish.report.task_report import task_report
from hydroarena.publish.report.taylor import taylor
from hydroarena.publish.season import charts as season_charts
from hydroarena.publish.season.briefing import SeasonBriefing
from hydroarena.publish.season.report import season_report
from hydroarena.study.future.issue import Issue
from hydroarena.study.storage.stored import StoredStudy, StoredTask
from hydroarena.writing import write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS: dict[str, Callable[[Chart], str | bytes]] = {"svg": as_svg, "png": as_png, "pdf": as_pdf}


def outlook_charts(study: StoredStudy) -> dict[str, Callable[[Issue], Chart | str]]:
    """Return the functions that draw the real forecast's figures by name, for its first task."""
    if study.settings.season:
        return {
            "outlook": lambda issue: season_charts.movement(SeasonBriefing(issue.tasks[0])),
            "months": lambda issue: season_charts.months(SeasonBriefing(issue.tasks[0])),
        }
    return {
        "outlook": lambda issue: outlook.fan(briefings_of(issue)[0]),
        "chances": lambda issue: outlook.chance_bars(briefings_of(issue)[0]),
    }


@dataclass(frozen=True, repr=False)
class Figure:
    """A figure that `Results.plot` returns.

    A notebook shows it; its `repr` is its title and caption.

    Examples:
        >>> figure = results.plot("scatter")
        >>> figure.save("scatter.pdf")
        >>> ax = figure.draw()
    """

    _chart: Chart

    def save(self, path: str | Path) -> None:
        """Save the figure, at the width of a journal's column or page.

        Args:
            path: The file to write. Its ending must be .svg, .png or .pdf.
        """
        path = Path(path)
        if (kind := path.suffix.lower().removeprefix(".")) not in FORMATS:
            raise InputError(f"{path}: a figure is saved as .svg, .png or .pdf.")
        write_whole(path, FORMATS[kind](self._chart))

    def draw(self, ax: Axes | None = None) -> Axes:
        """Draw the figure with matplotlib, so that it can be restyled or added to.

        Args:
            ax: The Axes to draw on. Default: those of a new figure.

        Returns:
            The Axes.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=inches(self._chart), layout="constrained")[1]
        return draw(self._chart, ax)

    def __repr__(self) -> str:
        return f"{self._chart.title}. {self._chart.caption}"

    def _repr_svg_(self) -> str:
        # Figures in one notebook share a document, so each needs its own name for its clip path.
        svg = as_svg(self._chart)
        name = f"plot-{hashlib.sha256(svg.encode()).hexdigest()[:8]}"
        return svg.replace('id="plot"', f'id="{name}"').replace("url(#plot)", f"url(#{name})")


def figure_of(chart: Chart | str) -> Figure:
    """Wrap a chart as a `Figure`. If it is a remark on why there is no chart, raise InputError."""
    if isinstance(chart, str):
        raise InputError(chart)
    return Figure(chart)


def chart_named(
    study: StoredStudy,
    stored: StoredTask,
    name: str,
    models: Sequence[str],
    horizon: int | None,
    issue_month: int | None = None,
) -> Chart | str:
    """Make the chart of this name. With no `models`, it shows those that the report does."""
    if name in _COMPARISONS:
        return _COMPARISONS[name](
            _Selection(study, stored, models, 1 if horizon is None else horizon, issue_month)
        )
    report = season_report(stored) if study.settings.season else task_report(study, stored)
    charts = [chart for _, chart in report.charts() if isinstance(chart, Chart)]
    chart = next((chart for chart in charts if chart.name == name), None)
    if chart is None:
        names = [*outlook_charts(study), *_COMPARISONS, *(chart.name for chart in charts)]
        raise unknown("plot named", name, dict.fromkeys(names))
    if models or horizon not in (None, 1):
        raise InputError(
            f'The plot "{name}" takes no models= or horizon=. These do: {joined(_COMPARISONS)}.'
        )
    return chart


class _Selection:
    """The models and the lead time that a figure is asked to show."""

    def __init__(
        self,
        study: StoredStudy,
        stored: StoredTask,
        models: Sequence[str],
        horizon: int,
        issue_month: int | None,
    ) -> None:
        task = stored.task
        if horizon not in range(1, task.horizon + 1):
            raise InputError(f"The study tested horizons 1 to {task.horizon}, and not {horizon}.")
        for model in models:
            if model not in stored.outcomes:
                raise unknown("model in this study named", str(model), stored.outcomes)
            if (outcome := stored.outcomes[model]).status != "ok":
                raise InputError(f"{model} has the status {outcome.status}. {outcome.message}")
        strata = {stored.models[model].stratum for model in models} - {WHOLE_YEAR}
        if len(strata) > 1:
            raise InputError(f"{joined(models)} share no dates. Plot one stratum at a time.")
        stratum = next(iter(strata), WHOLE_YEAR)
        rows = with_tests(stored.leaderboard)
        rows = rows[(rows["stratum"] == stratum) & (rows["status"] == "ok")]
        months = task.strata.get(stratum, ALL_MONTHS)
        if season := study.settings.fixed_season:
            months = (issue_month or season.main_issue,)
            rows = rows[rows["issue_month"] == months[0]]
        if issue_month and not (season and issue_month in season.issue_months):
            raise InputError(f"The study issued no season's forecast in month {issue_month}.")
        if rows.empty:
            raise InputError("No model finished, so there are no forecasts to show.")
        self.stored: StoredTask = stored
        self.level: float = study.settings.level
        self.named = list(models)
        self.rows = rows[rows["model"].isin(models)] if models else rows
        self.board: pd.DataFrame = self.rows[self.rows["horizon"] == horizon]
        self.tested: Tested = Tested(task, tuple(months), int(horizon) - 1)

    @property
    def chosen(self) -> str:
        """The chosen model or, if that failed, the first in rank."""
        return str(self.board["model"][self.board["chosen"].idxmax()])

    def outcomes(self, *otherwise: str) -> list[Outcome]:
        """Return the outcomes of the models that the user named, or else of `otherwise`."""
        return [self.stored.outcomes[name] for name in dict.fromkeys(self.named or otherwise)]

    def distributions(self) -> list[Outcome]:
        outcomes = self.outcomes(self.chosen)
        if any(outcome.quantiles is None for outcome in outcomes):
            raise InputError("This folder holds no forecast distributions. Run its study again.")
        return outcomes


def only(models: Sequence[str], name: str) -> str | None:
    """Return the one model that a plot can show, or None for the chosen one."""
    if len(models) > 1:
        raise InputError(f'The plot "{name}" shows one model. Draw it once for each.')
    return next(iter(models), None)


def _fan(shown: _Selection) -> Chart:
    only(shown.named, "fan")
    return distribution_charts.fan(shown.tested, shown.distributions()[0])


def _skill_by_horizon(shown: _Selection) -> Chart | str:
    if "issue_month" in shown.rows:
        return 'A season has no horizons. Plot "skill-by-issue".'
    if shown.tested.step:
        return 'The plot "skill-by-horizon" shows every horizon. Leave out horizon=.'
    skill: pd.DataFrame = shown.rows.pivot(index="horizon", columns="model", values="skill")
    step = STEP_NAMES[shown.stored.task.history.season_length]
    if shown.named:
        return skill_charts.skill_by_horizon(skill, shown.named, step, len(shown.named))
    leaders = skill.astype(float).mean().sort_values(ascending=False, kind="stable").index
    named = [shown.chosen, *(model for model in leaders if model not in shown.stored.baselines)]
    return skill_charts.skill_by_horizon(skill, named, step)


_COMPARISONS: dict[str, Callable[[_Selection], Chart | str]] = {
    "forecast": lambda s: forecast_charts.over_time(s.tested, s.outcomes(s.chosen), s.level),
    "scatter": lambda s: forecast_charts.scatter(s.tested, s.outcomes(s.chosen)),
    "fdc": lambda s: forecast_charts.duration_curves(
        s.tested, s.outcomes(s.chosen, *s.board["baseline"].dropna())
    ),
    "errors": lambda s: forecast_charts.error_boxes(s.tested, s.outcomes(*s.board["model"])),
    "taylor": lambda s: taylor(s.tested, s.stored.outcomes, s.board),
    "skill": lambda s: skill_charts.skill_by_model(s.board, s.tested.ahead),
    "skill-by-horizon": _skill_by_horizon,
    "reliability": lambda s: distribution_charts.reliability(s.tested, s.distributions()),
    "fan": _fan,
}
