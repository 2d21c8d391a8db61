"""Print a season's study and its outlook in the terminal, within 80 columns."""

from collections.abc import Callable

import pandas as pd
from rich.console import Console, RenderableType
from rich.text import Text

from hydroarena.publish.formats import percent, title_of
from hydroarena.publish.further_scores import outside_tables
from hydroarena.publish.season import briefing
from hydroarena.publish.season.hindcast import KEY, SeasonHindcast, across_stations, short_day
from hydroarena.study.future.issue import Issue
from hydroarena.study.storage.stored import StoredStudy

Table = Callable[[pd.DataFrame], RenderableType]
_MOST_IN_FULL = 2
_MOST_COLUMNS = 7


def show_hindcasts(study: StoredStudy, out: Console, table: Table) -> None:
    if len(study) > _MOST_IN_FULL:
        skills, sentence = across_stations(study)
        out.print("CRPS skill of each issue month's chosen model, in the test period", style="bold")
        out.print(table(_narrowed(skills)))
        out.print(f"{KEY}\n", style="dim")
        out.print(f"{sentence} The chosen models are in leaderboard.csv.\n")
        return
    for stored in study:
        hindcast = SeasonHindcast(stored)
        out.print(str(title_of(stored)), style="bold")
        out.print(f"{hindcast.scope}\n\nCRPS skill by issue date (* chosen on validation):")
        out.print(table(_narrowed(_every_model(hindcast))))
        out.print("\nThe chosen models:")
        out.print(table(hindcast.table()))
        out.print(f"{KEY}\n", style="dim")
        for title, remark, text in outside_tables(stored):
            out.print(f"{title}:")
            out.print(table(_narrowed(text.rename(columns={"Model": "model"}))))
            out.print(f"{remark}\n", style="dim")
        out.print(Text.assemble((hindcast.advice, "bold"), " ", hindcast.evidence, "\n"))
        for warning in hindcast.warnings:
            out.print(f"{warning}\n", style="yellow")


def show_outlooks(issue: Issue, out: Console, table: Table) -> None:
    briefings = briefing.briefings_of(issue)
    if len(briefings) > 1:
        text = briefing.summary(briefings)
        out.print(table(text.drop(columns=["70%", "30%"]) if _width(text) > out.width else text))
        out.print(f"{briefing.summary_key(briefings)}\n", style="dim")
    for name, own in zip(briefing.names_of(briefings), briefings, strict=True):
        if len(briefings) <= _MOST_IN_FULL:
            out.print(str(own.title), style="bold")
            out.print(f"{own.scope}\n")
            out.print(table(own.table()))
            out.print(f"{own.key}\n", style="dim")
            out.print(own.sentence, style="bold")
            out.print(f"{own.standing}\n")
        for caution in own.cautions:
            out.print(f"{name}: {caution}" if len(briefings) > 1 else caution, style="yellow")


def _every_model(hindcast: SeasonHindcast) -> pd.DataFrame:
    rows = hindcast.stored.leaderboard
    rows = rows[~rows["model"].isin(hindcast.stored.baselines) | rows["chosen"]]
    order = rows.groupby("model")["crpss"].mean().sort_values(ascending=False).index
    marks = rows["chosen"].map({True: "*", False: " "})
    cells = rows["crpss"].map(lambda skill: percent(skill, 0)) + marks
    rows = rows.assign(cell=cells.where(rows["status"] == "ok", rows["status"]))
    text = rows.pivot(index="model", columns="issue_month", values="cell")
    text = text.reindex(index=order, columns=list(hindcast.boards)).fillna("")
    return text.rename(columns=short_day).reset_index()


def _narrowed(text: pd.DataFrame) -> pd.DataFrame:
    """Shorten the headings of many issue months."""
    if text.shape[1] <= _MOST_COLUMNS + 1:
        return text
    return text.rename(columns=lambda title: title.removeprefix("1 ").removesuffix(" range"))


def _width(text: pd.DataFrame) -> int:
    return sum(2 + max(map(len, [title, *cells])) for title, cells in text.items()) - 2
