"""Leaderboards as tables of text, with the meaning of each column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hydroarena.evaluation.judging.across import Standings
from hydroarena.publish.formats import aligned, fixed, p_value, percent


@dataclass(frozen=True)
class Column:
    title: str
    meaning: str = ""
    show: Callable[[Any], str] | None = None
    """None for a number whose size depends on the target's units."""


def plain(value: Any, digits: int = 6) -> str:
    """Any setting or fact, with floats cut to so many digits."""
    if isinstance(value, list):
        return f"[{', '.join(plain(item, digits) for item in value)}]"
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:z.{digits}g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _whole(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:z.0f}"


def _share(value: Any) -> str:
    return percent(value, 0)


COLUMNS = {
    "rank": Column("Rank", "Place on the test period. Equal scores share a place.", _whole),
    "model": Column("Model", "", plain),
    "status": Column(
        "Status",
        "failed: it could not forecast every date. timeout: it ran too long. leak: its forecasts "
        "used later data. None of these is ranked.",
        lambda status: "" if status == "ok" else status,
    ),
    "rmse": Column("RMSE", "Root mean square error, in the target's units. Lower is better."),
    "skill": Column(
        "Skill",
        "The share by which the RMSE is below the baseline's. The baseline is the trivial "
        "forecast that did best on validation.",
        percent,
    ),
    "interval": Column(
        "Skill range",
        "A 90% bootstrap interval for the skill of this model taken alone.",
        plain,
    ),
    "p_vs_baseline": Column(
        "p",
        "The p-value of being as accurate as the baseline (Diebold-Mariano), raised to allow for "
        "the number of models tried (Holm). Below 0.05 the difference, for better or worse, is "
        "more than chance. This is stricter than the skill range.",
        p_value,
    ),
    "p_alone": Column(
        "p alone",
        "The same p-value without that allowance. It is the right one for the chosen model only, "
        "which was named before the test.",
        p_value,
    ),
    "in_mcs": Column(
        "Top set",
        "In the 90% model confidence set: not clearly worse than the best.",
        lambda inside: "yes" if inside else "",
    ),
    "r": Column("R", "Correlation of forecasts with observations. 1 is perfect.", fixed),
    "nse": Column("NSE", "Nash-Sutcliffe efficiency. 1 is perfect; the mean scores 0.", fixed),
    "kge": Column("KGE", "Kling-Gupta efficiency. 1 is perfect.", fixed),
    "mae": Column("MAE", "Mean absolute error, in the target's units."),
    "mape": Column("MAPE", "Mean absolute error in percent.", lambda value: fixed(value, 1)),
    "aic": Column(
        "AIC",
        "n ln(MSE) + 2k on the scored errors, where k counts a model's parameters: a network's "
        "weights, or the leaves of its trees.",
        _whole,
    ),
    "coverage": Column("Cover", "The share of observations inside the forecast interval.", _share),
    "n": Column("n", "The number of dates scored.", _whole),
    "mse": Column("MSE", "Mean square error."),
    "bias": Column("Bias", "Mean of forecast less observed."),
    "mase": Column(
        "MASE",
        "MAE over that of repeating the last value (for months, last year's) in training.",
        fixed,
    ),
    "width": Column("Width", "Mean width of the forecast interval."),
    "pinball": Column("Pinball", "Mean quantile loss of the interval's bounds. Lower is better."),
    "class_accuracy": Column("Class right", "Share of months put in the right class.", _share),
    "hit_rate": Column("Hits", "Share of drought months (−1 or below) that were forecast.", _share),
    "false_alarm_ratio": Column(
        "False alarms", "Share of forecast drought months that did not come.", _share
    ),
    "drought_months": Column("Drought months", "Scored months at −1 or below.", _whole),
    "task": Column("Task", "", plain),
    "baseline": Column("Baseline", "", plain),
    "mean_rank": Column(
        "Mean rank", "By RMSE, over the tasks. A failure ranks last.", lambda rank: fixed(rank, 1)
    ),
    "win_rate": Column("Wins", "Share of its meetings with another model that it won.", _share),
    "error_ratio": Column(
        "RMSE ratio", "Geometric mean of its RMSE over the baseline's. Below 1 is better.", fixed
    ),
    "failed": Column("No result", "Tasks on which it has no result.", lambda n: str(n or "")),
}
_HEADLINE = (
    *("rank", "model", "status", "rmse", "skill", "interval", "p_vs_baseline", "in_mcs"),
    *("r", "nse", "kge", "mae", "mape", "aic", "coverage"),
)


@dataclass(frozen=True, eq=False)
class Board:
    text: pd.DataFrame
    values: pd.DataFrame
    """The unrounded numbers, under the same titles."""
    marked: list[bool]
    keys: list[str]


def column(key: str) -> Column:
    return COLUMNS.get(key) or Column(key, "A metric from a plugin.")


def board_of(rows: pd.DataFrame, keys: Sequence[str], marked: Sequence[bool] = ()) -> Board:
    """Columns with nothing in them are left out."""
    text, values, kept = {}, {}, []
    for key in dict.fromkeys(keys):
        cells, title = rows[key].tolist(), column(key).title
        shown = list(map(column(key).show or _format_for(rows, key), cells))
        if any(shown):
            title = f"{title} ({key})" if title in text else title
            text[title] = shown
            kept.append(key)
            numbers = rows["skill_low" if key == "interval" else key]
            if numbers.dtype.kind == "f":
                values[title] = numbers.to_numpy()
    return Board(pd.DataFrame(text), pd.DataFrame(values), list(marked), kept)


def _format_for(rows: pd.DataFrame, key: str) -> Callable[[Any], str]:
    """A bias near zero needs no more decimals than the errors have."""
    return aligned(rows["rmse" if key == "bias" else key])


def leaderboard(rows: pd.DataFrame, rank_by: str) -> Board:
    """For the rows of one task, stratum and horizon. A star marks the chosen model."""
    ranges = [
        "" if pd.isna(low) or model == baseline else f"{percent(low)[:-1]} to {percent(high)}"
        for low, high, model, baseline in zip(
            rows["skill_low"],
            rows["skill_high"],
            rows["model"],
            rows["baseline"].fillna(""),
            strict=True,
        )
    ]
    names = rows["model"].where(~rows["chosen"], rows["model"] + " *")
    keys = [*_HEADLINE[:3], rank_by, *_HEADLINE[3:]]
    return board_of(rows.assign(interval=ranges, model=names), keys, list(rows["chosen"]))


def other_metrics(rows: pd.DataFrame, metrics: Sequence[str]) -> Board:
    keys = ["model", "n", *(name for name in metrics if name not in _HEADLINE)]
    return board_of(rows, keys, list(rows["chosen"]))


def standings_board(standings: Standings) -> Board:
    keys = ("model", "mean_rank", "win_rate", "error_ratio", "failed")
    return board_of(standings.table.reset_index(), keys)
