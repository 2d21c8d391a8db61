"""A study of many tasks at a glance."""

from dataclasses import dataclass

import pandas as pd

from hydroarena.evaluation.judging.across import Standings, across_tasks
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.verdict import SIGNIFICANCE, chosen_beats_baseline, listed
from hydroarena.study.storage.stored import StoredStudy

_COLUMNS = [
    *("series", "target", "stratum", "model", "status", "chosen", "rank", "r", "rmse", "skill"),
    *("p_alone", "baseline", "coverage", "note"),
]


@dataclass(frozen=True, eq=False)
class Overview:
    """All one step ahead."""

    chosen: pd.DataFrame
    """The chosen model's leaderboard row for each task and stratum."""
    standings: Standings
    """Over the tasks, on whole years."""
    failures: pd.DataFrame
    """A row for each job that is not ok."""
    sentence: str


def overview(study: StoredStudy) -> Overview:
    pieces = (
        b.loc[b["horizon"] == 1].reindex(columns=_COLUMNS) for b in study.batches("leaderboard")
    )
    rows = pd.concat(pieces, ignore_index=True)
    whole = rows[rows["stratum"] == WHOLE_YEAR]
    tasks = ["series", "target"]
    rmse = whole.pivot(index=tasks, columns="model", values="rmse")
    baseline = whole[whole["model"] == whole["baseline"]].set_index(tasks)["rmse"]
    standings = across_tasks(rmse, baseline)
    failures = rows[rows["status"] != "ok"].drop_duplicates([*tasks, "model"])
    sentence = _sentence(whole[whole["chosen"]], len(rmse), standings)
    return Overview(rows[rows["chosen"]], standings, failures, sentence)


def _sentence(chosen: pd.DataFrame, tasks: int, standings: Standings) -> str:
    wins, baselines = int(chosen_beats_baseline(chosen).sum()), chosen["baseline"].dropna().unique()
    baseline = baselines[0] if len(baselines) == 1 else "the baseline"
    text = f"The chosen model beats {baseline} by more than chance on {wins} of {tasks} tasks."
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
