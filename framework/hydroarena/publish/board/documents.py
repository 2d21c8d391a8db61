"""A board in the terminal, and as CSV, JSON, Markdown or a page."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from hydroarena.data.csv_export import to_csv
from hydroarena.errors import InputError
from hydroarena.publish.board.ranking import LEAGUE, TASK, Board
from hydroarena.publish.formats import with_known
from hydroarena.publish.listings import Listing, listing, standings, with_role
from hydroarena.publish.pages import render
from hydroarena.publish.tables import markdown_section, markdown_text
from hydroarena.publish.terminal import table
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.folder import read_manifest

_JSON_FORMAT = 1
_SUFFIXES = {".csv": "csv", ".json": "json", ".md": "markdown", ".html": "html"}
_MOST_IN_TERMINAL = 6
_Section = tuple[str, str, Listing]  # a title, the terms of its ranking, and its table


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
    for title, terms, scores in [*leagues, *(_tasks(board) if few else ())]:
        out.print(title, style="bold")
        out.print(terms)
        out.print(table(scores.text))
        out.print()
    if not few:
        out.print(f"For the tables of the {tasks} tasks, use --format or --out.")
    for message in board.notes[: 2 * _MOST_IN_TERMINAL]:
        out.print(message)
    if (more := len(board.notes) - 2 * _MOST_IN_TERMINAL) > 0:
        out.print(f"For {more} more notes, use --format or --out.")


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
    notes = "".join(f"- {markdown_text(message)}\n" for message in board.notes)
    sections = [*_leagues(board), *_tasks(board)]
    tables = "".join(markdown_section(title, terms, s.text) for title, terms, s in sections)
    return f"# Leaderboard\n\n{_introduction(board)}\n" + (notes and f"\n{notes}") + tables


def _html(board: Board) -> str:
    sections = [*_leagues(board), *_tasks(board)]
    return render("board.html", opening=_introduction(board), notes=board.notes, sections=sections)


WRITERS: dict[str, Callable[[Board], str]] = {
    "csv": lambda board: to_csv(board.results),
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
    for rules, rows in board.standings.groupby(LEAGUE):
        if (tasks := rows["tasks"].iloc[0]) > 1:
            terms = f"{_rules(*rules)}. A model ranks last where it failed or is missing."
            yield f"Over {tasks} tasks", terms, standings(rows, brief=True)


def _tasks(board: Board) -> Iterator[_Section]:
    scores = [RMSE, *with_role(board.metrics, "headline", "board", errors_first=True), "skill"]
    keys = ["rank", "model", *scores, "entries", "status"]
    results = board.results.replace({"entries": {1: 0}})  # a single entry goes without saying
    for (series, target, data, start, refit, horizon, known), rows in results.groupby(TASK):
        terms = f"{_rules(horizon, refit, known)}, tested from {start}, data {data[:8]}."
        if pd.notna(baseline := rows["baseline"].iloc[0]):
            terms += f" Skill is against {baseline}."
        title = ", ".join(dict.fromkeys([series, target]))
        yield title, terms, listing(rows, keys, board.metrics, brief=True)


def _rules(horizon: int, refit: int, known: str) -> str:
    fitted = f"refitted every {refit}" if refit else "fitted once"
    return f"Horizon {horizon}, {fitted}{with_known(known)}"
