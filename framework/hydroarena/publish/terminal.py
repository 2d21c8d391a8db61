"""A finished study in 80 columns."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hydroarena.calendars import STEP_NAMES
from hydroarena.publish.formats import aligned, fixed, label_of, p_value, percent, span_of
from hydroarena.publish.overview import Overview, overview
from hydroarena.publish.verdict import recommendation, verdict
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_WIDTH = 80
_MOST_BOARDS = 3
_MOST_ROWS = 24
_TEXT_COLUMNS = {"model", "task", "chosen", "baseline", "kind", "name", "from", "what it is"}


def console() -> Console:
    """Names come from users' files, so nothing in a text is read as markup."""
    plain = Console(markup=False, highlight=False, emoji=False)
    plain.width = min(plain.width, _WIDTH) if plain.is_terminal else _WIDTH
    return plain


def table(columns: dict[str, Iterable[str]], bold: Sequence[bool] = ()) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    cells = {title: list(values) for title, values in columns.items()}
    cells = {title: values for title, values in cells.items() if any(values)}
    for title in cells:
        text = title in _TEXT_COLUMNS
        grid.add_column(
            title, justify="left" if text else "right", no_wrap=not text, overflow="fold"
        )
    for position, row in enumerate(zip(*cells.values(), strict=True)):
        grid.add_row(*map(Text, row), style="bold" if len(bold) and bold[position] else None)
    return grid


def show_study(study: StoredStudy, out: Console) -> bool:
    """Print the results, and say whether every job was ok."""
    summary = overview(study)
    if len(study) * (1 + len(study.settings.strata)) <= _MOST_BOARDS:
        for stored in study:
            for stratum, board in stored.leaderboard.groupby("stratum", sort=False):
                _show_board(study, stored, str(stratum), board, out)
    else:
        _show_overview(summary, out)
    for row in summary.failures.head(_MOST_ROWS).itertuples():
        place = f"{row.series}, {row.target}, " if len(study) > 1 else ""
        out.print(f"{place}{row.model} ({row.status}): {row.note}")
    if len(summary.failures) > _MOST_ROWS:
        out.print(f"{len(summary.failures) - _MOST_ROWS} more failures are in leaderboard.csv.")
    out.print(f"Results: {_short(study.folder)}{os.sep}", soft_wrap=True)
    out.print(f"Report:  {_short(study.folder / 'report.html')}", soft_wrap=True)
    return summary.failures.empty and not study.skipped


def _show_board(
    study: StoredStudy, stored: StoredTask, stratum: str, board: pd.DataFrame, out: Console
) -> None:
    task, first = stored.task, board[board["horizon"] == 1]
    step = STEP_NAMES[task.history.season_length]
    span = span_of(task, task.split.test)
    out.print(_label(stored.series, stored.target, stratum), style="bold")
    out.print(f"One {step} ahead, on the test period {span}. {verdict(first)}\n")

    ok = first["status"] == "ok"
    columns = {
        "#": ("" if pd.isna(rank) else str(rank) for rank in first["rank"]),
        "model": first["model"] + np.where(first["chosen"], " *", ""),
        "RMSE": first["rmse"].map(aligned(first["rmse"])).where(ok, first["status"]),
    }
    extra = study.settings.rank_by if study.settings.rank_by != "rmse" else "mae"
    columns[extra.upper()] = first[extra].map(aligned(first[extra]))
    columns |= {
        "R": first["r"].map(fixed),
        "NSE": first["nse"].map(fixed),
        "skill": first["skill"].map(percent),
        "p": first["p_vs_baseline"].map(p_value),
        "cover": (percent(value, 0) for value in first["coverage"]),
        "top": np.where(first["in_mcs"], "yes", ""),
    }
    out.print(table(columns, list(first["chosen"])))
    baseline = next(iter(first["baseline"].dropna()), "the baseline")
    out.print(
        f"* chosen. skill, p: RMSE against {baseline}, p allowing for the number of models. "
        f"cover: share inside the "
        f"{study.settings.level:.0%} interval. top: not clearly worse than the best.\n",
        style="dim",
    )
    if task.horizon > 1 and board["skill"].notna().any():
        _show_horizons(board, step, out)
    out.print(f"{recommendation(first)}\n", style="bold")


def _show_horizons(board: pd.DataFrame, step: str, out: Console) -> None:
    last = int(board["horizon"].max())
    horizons = sorted({*(h for h in (1, 2, 3, 6, 12, 30) if h < last), last})
    leaders = board[board["chosen"] | ((board["rank"] == 1) & board["horizon"].isin(horizons))]
    skill = board.pivot(index="model", columns="horizon", values="skill")
    skill = skill.loc[leaders["model"].unique(), horizons]
    out.print(f"Skill by {step}s ahead, of the chosen model and those that rank first:")
    out.print(table({"model": skill.index} | {str(h): skill[h].map(percent) for h in horizons}))
    out.print()


def _show_overview(summary: Overview, out: Console) -> None:
    out.print(f"One step ahead, on the test period. {summary.sentence}\n")
    standings = summary.standings.table
    columns = {
        "model": standings.index,
        "mean rank": (fixed(rank, 1) for rank in standings["mean_rank"]),
        "wins": (percent(rate, 0) for rate in standings["win_rate"]),
        "RMSE / baseline's": standings["error_ratio"].map(fixed),
        "failed": (str(count or "") for count in standings["failed"]),
    }
    out.print(table(columns))
    chosen = summary.chosen
    if len(chosen) > _MOST_ROWS:
        usual = chosen["model"].value_counts()
        out.print(
            f"\nUse each task's chosen model, in leaderboard.csv. On {usual.iloc[0]} of "
            f"{len(chosen)} it is {usual.index[0]}.\n",
            style="bold",
        )
        return
    series = chosen["series"] if chosen["series"].nunique() > 1 else [""] * len(chosen)
    out.print("\nUse these models, which were chosen on validation:", style="bold")
    columns = {
        "task": map(_label, series, chosen["target"], chosen["stratum"]),
        "chosen": chosen["model"],
        "RMSE": (aligned([value])(value) for value in chosen["rmse"]),
        "R": chosen["r"].map(fixed),
        "baseline": chosen["baseline"].fillna(""),
        "skill": chosen["skill"].map(percent),
        "p": chosen["p_alone"].map(p_value),
    }
    out.print(table(columns))
    out.print()


def _label(series: str, target: str, stratum: str) -> str:
    return ", ".join(label_of(series, target, stratum))


def _short(path: Path) -> Path:
    here = Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path
