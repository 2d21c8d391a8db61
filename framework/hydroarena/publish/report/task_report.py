"""Gather all that the report shows of one task."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydroarena.calendars import MONTHS, STEP_NAMES
from hydroarena.evaluation.task import ALL_MONTHS, WHOLE_YEAR
from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.formats import (
    Title,
    aligned,
    first_step,
    label_of,
    percent,
    span_of,
    title_of,
    with_known,
)
from hydroarena.publish.further_scores import further_tables
from hydroarena.publish.listings import (
    Listing,
    leaderboard,
    other_metrics,
    skill_ahead,
    usual_metrics,
    with_role,
    with_tests,
)
from hydroarena.publish.report.checks import Checks, series_checks, whole_record
from hydroarena.publish.report.distribution_charts import fan, reliability
from hydroarena.publish.report.forecast_charts import (
    Tested,
    duration_curves,
    error_boxes,
    over_time,
    scatter,
)
from hydroarena.publish.report.model_card import ModelCard, model_card
from hydroarena.publish.report.skill_charts import skill_by_horizon, skill_by_model
from hydroarena.publish.report.taylor import taylor
from hydroarena.publish.verdict import Verdict, verdict_of
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_ANY_UNIT = "the target's units"
_ROUND_HORIZONS = (1, 2, 3, 6, 12, 24, 30, 60, 90, 180, 365)


@dataclass(frozen=True, eq=False)
class Contest:
    """The report's comparison of the models on one task, for the whole year or one stratum."""

    label: list[str]
    title: Title
    scope: str
    verdict: Verdict
    highlights: list[tuple[str, str, str]]
    """The headline figures, each as a title, a number and a remark."""
    over_time: Chart | str
    leaderboard: Listing
    distributions: list[Chart]
    skill: list[Chart | str]
    fit: list[Chart | str]
    more_scores: list[Listing]
    periods: pd.DataFrame
    horizons: dict[str, pd.DataFrame]
    """Skill by horizon, for each baseline."""
    verdicts: dict[int, Verdict]
    """The verdicts by lead time, after the first."""
    further: list[tuple[str, str, pd.DataFrame]]


@dataclass(frozen=True, eq=False)
class TaskReport:
    label: list[str]
    contests: list[Contest]
    models: list[ModelCard]
    record: Chart
    diagnostics: Checks
    undefined: dict[str, list[str]]
    warnings: list[str]

    def charts(self) -> Iterator[tuple[list[str], Chart | str]]:
        """Yield the charts to export, each with the words for its file's name."""
        for contest in self.contests:
            for chart in (contest.over_time, *contest.distributions, *contest.skill, *contest.fit):
                yield contest.label, chart
        yield self.label, self.record
        yield from (([*self.label, "series"], chart) for chart in self.diagnostics.charts)
        for card in self.models:
            yield from (([*self.label, card.outcome.name], chart) for chart in card.charts)
            if card.residuals and "chosen" in card.tags:
                yield from (([*self.label, "errors"], chart) for chart in card.residuals.charts)


def task_report(study: StoredStudy, stored: StoredTask) -> TaskReport:
    task, rows = stored.task, with_tests(stored.leaderboard)
    tested = {
        stratum: Tested(task, months)
        for stratum, months in {WHOLE_YEAR: ALL_MONTHS, **task.strata}.items()
    }
    contests = [
        _contest(study, stored, stratum, tested[stratum], rows[rows["stratum"] == stratum])
        for stratum in tested
    ]
    cards = []
    for row in rows[rows["horizon"] == 1].drop_duplicates("model").to_dict("records"):
        name, stratum = row["model"], row["stratum"]
        place = f"rank {row['rank']}" + f" in {stratum}" * (stratum != WHOLE_YEAR)
        tags = {
            place: pd.notna(row["rank"]),
            "chosen": row["chosen"] and stratum == WHOLE_YEAR,
            "baseline": name in stored.baselines,
            row["status"]: row["status"] != "ok",
        }
        shown = [tag for tag, applies in tags.items() if applies]
        cards.append(model_card(stored.outcomes[name], tested[stored.models[name].stratum], shown))
    label, undefined = label_of(stored.series, stored.target), stored.scoreboard.undefined
    checks = series_checks(task)
    return TaskReport(
        label, contests, cards, whole_record(task), checks, undefined, stored.warnings
    )


