"""A study of many tasks at a glance."""

from dataclasses import dataclass

import pandas as pd

from hydroarena.evaluation.judging.across import Standings, across_tasks
from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.formats import label_of, listed
from hydroarena.publish.listings import with_role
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
    rows = pd.concat(b.loc[b["horizon"] == 1, kept] for b in study.batches("leaderboard"))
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
    return across_tasks(rows.pivot(index=task, columns="model", values=RMSE), baseline)


def _sentence(chosen: pd.DataFrame, tasks: int, standings: Standings) -> str:
    wins, baselines = int(chosen["beats_baseline"].sum()), chosen["baseline"].dropna().unique()
    baseline = baselines[0] if len(baselines) == 1 else "the baseline"
    text = f"The chosen model beats {baseline} on a typical date in {wins} of {tasks} tasks."
    ranks = standings.table["mean_rank"]
    if not standings.friedman_p < SIGNIFICANCE:
        return f"{text} Over all tasks, the models' ranks cannot be told apart."
    close = list(ranks.index[ranks <= ranks.iloc[0] + standings.critical_difference])
    if len(close) == 1:
        return f"{text} Over all tasks, {close[0]} ranks clearly first."
    if 2 * len(close) > len(ranks):
        return (
            f"{text} Over all tasks, {close[0]} ranks first, but {tasks} are too few to tell it "
            f"from {listed(close[1:])}."
        )
    return f"{text} Over all tasks, {listed(close)} rank best and cannot be told apart."
