"""Sum up a group of tasks: each model's standing, and its wins against each other model."""

import pandas as pd

from hydroarena.evaluation.judging.across import across_tasks, entered_by, mean_skill, pairwise_wins
from hydroarena.sdk.metric import RMSE

UNSUITED = "unsuited"
"""The status of a suite's model on a task that it does not suit."""
_CRPS = "crps"


def league_tables(results: pd.DataFrame, task: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the standings by `model`, and the pairwise wins of each ordered pair of models.

    Those that suit every task come first, so that passing over hard tasks wins no place.
    """

    def by_model(column: str) -> pd.DataFrame:
        return results.pivot(index=task, columns="model", values=column)

    def baseline(column: str) -> pd.Series:
        return results[results["model"] == results["baseline"]].set_index(task)[column]

    status = by_model("status")
    suited, leaked = status.fillna("") != UNSUITED, status.fillna("") == "leak"
    table = across_tasks(by_model(RMSE), baseline(RMSE), suited, leaked).table
    entered = entered_by(suited, leaked)
    table.insert(2, "missing", status.isna().sum())
    table["failed"] -= table["missing"]
    for metric, name in ((RMSE, "skill"), (_CRPS, "crpss")):
        if metric in results:
            skill = mean_skill(by_model(metric), baseline(metric), entered)
            # The first release had no CRPS, which is no failure of its models.
            unscored = (by_model(metric).isna() & by_model(RMSE).notna()).any()
            table[[name, f"{name}_low", f"{name}_high"]] = skill[~unscored].reindex(table.index)
    # A mean over only the tasks that a model finished would flatter a slow one.
    seconds = by_model("seconds")
    table["seconds"] = seconds.mean().where(~(seconds.isna() & suited).any())
    table["leaked"] = table.pop("leaked")  # newer columns go last
    return table, pairwise_wins(by_model(RMSE)[table.index], entered)