def _contest(
    study: StoredStudy, stored: StoredTask, stratum: str, tested: Tested, rows: pd.DataFrame
) -> Contest:
    task, settings, first = stored.task, study.settings, rows[rows["horizon"] == 1]
    step = STEP_NAMES[task.history.season_length]
    passed = first[first["status"] == "ok"].sort_values("chosen", ascending=False, kind="stable")
    timeline: Chart | str = "No model finished, so there are no forecasts to show."
    skill, fit, distributions = [], [], []
    if len(passed):
        outcome = stored.outcomes[passed["model"].iloc[0]]
        timeline = over_time(tested, [outcome], settings.level)
        if outcome.quantiles is not None:  # result format 1 kept none
            distributions = [fan(tested, outcome), reliability(tested, [outcome])]
        skill = [skill_by_model(first, tested.ahead)]
        pair = dict.fromkeys([outcome.name, *passed["baseline"].dropna()])
        fit = [
            scatter(tested, [outcome]),
            duration_curves(tested, [stored.outcomes[name] for name in pair]),
            taylor(tested, stored.outcomes, first),
            error_boxes(tested, [stored.outcomes[name] for name in passed["model"].sort_index()]),
        ]

    horizons, verdicts = {}, {}
    if (last := task.horizon) > 1 and len(passed):
        by_horizon = rows.pivot(index="horizon", columns="model", values="skill").astype(float)
        leaders = by_horizon.mean().sort_values(ascending=False, kind="stable").index
        named = [passed["model"].iloc[0], *(m for m in leaders if m not in stored.baselines)]
        skill.append(skill_by_horizon(by_horizon, named, step))
        steps = [h for h in range(1, last + 1) if last <= 12 or h in (*_ROUND_HORIZONS, last)]
        horizons = skill_ahead(rows, first["model"], steps)
        verdicts = {
            h: verdict_of(study, stored, rows[rows["horizon"] == h], step) for h in steps[1:]
        }

    months = "" if stratum == WHOLE_YEAR else ", ".join(MONTHS[m - 1] for m in tested.months)
    scope = (
        f"{first_step(task)}, tested on {np.isfinite(tested.observed).sum()} {step}s"
        f"{f' in {months}' if months else ''} from {span_of(task, task.split.test)}"
        f"{with_known(stored.known)}."
    )
    return Contest(
        label_of(stored.series, stored.target, stratum),
        title_of(stored, stratum),
        scope,
        verdict_of(study, stored, first, step),
        _highlights(passed[passed["chosen"]], study, task.unit),
        timeline,
        leaderboard(first, study.metric_columns, settings.rank_by, narrow=True),
        distributions,
        skill,
        fit,
        [table(first, study.metric_columns) for table in (usual_metrics, other_metrics)],
        _periods(stored, stratum, list(first["model"])),
        horizons,
        verdicts,
        list(further_tables(stored, stratum, 1)),
    )


def _highlights(chosen: pd.DataFrame, study: StoredStudy, unit: str) -> list[tuple[str, str, str]]:
    if chosen.empty:
        return []
    row = chosen.iloc[0]
    skill = f"against {row['baseline']}"
    if row["model"] == row["baseline"]:
        skill = "it is the baseline"
    elif pd.notna(row["skill_low"]):
        skill = f"90% range {percent(row['skill_low'])} to {percent(row['skill_high'])}"
    figures = [
        ("Chosen model", row["model"], "before seeing the test period"),
        ("RMSE", aligned([row[RMSE]])(row[RMSE]), f"in {unit or _ANY_UNIT}"),
        ("RMSE skill", percent(row["skill"]), skill),
    ]
    aim = f"the aim is {100 * study.settings.level:g}%"
    for name in with_role(study.metric_columns, "coverage")[:1]:
        figures.append(("Inside its interval", percent(row[name], 0), aim))
    return [figure for figure in figures if figure[1]]


def _periods(stored: StoredTask, stratum: str, models: list[str]) -> pd.DataFrame:
    """Tabulate each model's RMSE one step ahead in training, validation and test."""
    rmse = {
        (row["model"], row["period"]): row.get(RMSE)
        for row in stored.scoreboard.scores
        if row["stratum"] == stratum and row["horizon"] == 1
    }
    show = aligned(rmse.values())
    columns = {
        period.capitalize(): [show(rmse.get((model, period))) for model in models]
        for period in ("train", "validation", "test")
    }
    return pd.DataFrame({"Model": models, **columns})
