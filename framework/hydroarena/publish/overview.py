"""A study of many tasks at a glance."""

from dataclasses import dataclass

import pandas as pd

from hydroarena.evaluation.judging.across import Standings, across_tasks
from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.formats import label_of, listed
from hydroarena.publish.listings import with_role, with_tests
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.columns import KEY
from hydroarena.study.storage.stored import StoredStudy

_VERDICT = ("typical_gain", "p_typical", "beats_baseline")


@dataclass(frozen=True, eq=False)
class Overview:
    """Every figure in it is one step ahead."""

    chosen: pd.DataFrame
    """The chosen model's leaderboard row for each task and stratum, with the label `task`."""
    standings: Standings
    """Over the tasks, on whole years."""
    failures: pd.DataFrame
    """A row for each job that is not ok."""
    sentence: str
    remarks: pd.DataFrame
    """A row for each job that is ok and has a note."""


def overview(study: StoredStudy) -> Overview:
    scores = [RMSE, *with_role(study.metric_columns, "headline", "coverage"), "skill", *_VERDICT]
    kept = [*KEY, "status", "chosen", "rank", "baseline", "note", *scores]
    batches = map(with_tests, study.batches("leaderboard"))
    rows = pd.concat(batch.loc[batch["horizon"] == 1, kept] for batch in batches)
    whole = rows[rows["stratum"] == WHOLE_YEAR]
    tasks = ["series", "target"]
    standings = standings_of(whole, tasks)
    failures = rows[rows["status"] != "ok"].drop_duplicates([*tasks, "model"])
    sentence = _sentence(whole[whole["chosen"]], len(study), standings)
    chosen = rows[rows["chosen"]]
    series = chosen["series"] if rows["series"].nunique() > 1 else [""] * len(chosen)
    labels = map(", ".join, map(label_of, series, chosen["target"], chosen["stratum"]))
    noted = rows[(rows["status"] == "ok") & rows["note"].notna()].drop_duplicates([*tasks, "model"])
    return Overview(chosen.assign(task=list(labels)), standings, failures, sentence, noted)


def standings_of(rows: pd.DataFrame, task: list[str]) -> Standings:
    """From a row for each model and task. The columns `task` tell the tasks apart."""
    baseline = rows[rows["model"] == rows["baseline"]].set_index(task)[RMSE]
    rmse, status = (rows.pivot(index=task, columns="model", values=v) for v in (RMSE, "status"))
    # A study offers every model to every task, so one is absent only where it does not suit.
    return across_tasks(rmse.astype(float), baseline, status.notna(), status.fillna("") == "leak")


def _sentence(chosen: pd.DataFrame, tasks: int, standings: Standings) -> str:
    wins, baselines = int(chosen["beats_baseline"].sum()), chosen["baseline"].dropna().unique()
    baseline = baselines[0] if len(baselines) == 1 else "the baseline"
    sentences = [
        f"On {wins} of {tasks} tasks, the chosen model is significantly better than {baseline} on "
        "a typical date.",
        _ranking(standings, tasks),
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
