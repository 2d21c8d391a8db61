"""A board in the terminal, and as CSV, JSON, Markdown or a page."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from hydroarena.data.csv_export import to_csv
from hydroarena.errors import InputError
from hydroarena.publish.board.ranking import LEAGUE, TASK, Board
from hydroarena.publish.formats import aligned, fixed, percent
from hydroarena.publish.pages import render
from hydroarena.publish.tables import markdown_text, to_markdown
from hydroarena.publish.terminal import table
from hydroarena.study.storage.folder import read_manifest

_JSON_FORMAT = 1
_SUFFIXES = {".csv": "csv", ".json": "json", ".md": "markdown", ".html": "html"}
_MOST_IN_TERMINAL = 6


@dataclass(frozen=True, eq=False)
class _Section:
    title: str
    terms: str
    text: pd.DataFrame
    values: pd.DataFrame
    """Unrounded, for sorting."""


def format_for(path: Path) -> str:
    """The format that a file's name asks for."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--out {path}: end the file's name with one of {', '.join(_SUFFIXES)}.")
    if path.name in (read_manifest(path.parent) or {}).get("files", ()):
        raise InputError(f"--out {path}: that file belongs to a study. Choose another name.")
    return _SUFFIXES[path.suffix.lower()]


def show(board: Board, out: Console) -> None:
    out.print(f"{_introduction(board)}\n")
    tasks = board.results.groupby(TASK).ngroups
    leagues = list(_leagues(board))
    few = tasks <= _MOST_IN_TERMINAL or not leagues
    for section in [*leagues, *(_tasks(board) if few else ())]:
        out.print(section.title, style="bold")
        out.print(section.terms)
        out.print(table({str(title): cells for title, cells in section.text.items()}))
        out.print()
    if not few:
        out.print(f"For the tables of the {tasks} tasks, use --format or --out.")
    for message in board.notes[: 2 * _MOST_IN_TERMINAL]:
        out.print(message)
    if (more := len(board.notes) - 2 * _MOST_IN_TERMINAL) > 0:
        out.print(f"For {more} more notes, use --format or --out.")


def _csv(board: Board) -> str:
    return to_csv(board.results)


def _json(board: Board) -> str:
    def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
        return frame.astype(object).where(frame.notna(), None).to_dict("records")

    document = {
        "format": _JSON_FORMAT,
        "standings": records(board.standings),
        "results": records(board.results),
        "notes": board.notes,
    }
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _markdown(board: Board) -> str:
    parts = ["# Leaderboard", _introduction(board)]
    if board.notes:
        parts.append("\n".join(f"- {markdown_text(message)}" for message in board.notes))
    for section in [*_leagues(board), *_tasks(board)]:
        parts += [f"## {markdown_text(section.title)}", markdown_text(section.terms)]
        parts.append(to_markdown(section.text).rstrip())
    return "\n\n".join(parts) + "\n"


def _html(board: Board) -> str:
    sections = [*_leagues(board), *_tasks(board)]
    context = {"introduction": _introduction(board), "notes": board.notes, "sections": sections}
    return render("board.html", **context)


WRITERS: dict[str, Callable[[Board], str]] = {
    "csv": _csv,
    "json": _json,
    "markdown": _markdown,
    "html": _html,
}


def _introduction(board: Board) -> str:
    steps = "one step" if board.ahead == 1 else f"{board.ahead} steps"
    return (
        f"Ranked by RMSE {steps} ahead, on the test period. A rank does not show that a lead is "
        "more than chance: each study's report tests that."
    )


def _leagues(board: Board) -> Iterator[_Section]:
    for (horizon, refit), rows in board.standings.groupby(LEAGUE):
        if (tasks := rows["tasks"].iloc[0]) > 1:
            numbers = {
                "mean rank": ("mean_rank", lambda rank: fixed(rank, 1)),
                "wins": ("win_rate", lambda rate: percent(rate, 0)),
                "RMSE / baseline's": ("error_ratio", fixed),
                "failed": ("failed", lambda count: str(count or "")),
                "missing": ("missing", lambda count: str(count or "")),
            }
            terms = f"{_rules(horizon, refit)}. A model ranks last where it failed or is missing."
            yield _section(f"Over {tasks} tasks", terms, rows, numbers)


def _tasks(board: Board) -> Iterator[_Section]:
    for (series, target, data, start, refit, horizon), rows in board.results.groupby(TASK):
        numbers = {
            "#": ("rank", lambda rank: "" if pd.isna(rank) else str(int(rank))),
            "RMSE": ("rmse", aligned(rows["rmse"])),
            "MAE": ("mae", aligned(rows["mae"])),
            "R": ("r", fixed),
            "NSE": ("nse", fixed),
            "KGE": ("kge", fixed),
            "skill": ("skill", percent),
            "entries": ("entries", lambda count: str(count) if count > 1 else ""),
        }
        terms = f"{_rules(horizon, refit)}, tested from {start}, data {data[:8]}."
        if pd.notna(baseline := rows["baseline"].iloc[0]):
            terms += f" Skill is against {baseline}."
        yield _section(", ".join(dict.fromkeys([series, target])), terms, rows, numbers)


def _section(title: str, terms: str, rows: pd.DataFrame, numbers: dict[str, Any]) -> _Section:
    values = pd.DataFrame({heading: rows[name] for heading, (name, _) in numbers.items()})
    text = pd.DataFrame({heading: values[heading].map(f) for heading, (_, f) in numbers.items()})
    text.insert(int("#" in text), "model", rows["model"])
    if "status" in rows:
        text["status"] = rows["status"].replace("ok", "")
    return _Section(title, terms, text.loc[:, (text != "").any()], values)


def _rules(horizon: int, refit: int) -> str:
    return f"Horizon {horizon}, " + (f"refitted every {refit}" if refit else "fitted once")
