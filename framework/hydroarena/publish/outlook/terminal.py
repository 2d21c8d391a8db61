"""Print an outlook in the terminal, within 80 columns."""

import pandas as pd
from rich.console import Console

from hydroarena.publish.outlook.briefing import briefings_of, cautions_of, summary
from hydroarena.publish.season.terminal import show_outlooks
from hydroarena.publish.terminal import table
from hydroarena.study.future.issue import Issue

_MOST_IN_FULL = 3


def show_outlook(issue: Issue, out: Console) -> None:
    if issue.study.settings.season:
        return show_outlooks(issue, out, table)
    briefings = briefings_of(issue)
    if len(briefings) > 1:
        out.print(table(_fitted(summary(briefings), out.width)))
        out.print("below, near, above: the chances against each record's normal.\n", style="dim")
    for briefing in briefings if len(briefings) <= _MOST_IN_FULL else ():
        out.print(str(briefing.title), style="bold")
        out.print(f"{briefing.scope}\n")
        out.print(table(_fitted(briefing.table(), out.width)))
        out.print(f"{briefing.key}\n", style="dim")
        out.print(briefing.sentence, style="bold")
        out.print(f"{briefing.standings[0].sentence}\n")
        for caution in briefing.cautions:
            out.print(f"{caution}\n", style="yellow")
    if len(briefings) > _MOST_IN_FULL:
        for caution in cautions_of(briefings):
            out.print(f"(!) {caution}", style="yellow")


def _fitted(text: pd.DataFrame, width: int) -> pd.DataFrame:
    """Drop a table's least important columns until it fits the width."""
    for spare in ("mean", "normal", "near"):
        if sum(2 + max(map(len, [title, *cells])) for title, cells in text.items()) > width + 2:
            text = text.drop(columns=spare, errors="ignore")
    return text
