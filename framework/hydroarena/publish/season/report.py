"""Gather all that the report shows of one station's season."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from hydroarena.evaluation.contest.direct import issue_date
from hydroarena.publish.charts.chart import Chart
from hydroarena.publish.formats import Title, label_of, percent, title_of
from hydroarena.publish.further_scores import outside_tables
from hydroarena.publish.listings import Listing, leaderboard
from hydroarena.publish.report.forecast_charts import Tested
from hydroarena.publish.report.model_card import ModelCard, model_card
from hydroarena.publish.season import charts
from hydroarena.publish.season.hindcast import SeasonHindcast, short_day
from hydroarena.publish.verdict import Verdict
from hydroarena.sdk.season import issue_day
from hydroarena.study.storage.stored import StoredTask


@dataclass(frozen=True, eq=False)
class IssueReport:
    day: str
    verdict: Verdict
    chart: Chart | str
    leaderboard: Listing
    equations: list[ModelCard]
    """For each direct model, the facts of its latest fit for this issue month."""
    fitted_for: str


@dataclass(frozen=True, eq=False)
class SeasonReport:
    label: list[str]
    title: Title
    scope: str
    verdict: Verdict
    warnings: list[str]
    table: pd.DataFrame
    by_issue: list[Chart | str]
    main: Chart | str
    issues: list[IssueReport]
    models: list[ModelCard]
    undefined: dict[str, list[str]]
    outside: list[tuple[str, str, pd.DataFrame]]

    def charts(self) -> Iterator[tuple[list[str], Chart | str]]:
        for chart in (*self.by_issue, *(issue.chart for issue in self.issues)):
            yield self.label, chart


def season_report(stored: StoredTask) -> SeasonReport:
    hindcast = SeasonHindcast(stored)
    issues = {month: _issue_report(hindcast, month) for month in hindcast.boards}
    return SeasonReport(
        label_of(stored.series, stored.target),
        title_of(stored),
        hindcast.scope,
        Verdict(hindcast.advice, hindcast.evidence),
        [*hindcast.warnings, *stored.warnings],
        hindcast.table(),
        [charts.skill(hindcast), charts.coverage(hindcast)],
        issues[hindcast.task.season.main_issue].chart,
        list(issues.values()),
        [_card(hindcast, name) for name in stored.outcomes],
        stored.scoreboard.undefined,
        list(outside_tables(stored)),
    )


def _issue_report(hindcast: SeasonHindcast, month: int) -> IssueReport:
    stored, task = hindcast.stored, hindcast.task
    study, chart = stored.study, "The chosen model did not finish, so there are no forecasts."
    origins = task.split.test.origins
    latest = origins[(task.months[origins, 0] == month) & pd.notna(task.flowed[origins])][-1]
    title, equations = f"{issue_date(task, latest)}: ", []
    for outcome in stored.outcomes.values():
        own = {k: v for k, v in outcome.description.items() if k.startswith(title)}
        facts = {_capital(name.removeprefix(title)): fact for name, fact in own.items()}
        if facts:
            bare = type(outcome)(outcome.id, "failed", description=facts)
            equations.append(model_card(bare, Tested(task, (month,)), []))
    return IssueReport(
        issue_day(month),
        hindcast.verdict(month),
        charts.years(hindcast, hindcast.issues[month]) if month in hindcast.issues else chart,
        leaderboard(hindcast.boards[month], study.metric_columns, study.settings.rank_by, True),
        equations,
        title.removesuffix(": "),
    )


def _card(hindcast: SeasonHindcast, name: str) -> ModelCard:
    """Build a model's card for the report, without the facts of single issue months."""
    stored, season = hindcast.stored, hindcast.task.season
    outcome, days = stored.outcomes[name], tuple(map(issue_day, season.issue_months))
    general = {k: v for k, v in outcome.description.items() if not k.startswith(days)}
    shown = replace(outcome, description=general, members={})
    tags = ["baseline"] if name in stored.baselines else []
    tags += [] if outcome.status == "ok" else [outcome.status]
    card = model_card(shown, Tested(hindcast.task, (season.main_issue,)), tags)
    if outcome.weights:
        card.facts.pop("Quantiles", None)
        weights = pd.DataFrame(outcome.weights, [*map(short_day, season.issue_months)]).T
        text = weights.map(lambda weight: percent(weight, 0) if weight else "")
        card.tables["Weights by issue date"] = text.reset_index(names="Member")
    return replace(card, residuals=None)


def _capital(title: str) -> str:
    return title[:1].upper() + title[1:]
