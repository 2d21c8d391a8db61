"""Scores as tables of text, for the terminal, the report, the exports and the boards."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hydroarena.evaluation.judging.significance import holm
from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.publish.formats import aligned, format_named, percent
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.columns import ScoreColumn

Metrics = Mapping[str, ScoreColumn]

# The columns that the framework computes. Metrics declare their own.
COLUMNS = {
    "rank": ScoreColumn("Rank", "Place on the test period. Equal scores share a place.", ".0f"),
    "status": ScoreColumn(
        "Status",
        "failed: it could not forecast every date. timeout: it ran too long. leak: its forecasts "
        "used later data. partial: made elsewhere for only some dates. None of these is ranked.",
        "unless ok",
    ),
    "skill": ScoreColumn(
        "Skill",
        "The share by which the RMSE is below the baseline's. The baseline is the trivial "
        "forecast that did best on validation.",
        ".1%",
    ),
    "skill range": ScoreColumn(
        "Skill range", "A 90% bootstrap interval for the skill of this model taken alone.", "text"
    ),
    "crpss": ScoreColumn(
        "CRPS skill", "The share by which the CRPS is below the baseline's.", ".1%"
    ),
    "typical_gain": ScoreColumn(
        "Typical gain",
        "The share by which the forecast is better than the baseline's on a typical date: by the "
        "CRPS on a scale that keeps one flood from deciding.",
        ".0%",
    ),
    "beats_baseline": ScoreColumn(
        "Beats baseline",
        "The typical gain is statistically significant: its adjusted p is below 0.05. This is no "
        "test of the RMSE, which sets the skill and which one flood can decide.",
        "yes",
    ),
    "p_adjusted": ScoreColumn(
        "Adjusted p",
        "The one-sided p-value of no typical gain, or of one that comes from the spread alone. It "
        "is raised to allow for the number of models tried (Holm), except for the chosen model, "
        "which was named before the test.",
        "p-value",
    ),
    "p_typical": ScoreColumn(
        "p", "The one-sided p-value of no typical gain, for this model taken alone.", "p-value"
    ),
    "top_set": ScoreColumn(
        "Top set",
        "May be the best on a typical date. The truly best model is in it 90% of the time.",
        "yes",
    ),
    "p_vs_baseline": ScoreColumn(
        "p of RMSE",
        "The two-sided p-value of having the baseline's RMSE (Diebold-Mariano), raised to allow "
        "for the number of models tried (Holm). One flood can keep it high.",
        "p-value",
    ),
    "n": ScoreColumn("n", "The number of dates scored.", ".0f"),
    "mean_rank": ScoreColumn("Mean rank", "By RMSE, over the tasks. A failure ranks last.", ".1f"),
    "win_rate": ScoreColumn("Wins", "Share of its meetings with another model that it won.", ".0%"),
    "error_ratio": ScoreColumn(
        "RMSE ratio", "Geometric mean of its RMSE over the baseline's. Below 1 is better.", ".3f"
    ),
    "failed": ScoreColumn("No result", "Tasks on which it has no result.", "count"),
    "unsuited": ScoreColumn(
        "Unsuited", "Tasks that it does not suit. Its other figures leave them out.", "count"
    ),
    "leaked": ScoreColumn(
        "Leaks", "Tasks on which it used later data. One disqualifies it on all.", "count"
    ),
    "beats": ScoreColumn("Beats", format="text"),
    "mean rank": ScoreColumn("Rank", format=".1f"),
    "mean skill": ScoreColumn("RMSE skill", format="text"),
    "mean crpss": ScoreColumn("CRPS skill", format="text"),
    "seconds": ScoreColumn("Seconds", format=".1f"),
    "suits": ScoreColumn("Tasks", format="count"),
    "missing": ScoreColumn("Missing", format="count"),
    "entries": ScoreColumn("Entries", format="count"),
    "model": ScoreColumn("Model", format="text"),
    "task": ScoreColumn("Task", format="text"),
    "baseline": ScoreColumn("Baseline", format="text"),
}
# Where there is no glossary. The framework's other titles are then put in lower case.
_BRIEF_TITLES = {"rank": "#", "top_set": "top", "beats_baseline": "beats", "failed": "failed"}
_BRIEF_TITLES |= {"error_ratio": "RMSE / baseline's", "typical_gain": "gain"}
_BRIEF_TITLES |= {"mean skill": "RMSE skill", "mean crpss": "CRPS skill"}
REGIME_CAUTION = (
    "Scoring only the dates whose observed value was high rewards whichever model forecasts high, "
    "and likewise for low. Do not choose a model by this table."
)


@dataclass(frozen=True, eq=False)
class Listing:
    text: pd.DataFrame
    values: pd.DataFrame
    """The unrounded numbers, under the same titles."""
    marked: list[bool]
    columns: list[ScoreColumn]


def with_role(metrics: Metrics, *roles: str, errors_first: bool = False) -> list[str]:
    """List the metrics that have these roles, except the RMSE, which every table has.

    Errors in the target's units can come first, to stand beside the RMSE.
    """
    names = [name for name, column in metrics.items() if column.role in roles and name != RMSE]
    return sorted(names, key=lambda name: (not metrics[name].format) != errors_first)


def on_board(metrics: Metrics) -> dict[str, ScoreColumn]:
    return {name: metrics[name] for name in (RMSE, *with_role(metrics, "headline", "board"))}


def listing(
    rows: pd.DataFrame, keys: Iterable[str], metrics: Metrics, brief: bool = False
) -> Listing:
    """Format these columns of the rows, leaving out empty ones. Chosen models' rows are marked."""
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


