"""Build the summary that opens a report on several tasks."""

from dataclasses import dataclass, replace

from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.listings import Listing, chosen_models, standings
from hydroarena.publish.overview import Overview
from hydroarena.publish.report.skill_charts import mean_ranks, skill_by_horizon, skill_by_scale
from hydroarena.publish.report.survey import CHOSEN, Survey
from hydroarena.study.storage.stored import StoredStudy

_MOST_ROWS = 3000


@dataclass(frozen=True, eq=False)
class Summary:
    overview: Overview
    chosen: Listing
    standings: Listing
    skill: list[Chart | str]
    ranks: Chart | str


def summary_of(overview: Overview, survey: Survey, study: StoredStudy) -> Summary:
    table, charts = overview.standings.table, []
    named = [CHOSEN, *(model for model in table.index if model not in survey.baselines)]
    if overview.chosen["model"].nunique() == 1:  # one line, under its own name
        named[0] = overview.chosen["model"].iloc[0]
    scales, horizons = survey.by_scale.table(), survey.by_horizon.table()
    if study.settings.index and len(scales) > 1:
        chart = skill_by_scale(scales, named, study.settings.index)
        charts.append(_as_mean(chart, "stations") if len(survey.series) > 1 else chart)
    if len(horizons) > 1:
        charts.append(_as_mean(skill_by_horizon(horizons, named, survey.step), "tasks"))
    chosen = chosen_models(overview.chosen.head(_MOST_ROWS), study.metric_columns)
    return Summary(overview, chosen, standings(table), charts, mean_ranks(overview.standings))


def _as_mean(chart: Chart | str, over: str) -> Chart | str:
    if isinstance(chart, str):
        return chart
    remark = (
        f"From the geometric mean of RMSE ratios over the {over} that have a baseline and that the "
        "model suits, for models that never failed."
    )
    return replace(chart, caption=f"{remark} {chart.caption}")
