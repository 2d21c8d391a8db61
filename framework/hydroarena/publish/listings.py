"""Scores as tables of text, for the terminal, the report, the exports and the boards."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hydroarena.publish.formats import aligned, format_named, percent
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.columns import Column

Metrics = Mapping[str, Column]

# The columns that the framework computes. Metrics declare their own.
COLUMNS = {
    "rank": Column("Rank", "Place on the test period. Equal scores share a place.", ".0f"),
    "status": Column(
        "Status",
        "failed: it could not forecast every date. timeout: it ran too long. leak: its forecasts "
        "used later data. None of these is ranked.",
        "unless ok",
    ),
    "skill": Column(
        "Skill",
        "The share by which the RMSE is below the baseline's. The baseline is the trivial "
        "forecast that did best on validation.",
        ".1%",
    ),
    "skill range": Column(
        "Skill range", "A 90% bootstrap interval for the skill of this model taken alone.", "text"
    ),
    "crpss": Column("CRPS skill", "The share by which the CRPS is below the baseline's.", ".1%"),
    "typical_gain": Column(
        "Typical gain",
        "The share by which the forecast is better than the baseline's on a typical date: by the "
        "CRPS on a scale that keeps one flood from deciding.",
        ".1%",
    ),
    "beats_baseline": Column(
        "Beats baseline",
        "The typical gain is established at the 5% level, and does not come from the spread "
        "alone. Except for the chosen model, the test allows for the number of models tried.",
        "yes",
    ),
    "p_typical": Column(
        "p", "The one-sided p-value of no typical gain, for this model taken alone.", "p-value"
    ),
    "top_set": Column(
        "Top set",
        "May be the best on a typical date. The truly best model is in it 90% of the time.",
        "yes",
    ),
    "p_vs_baseline": Column(
        "p of RMSE",
        "The two-sided p-value of having the baseline's RMSE (Diebold-Mariano), raised to allow "
        "for the number of models tried (Holm). One flood can keep it high.",
        "p-value",
    ),
    "n": Column("n", "The number of dates scored.", ".0f"),
    "mean_rank": Column("Mean rank", "By RMSE, over the tasks. A failure ranks last.", ".1f"),
    "win_rate": Column("Wins", "Share of its meetings with another model that it won.", ".0%"),
    "error_ratio": Column(
        "RMSE ratio", "Geometric mean of its RMSE over the baseline's. Below 1 is better.", ".3f"
    ),
    "failed": Column("No result", "Tasks on which it has no result.", "count"),
    "mean rank": Column("Rank", format=".1f"),
    "mean skill": Column("RMSE skill", format="text"),
    "mean crpss": Column("CRPS skill", format="text"),
    "seconds": Column("Seconds", format=".1f"),
    "suits": Column("Tasks", format="count"),
    "missing": Column("Missing", format="count"),
    "entries": Column("Entries", format="count"),
    "model": Column("Model", format="text"),
    "task": Column("Task", format="text"),
    "baseline": Column("Baseline", format="text"),
}
# Where there is no glossary. The framework's other titles are then put in lower case.
_BRIEF_TITLES = {"rank": "#", "top_set": "top", "beats_baseline": "beats", "failed": "failed"}
_BRIEF_TITLES |= {"error_ratio": "RMSE / baseline's", "typical_gain": "gain"}
_BRIEF_TITLES |= {"mean skill": "RMSE skill", "mean crpss": "CRPS skill"}


@dataclass(frozen=True, eq=False)
class Listing:
    text: pd.DataFrame
    values: pd.DataFrame
    """The unrounded numbers, under the same titles."""
    marked: list[bool]
    columns: list[Column]


def with_role(metrics: Metrics, *roles: str, errors_first: bool = False) -> list[str]:
    """The names of the metrics in these roles, other than the RMSE, which every table has.

    Errors in the target's units can come first, to stand beside the RMSE.
    """
    names = [name for name, column in metrics.items() if column.role in roles and name != RMSE]
    return sorted(names, key=lambda name: (not metrics[name].format) != errors_first)


def on_board(metrics: Metrics) -> dict[str, Column]:
    return {name: metrics[name] for name in (RMSE, *with_role(metrics, "headline", "board"))}


def listing(
    rows: pd.DataFrame, keys: Iterable[str], metrics: Metrics, brief: bool = False
) -> Listing:
    """These columns of the rows, less any that are empty. Rows of chosen models are marked."""
    text, values, kept = {}, {}, []
    for key in dict.fromkeys(keys):
        column = metrics.get(key) or COLUMNS[key]
        if any(shown := list(map(_format(rows, key, column), rows[key].tolist()))):
            title = column.title
            if brief and (key not in metrics or column.role == "coverage"):
                title = _BRIEF_TITLES.get(key, title.lower())
            title = f"{title} ({key})" if title in text else title
            text[title] = shown
            kept.append(column)
            numbers = rows["skill_low" if key == "skill range" else key]
            if numbers.dtype.kind == "f":
                values[title] = numbers.to_numpy()
    return Listing(pd.DataFrame(text), pd.DataFrame(values), list(rows.get("chosen", ())), kept)


def starred(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(model=rows["model"].where(~rows["chosen"], rows["model"] + " *"))


def leaderboard(rows: pd.DataFrame, metrics: Metrics, rank_by: str) -> Listing:
    """For the rows of one task, stratum and horizon."""
    ranges = rows["skill_low"].map(percent).str[:-1] + " to " + rows["skill_high"].map(percent)
    ranges = ranges.where(rows["skill_low"].notna() & (rows["model"] != rows["baseline"]), "")
    verdict = [rank_by, RMSE, "skill", "skill range", "typical_gain", "beats_baseline", "top_set"]
    keys = ["rank", "model", "status", *verdict, *_leading(metrics)]
    return listing(starred(rows).assign(**{"skill range": ranges}), keys, metrics)


def other_metrics(rows: pd.DataFrame, metrics: Metrics) -> Listing:
    others = [name for name in metrics if name not in (RMSE, *_leading(metrics))]
    return listing(rows, ["model", "n", "crpss", "p_typical", "p_vs_baseline", *others], metrics)


def chosen_models(rows: pd.DataFrame, metrics: Metrics, brief: bool = False) -> Listing:
    """For the rows of `Overview.chosen`. A brief one fits a terminal."""
    scores = [RMSE, *with_role(metrics, "headline")[:1], "baseline", "skill", "beats_baseline"]
    if not brief:
        scores = [
            "status",
            "rank",
            *scores,
            "typical_gain",
            "p_typical",
            *with_role(metrics, "coverage"),
        ]
    return listing(rows.drop(columns="chosen"), ["task", "model", *scores], metrics, brief)


def skill_ahead(rows: pd.DataFrame, models: Iterable[str], horizons: list[int]) -> pd.DataFrame:
    skill = rows.pivot(index="model", columns="horizon", values="skill").loc[list(models), horizons]
    return skill.map(percent).rename(columns=str).reset_index()


def standings(table: pd.DataFrame, brief: bool = False) -> Listing:
    """For `Standings.table`."""
    rows = table.reset_index()
    keys = ("model", "mean_rank", "win_rate", "error_ratio", "failed")
    return listing(rows, keys, {}, brief)


def _leading(metrics: Metrics) -> list[str]:
    tiers = (["headline", "board"], ["report"], ["coverage"])
    return [name for roles in tiers for name in with_role(metrics, *roles)]


def _format(rows: pd.DataFrame, key: str, column: Column) -> Callable[[Any], str]:
    if column.format not in ("", "error"):
        return format_named(column.format)
    if "task" in rows and key == RMSE:  # each task has units of its own
        return lambda value: aligned([value])(value)
    return aligned(rows[RMSE if column.format else key])
