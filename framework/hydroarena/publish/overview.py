"""Summarise a study's tasks, with their failures and the warnings on their records."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from hydroarena.evaluation.judging.across import Standings, across_tasks
from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.formats import label_of, listed
from hydroarena.publish.listings import with_role, with_tests
from hydroarena.publish.season.hindcast import across_stations
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.season import issue_day
from hydroarena.study.planning.screening import each_once
from hydroarena.study.storage.columns import KEY
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_JOB = ["series", "target", "model"]
_VERDICT = ("typical_gain", "p_typical", "beats_baseline")

_MOST_LINES = 24


@dataclass(frozen=True, eq=False)
class Overview:
    """A summary of a study's tasks: chosen models, standings and failures, all one step ahead."""

    chosen: pd.DataFrame
    """The chosen model's leaderboard row for each task and stratum, with the label `task`."""
    standings: Standings
    """The models' ranking over the tasks, on whole years."""
    failures: pd.DataFrame
    """A row for each job that did not finish."""
    sentence: str
    remarks: pd.DataFrame
    """A row for each job that finished and has a note."""


def overview(study: StoredStudy) -> Overview:
    scores = [RMSE, *with_role(study.metric_columns, "headline", "coverage"), "skill", *_VERDICT]
    kept = [*KEY, "status", "chosen", "rank", "baseline", "note", *scores]
    kept = list(dict.fromkeys([*kept, "times_chosen", "leaky_inputs"]))
    tasks = task_columns(study)
    kept += tasks[2:]
    batches = map(with_tests, study.batches("leaderboard"))
    rows = pd.concat(batch[batch["horizon"] == 1].reindex(columns=kept) for batch in batches)
    whole = rows[rows["stratum"] == WHOLE_YEAR]
    standings = standings_of(whole, tasks)
    if leaky := len(whole.dropna(subset="leaky_inputs").drop_duplicates(tasks)):
        standings = replace(standings, friedman_p=math.nan, critical_difference=math.nan)
    finished = rows["status"].isin(["ok", "partial"])
    failures = rows[~finished].drop_duplicates(_JOB)
    sentence = _sentence(whole[whole["chosen"]], len(study), standings, leaky)
    if (seeds := study.settings.seeds) > 1:
        unsure = int((whole.loc[whole["chosen"], "times_chosen"] < seeds).sum())
        sentence += f" Over {seeds} seeds, the choice changed on {unsure or 'none'} of the tasks."
    chosen = rows[rows["chosen"]]
    called = {(t.series, t.target): t.called() for t in study} if study.settings.label else {}
    names = (called.get(key, key) for key in zip(chosen["series"], chosen["target"], strict=True))
    several = rows["series"].nunique() > 1
    labels: Iterable[str] = (
        ", ".join(label_of(series if several else "", target, stratum))
        for (series, target), stratum in zip(names, chosen["stratum"], strict=True)
    )
    if study.settings.season:
        labels = map("{}, {}".format, labels, map(issue_day, chosen["issue_month"]))
        sentence = across_stations(study)[1]
    noted = rows[finished & rows["note"].notna()].drop_duplicates(_JOB)
    return Overview(chosen.assign(task=list(labels)), standings, failures, sentence, noted)


def failure_lines(failures: pd.DataFrame, several: bool) -> list[str]:
    """Write one line for each distinct failure. With `several` tasks, the line names the task."""
    lines = []
    causes = failures.fillna({"note": ""}).groupby(["model", "status", "note"], sort=False)
    for _, rows in causes:
        row = rows.iloc[0]
        place = f"{row['series']}, {row['target']}, " if several and len(rows) == 1 else ""
        count = f" on {len(rows)} tasks" if len(rows) > 1 else ""
        lines.append(f"{place}{row['model']} ({row['status']}{count}): {row['note']}")
    return lines


def task_columns(study: StoredStudy) -> list[str]:
    """Return the columns that tell a study's tasks apart.

    A season's issue months count as tasks.
    """
    return ["series", "target", "issue_month"] if study.settings.season else ["series", "target"]


def standings_of(rows: pd.DataFrame, task: list[str]) -> Standings:
    """Rank the models from a row for each model and task. The columns `task` identify a task."""
    baseline = rows[rows["model"] == rows["baseline"]].set_index(task)[RMSE]
    rmse, status = (rows.pivot(index=task, columns="model", values=v) for v in (RMSE, "status"))
    # A study offers every model to every task, so one is absent only where it does not suit.
    return across_tasks(rmse.astype(float), baseline, status.notna(), status.fillna("") == "leak")


def _sentence(chosen: pd.DataFrame, tasks: int, standings: Standings, leaky: int) -> str:
    wins, baselines = int(chosen["beats_baseline"].sum()), chosen["baseline"].dropna().unique()
    baseline = baselines[0] if len(baselines) == 1 else "the baseline"
    sentences = [
        f"On {wins} of {tasks} tasks, the chosen model is significantly better than {baseline} on "
        "a typical date.",
        f"On {leaky} of the tasks, inputs held later values of the target, so neither those gains "
        "nor the ranks were tested."
        if leaky
        else _ranking(standings, tasks),
    ]
    table = standings.table
    if leaks := list(table.index[table["leaked"] > 0]):
        sentences.append(f"Disqualified for using later data: {listed(leaks)}.")
    return " ".join(filter(None, sentences))


def _ranking(standings: Standings, tasks: int) -> str:
    ranks, table = standings.tested, standings.table
    if len(ranks) < 2:
        return ""
    some = ((table["unsuited"] > 0) & (table["leaked"] == 0)).any()
    over = "Among the models that suit every task" if some else "Over all tasks"
    if not standings.friedman_p < SIGNIFICANCE:
        return f"{over}, the differences in rank could be chance."
    close = list(ranks.index[ranks <= ranks.iloc[0] + standings.critical_difference])
    if len(close) == 1:
        return f"{over}, {close[0]} ranks clearly first."
    if 2 * len(close) > len(ranks):
        return (
            f"{over}, {close[0]} ranks first, but {tasks} tasks are too few to tell it from "
            f"{listed(close[1:])}."
        )
    return f"{over}, {listed(close)} rank best and cannot be told apart."


def gathered(tasks: Iterable[StoredTask]) -> list[str]:
    return each_once((stored.series, stored.warnings) for stored in tasks)


def warning_lines(warnings: list[str]) -> list[str]:
    """Format warnings for a terminal.

    Those that do not fit are counted; the report has them all.
    """
    lines = [f"Warning: {warning}" for warning in warnings[:_MOST_LINES]]
    if len(warnings) > _MOST_LINES:
        lines.append(f"Warning: report.html has {len(warnings) - _MOST_LINES} more warnings.")
    return lines
