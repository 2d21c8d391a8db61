"""Turn a study's stored rows of scores into tables with the columns of its CSV files."""

from typing import Any

import pandas as pd

from hydroarena.evaluation.judging.seeds import spread_columns
from hydroarena.study.settings import Settings
from hydroarena.study.storage.columns import KEY, headers, with_text


class ScoreTables:
    """The columns of the "leaderboard", "scores", "seeds", "regimes" and "external" of a study."""

    def __init__(self, manifest: dict[str, Any], settings: Settings) -> None:
        metrics = manifest["metrics"]
        board, scores = headers(metrics, manifest["declarations"] or (), manifest["format"])
        for name, wanted in (("known", settings.known), ("issue_month", settings.season)):
            if wanted:
                board, scores = [*board, name], [*scores, name]
        if (settings.inputs or settings.predictors) and manifest["format"] > 2:
            board = [*board, "leaky_inputs"]
        self._columns = {
            "leaderboard": [*board, *spread_columns(metrics)] if settings.seeds > 1 else board,
            "scores": scores,
            "seeds": [*board, "seed"],
            "regimes": [*KEY, "horizon", "regime", "above", "up_to", "n", *metrics],
            "external": [*board, "dates_of"],
        }

    def __call__(self, name: str, rows: list[dict[str, Any]]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=self._columns[name])
        if name != "leaderboard":
            return table
        return with_text(table.astype({"rank": "Int64", "n": "Int64"}), "baseline", "note")