def with_tests(rows: pd.DataFrame) -> pd.DataFrame:
    """Add today's test columns to rows of result format 1, which tested only the RMSE."""
    if "beats_baseline" in rows:
        return rows
    p = rows["p_alone"].where(rows["chosen"], rows["p_vs_baseline"])
    untested = dict.fromkeys(["p_typical", "typical_gain", "typical_low", "typical_high"], math.nan)
    beats = (p < SIGNIFICANCE) & (rows["skill"] > 0)
    return rows.assign(**untested, crpss=math.nan, beats_baseline=beats, top_set=rows["in_mcs"])


def with_adjusted_p(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the p-value that decided `beats_baseline`, to the rows of one task and horizon."""
    alone = rows["p_typical"].astype(float)
    return rows.assign(p_adjusted=alone.where(rows["chosen"], holm(alone.to_numpy())))


def starred(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(model=rows["model"].where(~rows["chosen"], rows["model"] + " *"))


def leaderboard(
    rows: pd.DataFrame, metrics: Metrics, rank_by: str, narrow: bool = False
) -> Listing:
    """List the rows of one task, stratum and horizon. A narrow table leaves out `usual_metrics`."""
    ranges = rows["skill_low"].map(percent).str[:-1] + " to " + rows["skill_high"].map(percent)
    ranges = ranges.where(rows["skill_low"].notna() & (rows["model"] != rows["baseline"]), "")
    test = ["typical_gain", "p_adjusted", "beats_baseline"]
    verdict = [rank_by, RMSE, "skill", "skill range", *test, "top_set"]
    shown = with_role(metrics, "headline", "coverage") if narrow else metrics
    keys = ["rank", "model", "status", *verdict, *(m for m in _leading(metrics) if m in shown)]
    return listing(
        starred(with_adjusted_p(with_tests(rows))).assign(**{"skill range": ranges}), keys, metrics
    )


def usual_metrics(rows: pd.DataFrame, metrics: Metrics) -> Listing:
    return listing(rows, ["model", RMSE, *_leading(metrics)], metrics)


def other_metrics(rows: pd.DataFrame, metrics: Metrics) -> Listing:
    others = [name for name in metrics if name not in (RMSE, *_leading(metrics))]
    return listing(rows, ["model", "n", "crpss", "p_typical", "p_vs_baseline", *others], metrics)


def chosen_models(rows: pd.DataFrame, metrics: Metrics, brief: bool = False) -> Listing:
    """List each task's chosen model, from the rows of `Overview.chosen`.

    `brief` fits a terminal.
    """
    scores = [RMSE, *with_role(metrics, "headline")[:1], "baseline", "skill"]
    if brief:
        scores = [RMSE, *scores[-2:], "typical_gain", "beats_baseline"]
    else:
        test = ["typical_gain", "p_typical", "beats_baseline"]
        scores = ["status", "rank", *scores, *test, *with_role(metrics, "coverage")]
    return listing(rows.drop(columns="chosen"), ["task", "model", *scores], metrics, brief)


def skill_ahead(
    rows: pd.DataFrame, models: Iterable[str], horizons: list[int]
) -> dict[str, pd.DataFrame]:
    """Tabulate skill by model and horizon: a table for each baseline that it is against."""
    skill = rows.pivot(index="model", columns="horizon", values="skill").loc[list(models)]
    baselines = rows.groupby("horizon")["baseline"].first()[horizons].dropna()
    return {
        str(baseline): skill[own.index].map(percent).rename(columns=str).reset_index()
        for baseline, own in baselines.groupby(baselines, sort=False)
    }


def standings(table: pd.DataFrame, brief: bool = False) -> Listing:
    """List the models' standings over all tasks, from `Standings.table`."""
    rows = table.reset_index()
    keys = ("model", "mean_rank", "win_rate", "error_ratio", "failed", "unsuited", "leaked")
    return listing(rows, keys, {}, brief)


def _leading(metrics: Metrics) -> list[str]:
    tiers = (["headline", "board"], ["report"], ["coverage"])
    return [name for roles in tiers for name in with_role(metrics, *roles)]


def _format(rows: pd.DataFrame, key: str, column: ScoreColumn) -> Callable[[Any], str]:
    if column.format not in ("", "error"):
        return format_named(column.format)
    if "task" in rows and key == RMSE:  # each task has units of its own
        return lambda value: aligned([value])(value)
    return aligned(rows[RMSE if column.format else key])
