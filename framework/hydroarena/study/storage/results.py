"""A finished study's tables."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.stored import StoredStudy


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The tables of a result folder, with the columns of its CSV files."""

    folder: Path
    leaderboard: pd.DataFrame
    scores: pd.DataFrame
    forecasts: pd.DataFrame

    @classmethod
    def open(cls, folder: str | Path) -> "Results":
        study = StoredStudy(Path(folder))
        tables = [task.forecasts for task in study]
        forecasts = pd.concat([t for t in tables if len(t)] or tables, ignore_index=True)
        return cls(study.folder, study.leaderboard, study.scores, forecasts)

    def __repr__(self) -> str:
        columns = ["series", "target", "model", "horizon", "rank", "chosen", RMSE, "skill"]
        return f"Results in {self.folder}\n{self.leaderboard[columns]}"
